"""Present values, as the optimiser counts them. Finance arrives at the same sums on its own."""

from hubplan.v1.tax_pb2 import Depreciation
from hubplan_services.planner.arrays import Floats
from hubplan_services.planner.site import Demand, Economics, Residual, Site, Trade
from hubplan_services.planner.units import Unit
from hubplan_services.runtime.depreciation import depreciation_shares


def growth(rate: float, year: int) -> float:
    """What year 1's figure is multiplied by in `year`."""
    return float((1 + rate) ** (year - 1))


def load_of(demand: Demand, year: int) -> Floats:
    return demand.load * growth(demand.growth_rate, year)


def discount(economics: Economics, time: int) -> float:
    """The present value of 1, paid `time` years after the start."""
    return float((1 + economics.discount_rate) ** -time)


def running_discount(economics: Economics, year: int) -> float:
    """The present value of 1 of a year's running costs."""
    return discount(economics, year - 1 if economics.costs_at_start else year)


def payment_years(economics: Economics, year: int, lifetime: int) -> list[int]:
    """The year of a build, and then those in which it is replaced like for like."""
    years = [year]
    while (end := years[-1] + lifetime) <= economics.years and end not in economics.build_years:
        years.append(end)
    return years


def service_years(economics: Economics, year: int, lifetime: int) -> range:
    """The project years in which a build, or its replacements, serve."""
    end = payment_years(economics, year, lifetime)[-1] + lifetime
    return range(year, min(end, economics.years + 1))


def residual_worth(economics: Economics, year: int, lifetime: int) -> float:
    """The present value of the receipt at the horizon, for 1 paid at the start of `year`."""
    used = economics.years - year + 1
    if used >= lifetime or economics.residual is Residual.NONE:
        return 0.0
    if economics.residual is Residual.STRAIGHT_LINE:
        return (1 - used / lifetime) * discount(economics, economics.years)
    charged = _annuity(economics, used) / _annuity(economics, lifetime)
    return (1 - charged) * discount(economics, year - 1)


def tax_saved(economics: Economics, year: int, lifetime: int, rule: Depreciation | None) -> float:
    """The present value of the tax saved by 1 paid at the start of `year`.

    At the horizon the rest is written off, and the residual value is taxed.
    """
    if not economics.tax_rate:
        return 0.0
    shares = depreciation_shares(economics.depreciation if rule is None else rule, lifetime)
    deducted = list(zip(range(year, economics.years + 1), shares, strict=False))
    worth = sum(share * running_discount(economics, when) for when, share in deducted)
    worth += (1 - sum(share for _, share in deducted)) * discount(economics, economics.years)
    return economics.tax_rate * (worth - residual_worth(economics, year, lifetime))


def capital_factor(site: Site, unit: Unit, build_year: int, lifetime: int) -> float:
    """The present cost of a build priced 1 in year 1, with its incentives, replacements, residual
    value and the tax that it saves."""
    economics, total = site.economics, 0.0
    for year in payment_years(economics, build_year, lifetime):
        grant, credit = unit.incentive_shares(year) if year == build_year else (0, 0)
        paid = (1 - grant) * discount(economics, year - 1)
        paid -= credit * running_discount(economics, year)
        regained = residual_worth(economics, year, lifetime)
        regained += tax_saved(economics, year, lifetime, unit.depreciation)
        total += unit.price_factors[year - 1] * (paid - (1 - grant - credit) * regained)
    return total


def yearly_factor(site: Site, years: range) -> float:
    """The present cost after tax of 1, at year 1's prices, in each of these years."""
    economics = site.economics
    return (1 - economics.tax_rate) * sum(
        growth(economics.inflation_rate, year) * running_discount(economics, year) for year in years
    )


def carbon_price(site: Site, year: int) -> float:
    return site.carbon.price * growth(site.carbon.escalation_rate, year)


def full_price(site: Site, trade: Trade, year: int) -> Floats:
    """What a unit traded is worth in each step of a year, with its bonus and carbon. Of
    tiers it counts the lowest rate."""
    price = (trade.price + trade.bonus) * growth(trade.escalation_rate, year)
    return price + trade.emissions * carbon_price(site, year)


def _annuity(economics: Economics, payments: int) -> float:
    return sum(discount(economics, time) for time in range(1, payments + 1))
