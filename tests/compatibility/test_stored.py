"""This version opens the database that each version stored, and resumes its studies."""

from importlib.metadata import version

import pytest

from hubplan.v1 import gateway_service_pb2 as api
from hubplan.v1.catalog_library_service_pb2 import GetCatalogRequest
from hubplan.v1.catalog_library_service_pb2_grpc import CatalogLibraryServiceStub
from hubplan.v1.dispatch_pb2 import PLAN
from hubplan.v1.study_pb2 import Study
from tests.compatibility import contents, dumps
from tests.gateway.rig import Caller, connect
from tests.runtime.processes import served

VERSIONS = sorted({path.name.rsplit(".", 3)[0] for path in dumps.STORED.glob("*.sql.gz")})


def test_this_version_has_stored_its_own():
    for kind in ("sqlite", "postgresql"):
        assert dumps.path_of(version("hubplan"), kind).exists(), "see store.py"


@pytest.mark.parametrize("stored", VERSIONS)
def test_a_stored_database_opens_and_resumes(new_database, stored):
    url = new_database()
    dumps.restore(url, dumps.path_of(stored, url))
    with (
        served(database_url=url, planner_slots=1, replica_timeout_seconds=4) as server,
        connect(server.address("gateway")) as channel,
    ):
        library, gateway = CatalogLibraryServiceStub(channel), Caller(channel)
        catalog = library.GetCatalog(GetCatalogRequest(name=contents.CATALOG_NAME))
        assert (catalog.revision, catalog.entries[0].options[0].cost) == (1, 1000)
        assert gateway.get(f"studies/{contents.CANCELLED}").state == Study.CANCELLED
        for study_id in (contents.FINISHED, contents.RUNNING, contents.QUEUED):
            # A retry of the old request still finds the old study.
            spec = contents.study(study_id)
            name = gateway.create(spec, study_id=study_id, request_id=study_id)
            study = gateway.finish(name)
            assert study.state == Study.SUCCEEDED, study.error
            assert study.result.plan.total_cost == pytest.approx(contents.cost_by_hand(10))
            assert gateway.get(name, view=api.FULL).spec == spec
            assert 10 in gateway.positions(name, case=PLAN, year=1)
            if spec.HasField("sensitivity"):
                (case,) = study.result.sensitivity.parameters[0].cases
                assert case.plan_cost == pytest.approx(contents.cost_by_hand(5))
        assert len(gateway.listed('parent = ""')) == 4
        report = gateway.StreamReport(api.StreamReportRequest(name=f"studies/{contents.FINISHED}"))
        assert b"boiler" in b"".join(piece.content for piece in report)
