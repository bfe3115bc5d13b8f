"""What a plan pays for its equipment, and the present value of all its cost lines."""

from collections import defaultdict
from collections.abc import Iterator

from hubplan.v1.cost_pb2 import CostLine, Investment
from hubplan.v1.plan_pb2 import Plan
from hubplan_services.planner.model import money
from hubplan_services.planner.site import Site
from hubplan_services.planner.units import Build, Existing, WholeUnits

_SITE = "site"


def investments_of(site: Site, build: Build) -> Iterator[Investment]:
    unit, offer = build.unit, build.unit.offer
    assert not isinstance(offer, Existing)
    if isinstance(offer, WholeUnits):
        price = offer.cost * build.count
    else:
        price = offer.price(build.capacity)
    for year in money.payment_years(site.economics, build.year, build.lifetime):
        cost = price * unit.price_factors[year - 1]
        grant, credit = unit.incentive_shares(year) if year == build.year else (0, 0)
        yield Investment(
            technology=unit.technology,
            option=unit.option,
            year=year,
            cost=cost,
            lifetime=build.lifetime,
            replacement=year != build.year,
            grant=cost * grant,
            tax_credit=cost * credit,
            depreciation=unit.depreciation,
        )


def add_site_cost(site: Site, builds: list[Build], plan: Plan) -> None:
    cost, economics = site.site_cost, site.economics
    years = [each.year for each in builds if cost and each.unit.technology in cost.technologies]
    if not cost or not years:
        return
    start = min(years)
    if cost.capital:
        plan.investments.add(
            technology=_SITE,
            year=start,
            cost=cost.capital * money.growth(economics.inflation_rate, start),
            lifetime=economics.years - start + 1,
        )
    for year in plan.years[start - 1 :] if cost.yearly else ():
        amount = cost.yearly * money.growth(economics.inflation_rate, year.year)
        year.costs.append(cost_line(CostLine.FIXED_OM, _SITE, amount))


def present_values(site: Site, plan: Plan) -> Iterator[CostLine]:
    economics = site.economics
    for paid in plan.investments:
        name, at_purchase = paid.technology, money.discount(economics, paid.year - 1)
        basis = paid.cost - paid.grant - paid.tax_credit
        rule = paid.depreciation if paid.HasField("depreciation") else None
        category = CostLine.REPLACEMENT if paid.replacement else CostLine.CAPITAL
        yield cost_line(category, name, paid.cost * at_purchase)
        yield cost_line(CostLine.GRANT, name, -paid.grant * at_purchase)
        credit = paid.tax_credit * money.running_discount(economics, paid.year)
        yield cost_line(CostLine.TAX_CREDIT, name, -credit)
        residual = basis * money.residual_worth(economics, paid.year, paid.lifetime)
        yield cost_line(CostLine.RESIDUAL_VALUE, name, -residual)
        saved = basis * money.tax_saved(economics, paid.year, paid.lifetime, rule)
        yield cost_line(CostLine.TAX, "", -saved)
    for year in plan.years:
        factor = money.running_discount(economics, year.year)
        for line in year.costs:
            yield cost_line(line.category, line.source, line.amount * factor)
            if line.category not in (CostLine.LOST_LOAD, CostLine.OUTAGES):
                yield cost_line(CostLine.TAX, "", -economics.tax_rate * line.amount * factor)


def cost_line(category: CostLine.Category.ValueType, source: str, amount: float) -> CostLine:
    return CostLine(category=category, source=source, amount=amount)


def merged(lines: Iterator[CostLine]) -> list[CostLine]:
    """One line for each category and source that is not zero, in the order of the categories."""
    totals: dict[tuple[CostLine.Category.ValueType, str], float] = defaultdict(float)
    for line in lines:
        totals[line.category, line.source] += line.amount
    merged = [cost_line(*key, amount) for key, amount in totals.items() if amount]
    return sorted(merged, key=lambda line: line.category)
