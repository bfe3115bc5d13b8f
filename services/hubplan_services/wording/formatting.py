"""Numbers and names as people read them."""

import math
import re

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f]")


def printable(text: str) -> str:
    """Keep a name from moving the cursor or changing the terminal."""
    return _CONTROL.sub(" ", text)


def number(value: float, decimals: int = 0) -> str:
    return f"{value:z,.{decimals}f}"


def money_decimals(*amounts: float) -> int:
    """Choose one precision for amounts that are read together."""
    return 0 if max(map(abs, amounts), default=0) >= 10_000 else 2


def money(amount: float, currency: str = "") -> str:
    return f"{number(amount, money_decimals(amount))} {currency}".rstrip()


def quantity(value: float) -> str:
    """Show four digits or all the whole ones, so that 0.025 MW reads as well as 25,000 kW."""
    decimals = max(0, 3 - math.floor(math.log10(abs(value)))) if value else 0
    text = number(value, decimals)
    return text.rstrip("0").rstrip(".") if decimals else text


def energy_unit(largest: float, power_unit: str) -> tuple[str, float]:
    """Choose a unit in which `largest` has at most five whole digits, and give its size."""
    units = ["kWh", "MWh", "GWh", "TWh"]
    own = f"{power_unit or 'kW'}h"
    name, size = own, 1.0
    for larger in units[units.index(own) + 1 :] if own in units else []:
        if largest / size >= 100_000:
            name, size = larger, size * 1_000
    return name, size


def energy(value: float, power_unit: str) -> str:
    name, size = energy_unit(value, power_unit)
    return f"{quantity(value / size)} {name}"


def unit_name(technology: str, option: str) -> str:
    return f"{technology}/{option}" if option else technology


def change(share: float) -> str:
    """Show a signed share, with more digits where two decimals would hide it."""
    return f"{share:+z,.{4 if 5e-7 < abs(share) < 5e-5 else 2}%}"


def gap(share: float) -> str:
    """Round up, so as never to claim more than was proven."""
    decimals = 3 if share < 0.01 else 1
    scaled = math.ceil(round(max(share, 0) * 10 ** (decimals + 2), 6))
    return f"{scaled / 10**decimals:,.{decimals}f}".rstrip("0").rstrip(".") + "%"


def rate(share: float) -> str:
    return f"{share:z,.2%}"


def year_ranges(years: list[int]) -> str:
    """Write rising years as "1 to 3, 7". A spreadsheet would take "1-3" for a date."""
    starts = [year for year in years if year - 1 not in years]
    ends = [year for year in years if year + 1 not in years]
    return ", ".join(
        str(start) if start == end else f"{start} to {end}"
        for start, end in zip(starts, ends, strict=True)
    )


def named_years(years: list[int]) -> str:
    """Write "year 2", or "years 1 to 3, 7"."""
    return f"{'years' if years[1:] else 'year'} {year_ranges(years)}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: list[str]) -> str:
    """Write "a, b and c"."""
    return " and ".join([", ".join(names[:-1]), names[-1]] if len(names) > 1 else names)
