"""Times a cold HiGHS dispatch of one fixed design over the hospital's year, and prints JSON."""

import argparse
import json
import statistics
import time
from pathlib import Path
from typing import Any

import highspy

import hubplan
from hubplan.v1.catalog_service_pb2 import ResolveCandidatesRequest
from hubplan.v1.curves_service_pb2 import ResolveSeriesRequest
from hubplan.v1.planner_service_pb2 import ResolvedStudy
from hubplan.v1.study_spec_pb2 import StudySpec
from hubplan_services.catalog.resolve import resolve_candidates
from hubplan_services.curves.resolve import resolve_series
from hubplan_services.gateway.spec_walk import find_series
from hubplan_services.planner.model.assembly import build_model
from hubplan_services.planner.reading import read_site
from hubplan_services.planner.solver import Problem
from hubplan_services.planner.units import Build

# Some of every technology, by option or technology, in kW or kWh.
_DESIGN = {
    "chp-850": 850,
    "boiler": 1000,
    "absorption_chiller": 800,
    "electric_chiller": 800,
    "heat_pump": 300,
    "pv": 500,
    "battery": 1000,
    "heat_store": 2000,
    "cold_store": 2000,
}
# Money for a kWh of imbalance, which this design never needs.
_PENALTY = 1000.0
_REPEATS = 3


def resolved(spec: StudySpec) -> ResolvedStudy:
    """What the gateway would send to a planner. It takes `spec` apart."""
    places, inputs = find_series(spec)
    curves = resolve_series(
        ResolveSeriesRequest(
            calendar=spec.calendar, power_unit=spec.power_unit, inputs=inputs, files=spec.files
        )
    )
    if curves.problems:
        raise ValueError(curves.problems)
    for place, series in zip(places, curves.series, strict=True):
        place.CopyFrom(series)
    catalog = resolve_candidates(ResolveCandidatesRequest(technologies=spec.technologies))
    if catalog.problems:
        raise ValueError(catalog.problems)
    spec.ClearField("files")
    spec.ClearField("technologies")
    return ResolvedStudy(spec=spec, timeline=curves.timeline, candidates=catalog.candidates)


def dispatch_problem(hospital: Path) -> Problem:
    site = read_site(resolved(hubplan.load_study(hospital)))
    units = {unit.option or unit.technology: unit for unit in site.units}
    builds = [Build(units[name], 1, capacity, 1) for name, capacity in _DESIGN.items()]
    model = build_model(site)
    (year,) = model.years
    amounts = year.amounts(model.investment.design_of(builds))
    return model.program.problem(amounts, year.prices(_PENALTY))


def cold_seconds(problem: Problem) -> float:
    program, matrix = highspy.HighsLp(), problem.matrix.tocsc()
    program.num_row_, program.num_col_ = matrix.shape
    program.col_cost_ = problem.cost
    program.col_lower_, program.col_upper_ = problem.lower, problem.upper
    program.row_lower_, program.row_upper_ = problem.row_lower, problem.row_upper
    program.a_matrix_.start_, program.a_matrix_.index_ = matrix.indptr, matrix.indices
    program.a_matrix_.value_ = matrix.data
    highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
    highs.setOptionValue("output_flag", False)
    highs.passModel(program)
    started = time.perf_counter()
    highs.run()
    seconds = time.perf_counter() - started
    if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        raise RuntimeError(f"the yardstick ended with {highs.getModelStatus()}")
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("hospital", type=Path, help="the reference study")
    problem = dispatch_problem(parser.parse_args().hospital)
    times = [cold_seconds(problem) for _ in range(_REPEATS)]
    rows, columns = problem.matrix.shape
    each = ", ".join(f"{seconds:.2f}" for seconds in times)
    note = f"the median of {each}; {rows:,} rows and {columns:,} columns"
    print(json.dumps({"seconds": statistics.median(times), "note": note}))


if __name__ == "__main__":
    main()
