"""Limits on the size of a study. Input beyond them is refused before any work is done."""

from hubplan._limits import MAX_MESSAGE_BYTES

__all__ = [
    "MAX_BUILD_RULES",
    "MAX_CANDIDATES",
    "MAX_CONNECTIONS",
    "MAX_CURVE_POINTS",
    "MAX_DEMANDS",
    "MAX_DEMAND_CHARGES",
    "MAX_LIFETIME_YEARS",
    "MAX_MAGNITUDE",
    "MAX_MESSAGE_BYTES",
    "MAX_NAME_LENGTH",
    "MAX_RATCHETS",
    "MAX_SCHEDULE_WINDOWS",
    "MAX_SERIES_VALUES",
    "MAX_TARIFF_BYTES",
    "MAX_TECHNOLOGIES",
    "MAX_TIERS",
    "MAX_UNITS",
    "MAX_YEARS",
    "MAX_YEAR_COLUMNS",
    "MIN_STEP_MINUTES",
]

MAX_YEARS = 100
MAX_LIFETIME_YEARS = 200
MIN_STEP_MINUTES = 5
MAX_TECHNOLOGIES = 200
# Options, free sizes and existing units of all technologies together.
MAX_CANDIDATES = 1_000
MAX_UNITS = 1_000
MAX_BUILD_RULES = 1_000
MAX_CURVE_POINTS = 50
MAX_DEMANDS = 100
MAX_CONNECTIONS = 100
MAX_DEMAND_CHARGES = 50
MAX_TIERS = 20
MAX_RATCHETS = 12
MAX_TARIFF_BYTES = 16 * 2**20
MAX_SCHEDULE_WINDOWS = 1_000
MAX_NAME_LENGTH = 200
# Values of all the resolved series that vary; at eight bytes each they fit in one message.
MAX_SERIES_VALUES = 12_000_000
# Flows and levels, times the steps of one year.
MAX_YEAR_COLUMNS = 20_000_000
# Solvers lose all precision beyond this, and no real price, load or size comes near it.
MAX_MAGNITUDE = 1e15
# Of one converter, option or existing unit.
MAX_LOAD_POINTS = 20
MAX_STOPS = 100
