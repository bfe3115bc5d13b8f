"""Sets plans on typical days against the hourly optimum, and prints a Markdown table.

Each building is a CSV file of one year, with the columns electricity_kw, heat_kw and cooling_kw.
"""

import argparse
import json
import sys
import tempfile
from pathlib import Path
from typing import Any

import pandas as pd

from benchmarks.measure import measure

HUBPLAN = str(Path(sys.executable).with_name("hubplan"))
SYNTHETIC_PV = Path(__file__).resolve().parents[1] / "examples/data/synthetic_pv_output.csv"

CARRIERS = ("electricity", "heat", "cooling")
GROUPINGS: dict[str, dict[str, Any]] = {
    "seasons": {"grouping": "seasons", "peak_days": False},
    "seasons, peaks": {"grouping": "seasons"},
    "12 clusters, peaks": {"count": 12},
}
# Capacity as a share of the electric peak, price per kW, and electric and heat efficiency.
ENGINES = [
    (0.25, 2100, 0.33, 0.45),
    (0.5, 1800, 0.36, 0.44),
    (0.75, 1600, 0.39, 0.42),
    (1.0, 1500, 0.41, 0.41),
    (1.5, 1400, 0.42, 0.40),
]
TARIFF = [
    {"days": "weekdays", "from_hour": 14, "to_hour": 20, "value": 0.24},
    {"from_hour": 7, "to_hour": 22, "value": 0.12},
    {"value": 0.07},
]
HEADINGS = (
    "| building | optimum | seconds | grouping | days | estimate | replay | shortfall | seconds |\n"
    "|---|--:|--:|---|--:|--:|--:|--:|--:|"
)


def technologies(peaks: dict[str, float], sun: dict[str, str]) -> list[dict[str, Any]]:
    power, heat, cooling = (peaks[carrier] for carrier in CARRIERS)

    def sized(name: str, most: float, fixed: float, price: float, **kind: Any) -> dict[str, Any]:
        # `fixed` is that of a site with a peak of 1,000 kW.
        capital = {"fixed": fixed * power / 1000, "per_unit": price}
        return {"name": name, "lifetime": 15, "size": {"max": most}, "capital": capital, **kind}

    def making(output: str, ratio: float, source: str) -> dict[str, Any]:
        return {"converter": {"inputs": {source: 1}, "outputs": {output: ratio}}}

    def storing(carrier: str, efficiency: float, rate: float, loss: float) -> dict[str, Any]:
        ways = {"charge_efficiency": efficiency, "discharge_efficiency": efficiency}
        rates = {"max_charge_rate": rate, "max_discharge_rate": rate}
        return {"storage": {"carrier": carrier, "loss_per_hour": loss, **ways, **rates}}

    engines = [
        {
            "name": f"chp-{share:g}",
            "capacity": share * power,
            "cost": share * power * price,
            "outputs": {"electricity": electric, "heat": thermal},
        }
        for share, price, electric, thermal in ENGINES
    ]
    chp = {"inputs": {"gas": 1}, "rated_on": "electricity"}
    panels = {"carrier": "electricity", "availability": sun}
    return [
        {
            "name": "chp",
            "converter": chp,
            "lifetime": 15,
            "variable_cost": 0.012,
            "options": engines,
        },
        sized("boiler", 2 * (heat + cooling), 15_000, 70, **making("heat", 0.9, "gas")),
        sized("absorption_chiller", 2 * cooling, 20_000, 115, **making("cooling", 0.7, "heat")),
        sized(
            "electric_chiller", 2 * cooling, 25_000, 140, **making("cooling", 4.5, "electricity")
        ),
        sized("heat_pump", 2 * heat, 30_000, 500, **making("heat", 3, "electricity")),
        sized("pv", 1.25 * power, 10_000, 1200, renewable=panels),
        sized("battery", 6 * power, 40_000, 300, **storing("electricity", 0.95, 0.5, 0)),
        sized("heat_store", 12 * heat, 10_000, 25, **storing("heat", 0.98, 0.25, 0.015)),
        sized("cold_store", 12 * cooling, 15_000, 35, **storing("cooling", 0.98, 0.25, 0.005)),
    ]


def study_of(building: Path, sun: dict[str, str], year: int) -> dict[str, Any]:
    table = pd.read_csv(building)
    peaks = {carrier: float(table[f"{carrier}_kw"].max()) for carrier in CARRIERS}
    profiles = {name: {"file": str(building), "column": f"{name}_kw"} for name in CARRIERS}
    return {
        "calendar": {"year": year},
        "economics": {"years": 15, "discount_rate": 0.08},
        "demands": [
            {"carrier": carrier, "profile": profile, "value_of_lost_load": 20}
            for carrier, profile in profiles.items()
        ],
        "connections": [
            {
                "name": "grid",
                "carrier": "electricity",
                "buy": {"price": {"schedule": TARIFF}},
                "sell": {"price": 0.04, "limit": 0.4 * peaks["electricity"]},
            },
            {"name": "gas_main", "carrier": "gas", "buy": {"price": 0.035}},
            {"name": "heat_dump", "carrier": "heat", "sell": {"price": 0}},
        ],
        "technologies": technologies(peaks, sun),
        "baseline": {"technologies": ["boiler", "electric_chiller"]},
    }


def run(study: dict[str, Any]) -> tuple[dict[str, Any], float]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "study.json"
        path.write_text(json.dumps(study))
        done = measure([HUBPLAN, "run", str(path), "--json", "--server="])
    if done.status:
        sys.exit(done.errors)
    return json.loads(done.output)["plan"], done.seconds


def print_rows(name: str, study: dict[str, Any]) -> None:
    best, seconds = run(study)
    optimum = best["total_cost"]
    energy = sum(
        each["served"] + each["shed"] for year in best["years"] for each in year["demands"]
    )
    opening = [name, f"{optimum:,.0f}", f"{seconds:.0f}"]
    for label, settings in GROUPINGS.items():
        plan, seconds = run(study | {"solve": {"method": "typical_days", "typical_days": settings}})
        cells = [
            *opening,
            label,
            str(len(plan["estimate"]["typical_days"])),
            f"{plan['total_cost'] / optimum - 1:+.1%}",
            f"{plan['replay']['total_cost'] / optimum - 1:+.1%}",
            f"{plan['replay']['shortfall'] / energy:.3%}",
            f"{seconds:.0f}",
        ]
        print(f"| {' | '.join(cells)} |", flush=True)
        opening = [""] * len(opening)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("buildings", type=Path, help="a folder of CSV files, or one file")
    parser.add_argument("--year", type=int, default=2017, help="of the files; default 2017")
    parser.add_argument(
        "--pv", type=Path, default=SYNTHETIC_PV, help="a year of output per kW; default synthetic"
    )
    parser.add_argument("--pv-column", help="where that file has several")
    arguments = parser.parse_args()
    place = arguments.buildings.resolve()
    buildings = sorted(place.glob("*.csv")) if place.is_dir() else [place]
    if not buildings:
        parser.error(f"{place} has no CSV file")
    sun = {"file": str(arguments.pv.resolve())}
    sun |= {"column": arguments.pv_column} if arguments.pv_column else {}
    print(HEADINGS)
    for building in buildings:
        print_rows(building.stem.replace("_", " "), study_of(building, sun, arguments.year))


if __name__ == "__main__":
    main()
