"""The suite's studies and targets. They are derived from the reference studies at run time."""

from collections.abc import Iterator
from copy import deepcopy
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml

from benchmarks.typical_days import CARRIERS, technologies

Study = dict[str, Any]
Bracket = tuple[float, float]

ROOT = Path(__file__).resolve().parents[1]
GAP = 0.001
# Each scaled case, and the case of which it is ten times the size.
SCALED = {"steps-6-minutes": "hospital", "years-10": "years-1"}
_SPOT_PRICES = "data/series/germany_day_ahead_price_2025.csv"
_DEMAND_CHARGES = [{"rate": 14}, {"rate": 9, "days": "weekdays", "from_hour": 14, "to_hour": 20}]


@dataclass(frozen=True)
class Target:
    yardsticks: float | None = None
    seconds: float | None = None
    megabytes: float | None = None
    gap: float = GAP


@dataclass(frozen=True)
class Case:
    name: str
    group: str
    # None stands for `hubplan --help`.
    study: Study | None
    target: Target = Target()
    # Where the optimum of the plan, and of the baseline, is known to lie.
    bracket: Bracket | None = None
    baseline_bracket: Bracket | None = None


_REFERENCES = {
    "hospital": (Target(2, megabytes=600), (8_258_582, 8_266_778), (10_599_025, 10_600_617)),
    "hotel": (Target(5, megabytes=600), (3_419_490, 3_422_784), (4_835_411, 4_836_324)),
    "expansion": (Target(12, megabytes=1500), (8_883_124, 8_891_206), (12_652_244, 12_653_998)),
}


def missing_files(folder: Path) -> list[str]:
    needed = [*(f"studies/{name}.yaml" for name in _REFERENCES), "data/buildings", _SPOT_PRICES]
    return [name for name in needed if not (folder / name).exists()]


def all_cases(folder: Path) -> list[Case]:
    folder = folder.resolve()
    trivial = yaml.safe_load((ROOT / "examples/minimal.yaml").read_text())
    return [
        Case("help", "startup", None, Target(seconds=0.3)),
        Case("trivial", "startup", trivial, Target(seconds=3)),
        *_small(folder),
        *(
            Case(name, "reference", _reference(folder, name), *known)
            for name, known in _REFERENCES.items()
        ),
        *_variants(folder),
        *_buildings(folder),
        *_scaling(folder),
    ]


def _reference(folder: Path, name: str) -> Study:
    path = folder / f"studies/{name}.yaml"

    def anchored(value: Any) -> Any:
        if isinstance(value, list):
            return [anchored(each) for each in value]
        if not isinstance(value, dict):
            return value
        return {
            key: str((path.parent / each).resolve()) if key == "file" else anchored(each)
            for key, each in value.items()
        }

    study: Study = anchored(yaml.safe_load(path.read_text()))
    return study


def _named(study: Study, part: str, name: str) -> dict[str, Any]:
    entries: list[dict[str, Any]] = study[part]
    return next(each for each in entries if each["name"] == name)


def _cut_down(study: Study, carriers: set[str], kept: set[str]) -> Study:
    study["demands"] = [each for each in study["demands"] if each["carrier"] in carriers]
    study["technologies"] = [each for each in study["technologies"] if each["name"] in kept]
    study["baseline"] = {"technologies": sorted(kept & set(study["baseline"]["technologies"]))}
    return study


def _without_fixed_costs(study: Study) -> Study:
    for technology in study["technologies"]:
        del technology["capital"]["fixed"]
    return study


def _small(folder: Path) -> Iterator[Case]:
    """The peers finish these. Between them they use the reference studies' rules for money."""
    kept = {"boiler", "electric_chiller", "pv", "cold_store"}
    study = _cut_down(_reference(folder, "hospital"), set(CARRIERS), kept)
    yield Case("small-linear", "small", _without_fixed_costs(study))

    study = _cut_down(_reference(folder, "hotel"), {"electricity", "heat"}, {"chp", "boiler"})
    chp = _named(study, "technologies", "chp")
    chp |= {"options": chp["options"][1:3], "lifetime": 10, "fixed_om": 18}
    _named(study, "connections", "grid")["buy"]["demand_charges"] = deepcopy(_DEMAND_CHARGES)
    yield Case("small-engines", "small", study)

    study = _cut_down(_reference(folder, "hotel"), {"electricity", "heat"}, {"chp", "boiler"})
    chp = _named(study, "technologies", "chp")
    chp |= {"options": chp["options"][2:3], "max_units": 1}
    chp["converter"]["min_load"] = 0.5
    del _named(study, "connections", "grid")["buy"]["demand_charges"]
    yield Case("small-min-load", "small", study)

    study = _cut_down(_reference(folder, "expansion"), {"heat"}, {"boiler", "heat_pump"})
    study["economics"] |= {"years": 3, "build_years": [1, 3]}
    _named(study, "technologies", "boiler")["existing"][0]["remaining_years"] = 2
    yield Case("small-staged", "small", _without_fixed_costs(study))


def _variants(folder: Path) -> Iterator[Case]:
    study = _reference(folder, "hospital")
    grid = _named(study, "connections", "grid")
    spot = pd.read_csv(folder / _SPOT_PRICES)["price_eur_per_mwh"] / 1000
    grid["buy"]["price"] = (spot + 0.06).round(5).tolist()
    grid["sell"]["price"] = spot.round(5).tolist()
    yield Case("spot-prices", "variants", study)

    yield Case("steps-15-minutes", "variants", _in_steps(folder, 15))

    study = _reference(folder, "expansion")
    study["economics"] |= {"years": 25, "build_years": [1]}
    for demand in study["demands"]:
        demand["growth_rate"] = 0.015
    for technology in study["technologies"]:
        technology["lifetime"] = 25
        technology.pop("existing", None)
    yield Case("years-25", "variants", study, Target(20, megabytes=2000))

    study = _reference(folder, "hospital")
    _named(study, "technologies", "chp")["options"] = list(_synthetic_engines(50))
    yield Case("options-50", "variants", study)

    study = _reference(folder, "hospital")
    _named(study, "technologies", "chp")["converter"]["min_load"] = 0.5
    yield Case("min-load", "variants", study, Target(15, gap=0.01))


def _in_steps(folder: Path, minutes: int) -> Study:
    study = _reference(folder, "hospital")
    study["calendar"]["step_minutes"] = minutes
    return study


def _synthetic_engines(count: int) -> Iterator[dict[str, Any]]:
    """Larger ones are cheaper by the kW and more efficient, with some scatter."""
    random = np.random.default_rng(0)
    for index, capacity in enumerate(np.linspace(200, 2160, count).tolist()):
        size = capacity / 300
        cost = capacity * 2100 * size**-0.23 * random.uniform(0.95, 1.05)
        electric = 0.33 + 0.052 * np.log(size) + random.uniform(-0.01, 0.01)
        thermal = 0.45 - 0.028 * np.log(size) + random.uniform(-0.01, 0.01)
        yield {
            "name": f"synthetic-{index}",
            "capacity": capacity,
            "cost": round(cost),
            "outputs": {"electricity": round(float(electric), 3), "heat": round(float(thermal), 3)},
            "variable_cost": 0.012,
        }


def _buildings(folder: Path) -> Iterator[Case]:
    hotel = _reference(folder, "hotel")
    sun = _named(hotel, "technologies", "pv")["renewable"]["availability"]
    for path in sorted((folder / "data/buildings").glob("*.csv")):
        table, name = pd.read_csv(path), path.stem.replace("_", "-")
        peaks = {carrier: float(table[f"{carrier}_kw"].max()) for carrier in CARRIERS}
        hard = deepcopy(hotel) | {"technologies": technologies(peaks, sun)}
        for demand in hard["demands"]:
            demand["profile"]["file"] = str(path)
        _named(hard, "connections", "grid")["buy"]["demand_charges"] = deepcopy(_DEMAND_CHARGES)
        plain = deepcopy(hard)
        for demand in plain["demands"]:
            demand["value_of_lost_load"] = 20
        del _named(plain, "connections", "grid")["buy"]["demand_charges"]
        yield Case(f"{name}-plain", "plain", plain)
        yield Case(f"{name}-hard", "hard", hard, Target(15, megabytes=800))


def _scaling(folder: Path) -> Iterator[Case]:
    yield Case("steps-6-minutes", "scaling", _in_steps(folder, 6))
    for distinct, growth in ((1, 0.0), (10, 0.015)):
        study = _reference(folder, "hospital")
        study["economics"]["years"] = 10
        for demand in study["demands"]:
            demand["growth_rate"] = growth
        yield Case(f"years-{distinct}", "scaling", study)
