"""Prices every design of examples/microgrid.yaml, and holds the searches to that table.

Run it with `python -m benchmarks.microgrid`. It exits with status 1 if a search falls short.
"""

import argparse
import hashlib
import json
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from unittest.mock import patch

import numpy as np

import hubplan
from hubplan.v1.catalog_service_pb2 import ResolveCandidatesRequest
from hubplan.v1.curves_service_pb2 import ResolveSeriesRequest
from hubplan.v1.genetic_pb2 import GeneticSettings
from hubplan.v1.planner_service_pb2 import ResolvedStudy
from hubplan_services.catalog.resolve import resolve_candidates
from hubplan_services.curves.resolve import resolve_series
from hubplan_services.gateway.spec_walk import find_series
from hubplan_services.planner.accounts import plant_years
from hubplan_services.planner.arrays import Floats
from hubplan_services.planner.control import Control, Goal
from hubplan_services.planner.methods.decomposition import plan_by_decomposition
from hubplan_services.planner.methods.genetic import archive
from hubplan_services.planner.methods.genetic.fitness import PricedDesign, price_design
from hubplan_services.planner.methods.genetic.genome import Genome
from hubplan_services.planner.methods.genetic.planning import plan_genetically
from hubplan_services.planner.methods.lane import THREADS, Lane
from hubplan_services.planner.methods.operation import Operation
from hubplan_services.planner.methods.pricing import Pricer
from hubplan_services.planner.methods.typical_site import days_of, on_typical_days
from hubplan_services.planner.model.assembly import Model, build_model
from hubplan_services.planner.reading import read_site
from hubplan_services.planner.response.records import TOLERANCE
from hubplan_services.planner.site import Site, Trade
from hubplan_services.planner.units import Build

EXAMPLE = Path(__file__).resolve().parents[1] / "examples" / "microgrid.yaml"
PAPER = "chp 3, pv 3, transformer 1"
SEEDS = range(10)
# Factors on the synthetic curves, to show how far the choice rests on them.
VARIANTS: list[dict[str, float]] = [
    {"electricity": 1.1},
    {"electricity": 0.8},
    {"heat": 0.8},
    {"gas_main": 1.5},
    {"gas_main": 2},
    {"grid": 1.5},
    {"gas_main": 2, "grid": 2},
    {"gas_main": 2, "grid": 2, "heat": 0.8},
]


@dataclass(frozen=True)
class Row:
    cost: float
    adequate: bool
    shortfall: float
    served: float
    residual: float
    # The design without its idle capacity.
    trimmed: list[float]


def example_site(*, responsive: bool) -> Site:
    spec = hubplan.load_study(EXAMPLE)
    for demand in () if responsive else spec.demands:
        demand.ClearField("response")
    places, inputs = find_series(spec)
    curves = resolve_series(ResolveSeriesRequest(calendar=spec.calendar, inputs=inputs))
    for place, series in zip(places, curves.series, strict=True):
        place.CopyFrom(series)
    catalog = resolve_candidates(ResolveCandidatesRequest(technologies=spec.technologies))
    study = ResolvedStudy(spec=spec, timeline=curves.timeline, candidates=catalog.candidates)
    site = read_site(study)
    return on_typical_days(site, days_of(site, study.spec.solve.typical_days))


def scaled(site: Site, factors: dict[str, float]) -> Site:
    """The site with the named loads, and the prices of the named connections, multiplied."""

    def priced(trade: Trade | None, name: str) -> Trade | None:
        return trade and replace(trade, price=trade.price * factors.get(name, 1))

    demands = (replace(each, load=each.load * factors.get(each.name, 1)) for each in site.demands)
    connections = (
        replace(each, buy=priced(each.buy, each.name), sell=priced(each.sell, each.name))
        for each in site.connections
    )
    return replace(site, demands=tuple(demands), connections=tuple(connections))


def name_of(builds: list[Build]) -> str:
    return ", ".join(sorted(f"{each.unit.technology} {each.unit.option}" for each in builds))


def price_share(responsive: bool, share: int) -> dict[str, Row]:
    model = build_model(example_site(responsive=responsive))
    pricer = Pricer(model, "every step", [Lane(model, model.years)])
    rows = {}
    for design in list(Genome(model).every_design())[share::THREADS]:
        priced = price_design(model, pricer, design, Control(Goal()))
        builds, dispatches = model.investment.builds(design), priced.operation.dispatches
        years = plant_years(model.site, builds, dispatches)
        loads = sum(year.energy(year.load(each)) for year in years for each in model.site.demands)
        rows[name_of(builds)] = Row(
            cost=priced.cost,
            adequate=priced.adequate,
            shortfall=priced.shortfall,
            served=loads - priced.shortfall,
            residual=max(each.settled.residual if each.settled else 0.0 for each in dispatches),
            trimmed=priced.operation.design.tolist(),
        )
    return rows


def table_of(*, responsive: bool, reuse: bool) -> dict[str, Row]:
    digest = hashlib.sha256(EXAMPLE.read_bytes()).hexdigest()[:12]
    cache = Path(tempfile.gettempdir()) / f"hubplan-microgrid-{digest}-{responsive:d}.json"
    if reuse and cache.exists():
        return {name: Row(**row) for name, row in json.loads(cache.read_text()).items()}
    started = time.monotonic()
    with ProcessPoolExecutor(THREADS) as pool:
        shares = pool.map(price_share, [responsive] * THREADS, range(THREADS))
        table = {name: row for share in shares for name, row in share.items()}
    print(f"  priced in {time.monotonic() - started:.0f} s")
    cache.write_text(json.dumps({name: asdict(row) for name, row in table.items()}))
    return table


def show(table: dict[str, Row]) -> str:
    """Print the leaders and the paper's design, and give the name of the best."""
    adequate = (name for name, row in table.items() if row.adequate)
    ranked = sorted(adequate, key=lambda name: table[name].cost)
    loose = sum(table[name].residual > TOLERANCE for name in ranked)
    print(f"  {len(table):,} designs, {len(ranked):,} adequate, {loose} of those not settled")
    connected = next(name for name in ranked if "transformer" in name)
    for name in dict.fromkeys([*ranked[:3], connected, PAPER]):
        row = table[name]
        place = ranked.index(name) + 1 if row.adequate else "-"
        cost = f"{row.cost:,.0f} USD" if row.adequate else f"{row.shortfall:,.0f} kWh short"
        print(f"  {place:>4}  {name:<40} {cost:>18}  {row.served / 1000:,.0f} MWh served")
    return ranked[0]


def cold_searches(table: dict[str, Row], best: str) -> int:
    """Count the seeds that find the best design within a third of all. The search is the
    product's own, and only its fitness is looked up."""

    def look_up(model: Model, _: Pricer, design: Floats, __: Control) -> PricedDesign:
        row = table[name_of(model.investment.builds(design))]
        trimmed = np.array(row.trimmed)
        cost = row.cost + float(model.investment.cost @ (trimmed - design))
        operation = Operation(trimmed, [], cost, 0.0, row.adequate, row.adequate, [], [], [], [])
        return PricedDesign(design, row.cost, row.shortfall, operation)

    site, found = example_site(responsive=True), 0
    for seed in SEEDS:
        settings = GeneticSettings(seed=seed, cold_start=True)
        with patch.object(archive, "price_design", look_up):
            outcome = plan_genetically(site, Control(Goal()), settings, 0)
        name, search = name_of(outcome.builds), outcome.search
        assert search
        found += name == best and search.designs_priced < len(table) / 3
        print(
            f"  seed {seed}: {name}; best after {search.best_found_after} designs, "
            f"{search.designs_priced} priced"
        )
    return found


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--reuse", action="store_true", help="keep the last run's table of costs")
    reuse = parser.parse_args().reuse

    print("Without response")
    table = table_of(responsive=False, reuse=reuse)
    best = show(table)
    site, exact = example_site(responsive=False), Control(Goal(gap=1e-6))
    outcome = plan_by_decomposition(site, exact)
    agrees = name_of(outcome.builds) == best and abs(outcome.cost / table[best].cost - 1) < 1e-6
    print(f"  The mixed-integer program: {name_of(outcome.builds)}, {outcome.cost:,.0f} USD")
    for factors in VARIANTS:
        other = plan_by_decomposition(scaled(site, factors), exact)
        words = ", ".join(f"{name} x {factor:g}" for name, factor in factors.items())
        print(f"    with {words}: {name_of(other.builds)}, {other.cost:,.0f} USD")

    print("With response to the final price")
    table = table_of(responsive=True, reuse=reuse)
    found = cold_searches(table, show(table))
    print(f"  {found} of {len(SEEDS)} cold searches find the best within a third of the designs")
    return 0 if agrees and found >= 9 else 1


if __name__ == "__main__":
    sys.exit(main())
