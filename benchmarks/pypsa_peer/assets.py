"""What a study has or could buy, and its present cost by the rules of docs/finance.md."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

from benchmarks.pypsa_peer.study import Fields


@dataclass(frozen=True)
class Asset:
    """An existing unit, or an option or free size bought in one year."""

    name: str
    technology: Fields
    # The option or existing unit. It is empty for a free size.
    unit: Fields
    years: range
    # The present cost of a price of 1, with replacements and residual value. None if it exists.
    capital_factor: float | None

    @property
    def is_option(self) -> bool:
        return "cost" in self.unit

    @property
    def variable_cost(self) -> float:
        return float((self.technology | self.unit).get("variable_cost", 0))


def discount(economics: Fields, time: int) -> float:
    return float((1 + economics["discount_rate"]) ** -time)


def annuity(economics: Fields, years: range) -> float:
    """The present value of 1 at the end of each of these years."""
    return sum(discount(economics, year) for year in years)


def service(economics: Fields, built: int, lifetime: int) -> tuple[range, float]:
    """The years that a build and its replacements serve, and what a price of 1 then costs."""
    end = built + lifetime
    while end <= economics["years"] and end not in economics.get("build_years", [1]):
        end += lifetime
    years = range(built, min(end, economics["years"] + 1))
    # With the annuity rule for residual value, capital is a level rent for the years served.
    return years, annuity(economics, years) / annuity(economics, range(1, lifetime + 1))


def assets_of(study: Fields) -> Iterator[Asset]:
    economics = study["economics"]
    horizon = economics["years"]
    for technology in study["technologies"]:
        name = technology["name"]
        for index, unit in enumerate(technology.get("existing", [])):
            last = min(unit.get("remaining_years", horizon), horizon)
            yield Asset(f"{name} existing {index}", technology, unit, range(1, last + 1), None)
        for unit in [{}] if "size" in technology else technology.get("options", []):
            for built in economics.get("build_years", [1]):
                years, factor = service(economics, built, technology["lifetime"])
                label = f"{name} {unit.get('name', 'size')} {built}"
                yield Asset(label, technology, unit, years, factor)


def periods_of(study: Fields, assets: list[Asset]) -> list[range]:
    """Neighbouring years that run alike are one period, as they are one year to Hubplan."""
    trades = [each.get(side, {}) for each in study["connections"] for side in ("buy", "sell")]
    horizon = study["economics"]["years"]
    if any(
        each.get("growth_rate") or each.get("escalation_rate") for each in study["demands"] + trades
    ):
        starts = list(range(1, horizon + 2))
    else:
        changes = {year for asset in assets for year in (asset.years.start, asset.years.stop)}
        starts = sorted({1, horizon + 1} | changes)
    return [range(start, end) for start, end in pairwise(starts)]
