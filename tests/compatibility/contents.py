"""What every stored database holds. Its prices are made up.

A load of 10 kW takes 87,600 kWh a year, for two years at 10%. The catalog's boiler costs 1,000 and
0.05 a kWh; without it, heat costs 0.1 a kWh.
"""

from google.protobuf.json_format import ParseDict

from hubplan.v1.catalog_pb2 import Catalog
from hubplan.v1.study_spec_pb2 import StudySpec

CATALOG_NAME = "catalogs/vendor"
# Studies that have ended; one that was killed in mid-solve; and one that had not started.
FINISHED, CANCELLED, RUNNING, QUEUED = "finished", "cancelled", "running", "queued"


def cost_by_hand(load):
    return 1000 + 0.05 * 8760 * load * (1 / 1.1 + 1 / 1.21)


def catalog():
    boiler = {
        "name": "boiler",
        "lifetime": 2,
        "variable_cost": 0.05,
        "converter": {"outputs": {"heat": {"value": 1}}},
        "options": [{"name": "small", "capacity": 10, "cost": 1000}],
    }
    fields = {"currency": "EUR", "price_year": 2025, "source": "Made up", "entries": [boiler]}
    return ParseDict(fields, Catalog())


def study(study_id):
    fields = {
        "name": study_id,
        "currency": "EUR",
        "calendar": {"year": 2023},
        "economics": {"years": 2, "discount_rate": 0.1},
        "demands": [{"carrier": "heat", "profile": {"value": 10}}],
        "connections": [{"name": "network", "carrier": "heat", "buy": {"price": {"value": 0.1}}}],
        "technologies": [{"catalog": {"name": "vendor"}}],
    }
    # With these, the unfinished studies go through every kind of workflow.
    if mode := {RUNNING: "QUICK", QUEUED: "FULL"}.get(study_id):
        varied = {"parameters": ["load.heat"], "changes": [-0.5], "break_even": False}
        fields["sensitivity"] = {"mode": mode, **varied}
    return ParseDict(fields, StudySpec())
