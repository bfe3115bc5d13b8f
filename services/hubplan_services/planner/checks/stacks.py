"""Refuses, by name, what the load-energy curve method cannot express."""

import math
from collections import Counter

from google.protobuf.message import Message

from hubplan.v1.candidate_pb2 import Candidate
from hubplan.v1.planner_service_pb2 import ResolvedStudy
from hubplan.v1.series_pb2 import Series
from hubplan.v1.site_pb2 import Connection
from hubplan.v1.study_spec_pb2 import SolveSettings
from hubplan_services.planner.fields import converter_field, technology_field
from hubplan_services.runtime.findings import Findings
from hubplan_services.runtime.messages import walk

# Finer than this, a curve has thousands of segments and the hourly method is the faster one.
_LEAST_TOLERANCE = 1e-6
# Each set of renewables that may serve a carrier has a residual curve of its own in every year.
_MOST_CURVES = 64
_BEYOND_THE_METHOD = {
    "Trade.energy_charges": "bill energy in monthly tiers",
    "Trade.fixed_charge": "bill a fixed charge",
    "Trade.minimum_charge": "bill a minimum charge",
    "Trade.net_metering": "net sales against purchases",
    "Economics.tax": "count tax",
    "StudySpec.emissions": "price or cap emissions",
    "Trade.emission_factor": "count emissions",
    "Candidate.emission_factor": "count emissions",
    "Trade.export_bonus": "sell energy",
    "Demand.value": "appraise benefits",
    "Demand.response": "let load respond to prices",
    "Demand.shifting": "shift load",
    "Converter.reversible": "run a converter backward",
    "Storage.pumping_cost": "charge for pumping",
    "ReliabilitySettings.influence_sizing": "size for outages",
}


def check_stacks(findings: Findings, study: ResolvedStudy) -> None:
    solve = study.spec.solve
    if solve.method != SolveSettings.LOAD_ENERGY_CURVE:
        if solve.HasField("curve_tolerance"):
            findings.problem(
                "solve.curve_tolerance",
                f"got {solve.curve_tolerance:g}, which this method does not use; expected it only "
                "with solve.method: load_energy_curve",
            )
        return
    if solve.HasField("curve_tolerance"):
        findings.number(
            "solve.curve_tolerance",
            solve.curve_tolerance,
            least=_LEAST_TOLERANCE,
            below=1,
            hint="a share of the year's energy: 0.01 is 1%",
        )
    check = _Check(findings, study)
    check.demands()
    for index, connection in enumerate(study.spec.connections):
        check.purchase(f"connections[{index}].buy", connection)
        check.sale(f"connections[{index}].sell", connection)
    for candidate in study.candidates:
        check.candidate(candidate)
    check.curve_count()
    check.money()


class _Check:
    def __init__(self, findings: Findings, study: ResolvedStudy) -> None:
        self._findings, self._study = findings, study
        self._served = Counter(demand.carrier for demand in study.spec.demands)
        # A technology's options repeat its fields, and one word on each is enough.
        self._mentioned: set[str] = set()
        self._shared: dict[str, bool] = {}

    def money(self) -> None:
        study = self._study
        for path, part, _ in [("", study.spec, None), *walk(study.spec)]:
            self._refuse_fields(path, part)
        for candidate in study.candidates:
            self._refuse_fields(technology_field(candidate), candidate)
            self._refuse_fields(f"{technology_field(candidate)}.storage", candidate.storage)
            self._refuse_fields(f"{technology_field(candidate)}.converter", candidate.converter)

    def _refuse_fields(self, path: str, message: Message) -> None:
        for field, _ in message.ListFields():
            if action := _BEYOND_THE_METHOD.get(f"{message.DESCRIPTOR.name}.{field.name}"):
                self._refuse(f"{path}.{field.name}".lstrip("."), "a value", action, "none")

    def demands(self) -> None:
        for index, demand in enumerate(self._study.spec.demands):
            if demand.HasField("value_of_lost_load") and self._served[demand.carrier] > 1:
                self._refuse(
                    f"demands[{index}].value_of_lost_load",
                    f"{demand.value_of_lost_load:g}",
                    f"shed one of several demands for {demand.carrier!r}",
                    "a single demand for the carrier",
                )

    def purchase(self, field: str, connection: Connection) -> None:
        buy = connection.buy
        self._constant(f"{field}.price", buy.price, "a price")
        self._zero(f"{field}.minimum", buy.minimum, "keep to a minimum purchase")
        if connection.carrier in self._served:
            self._constant(f"{field}.limit", buy.limit, "a limit")
        elif _values(buy.limit):
            self._refuse(f"{field}.limit", _quote(buy.limit), "limit the supply of a fuel", "none")
        if count := len(buy.demand_charges):
            self._refuse(f"{field}.demand_charges", str(count), "bill monthly peaks", "none")

    def sale(self, field: str, connection: Connection) -> None:
        sell = connection.sell
        self._zero(f"{field}.price", sell.price, "sell energy")
        self._zero(f"{field}.minimum", sell.minimum, "keep to a minimum sale")
        if _values(sell.price) == {0}:
            self._warn(
                field,
                f"The estimate never dumps {connection.carrier} through {connection.name!r}: on a "
                "load-energy curve, all that is made serves load. The replay may dump it.",
            )

    def candidate(self, candidate: Candidate) -> None:
        technology = technology_field(candidate)
        if candidate.HasField("storage"):
            self._store(f"{technology}.storage", candidate)
        elif candidate.HasField("renewable"):
            self._on_curve(f"{technology}.renewable.carrier", candidate.renewable.carrier)
            if candidate.HasField("sized"):
                self._refuse(
                    f"{technology}.size",
                    "a free size",
                    "size a renewable freely, as each size has its own residual curve",
                    "options",
                )
        else:
            self._converter(candidate)
            self._running(candidate)

    def curve_count(self) -> None:
        offers = [
            each
            for each in self._study.candidates
            if each.HasField("renewable") and each.HasField("unit")
        ]
        options = Counter(each.technology for each in offers)
        curves: dict[str, int] = {}
        for each in {each.technology: each for each in offers}.values():
            carrier, count = each.renewable.carrier, options[each.technology]
            before = curves.get(carrier, 1)
            curves[carrier] = before * math.comb(count + max(each.unit.max_units, 0), count)
            if before <= _MOST_CURVES < curves[carrier]:
                self._refuse(
                    f"{technology_field(each)}.options",
                    f"{count} with max_units {each.unit.max_units}",
                    f"choose among more than {_MOST_CURVES} sets of renewables for {carrier!r}",
                    "fewer options or units",
                )

    def _converter(self, candidate: Candidate) -> None:
        if candidate.converter.inputs and not candidate.converter.outputs:
            field = f"{technology_field(candidate)}.converter.outputs"
            self._refuse(field, "none", "run a dump", "an output")
        for side in ("inputs", "outputs"):
            ratios = getattr(candidate.converter, side)
            for carrier in sorted(name for name in ratios if _values(ratios[name]) != {0}):
                field = self._ratio_field(candidate, side, carrier)
                if side == "outputs":
                    self._on_curve(field, carrier)
                elif carrier in self._served:
                    self._refuse(
                        field,
                        f"{carrier!r}, which has a demand",
                        "add a unit's intake to a carrier's load",
                        "a fuel that is only bought",
                    )
                self._constant(field, ratios[carrier], "a ratio")

    def _running(self, candidate: Candidate) -> None:
        converter = candidate.converter
        if converter.min_load:
            field, got = converter_field(candidate, "min_load"), f"{converter.min_load:g}"
            self._refuse(field, got, "switch machines on and off", "0")
        if any(point.load != 1 for point in converter.part_load):
            field = converter_field(candidate, "part_load")
            self._refuse(field, "a curve", "follow a machine's load", "none")
        if any(stop.days or stop.hours for stop in converter.maintenance):
            field = converter_field(candidate, "maintenance")
            self._refuse(field, "a stop", "follow dates", "none")

    def _ratio_field(self, candidate: Candidate, side: str, carrier: str) -> str:
        """Where a ratio was most likely written: on the technology, if all its units agree."""
        field = f"{technology_field(candidate)}.converter.{side}.{carrier}"
        if field not in self._shared:
            ratio = getattr(candidate.converter, side)[carrier]
            self._shared[field] = all(
                getattr(each.converter, side).get(carrier) == ratio
                for each in self._study.candidates
                if each.technology == candidate.technology
            )
        return field if self._shared[field] else f"{candidate.field_path}.{side}.{carrier}"

    def _store(self, field: str, candidate: Candidate) -> None:
        store = candidate.storage
        self._on_curve(f"{field}.carrier", store.carrier)
        if store.loss_per_hour:
            got = f"{store.loss_per_hour:g}"
            self._refuse(f"{field}.loss_per_hour", got, "follow a store's level", "0")
        if store.HasField("start_level"):
            got = f"{store.start_level:g}"
            self._refuse(f"{field}.start_level", got, "follow a store's level", "none")
        self._warn(
            field,
            f"The estimate rates {candidate.technology} by its discharge power alone, with no "
            "limit on what it holds or how fast it charges. The replay keeps to both.",
        )

    def _on_curve(self, field: str, carrier: str) -> None:
        if carrier and carrier not in self._served:
            self._refuse(
                field,
                f"{carrier!r}, which has no demand",
                "make or store a carrier that has no load curve",
                "a carrier with a demand",
            )

    def _constant(self, field: str, series: Series, thing: str) -> None:
        if len(_values(series)) > 1:
            self._refuse(field, _quote(series), f"follow {thing} through the year", "one number")

    def _zero(self, field: str, series: Series, action: str) -> None:
        if any(_values(series)):
            self._refuse(field, _quote(series), action, "0")

    def _refuse(self, field: str, got: str, action: str, expected: str) -> None:
        if self._first_mention(field):
            self._findings.problem(
                field,
                f"got {got}, but the load_energy_curve method cannot {action}; expected "
                f"{expected}, or solve.method: hourly",
            )

    def _warn(self, field: str, message: str) -> None:
        if self._first_mention(field):
            self._findings.warn("LEFT_TO_REPLAY", field, message)

    def _first_mention(self, field: str) -> bool:
        first = field not in self._mentioned
        self._mentioned.add(field)
        return first


def _values(series: Series) -> set[float]:
    """Empty for a series that is unset or not resolved."""
    return {series.value} if series.HasField("value") else set(series.values)


def _quote(series: Series) -> str:
    least, most = min(_values(series)), max(_values(series))
    return f"{least:g}" if least == most else f"values from {least:g} to {most:g}"
