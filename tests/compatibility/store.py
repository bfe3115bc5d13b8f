"""Stores this version's databases, which every later version must open and resume.

Run `python -m tests.compatibility.store` just before a release, and commit what it writes. The
files of a version that has been released must never change.
"""

import tempfile
from contextlib import suppress
from importlib.metadata import version

import psutil

from hubplan.v1 import gateway_service_pb2 as api
from hubplan.v1.catalog_library_service_pb2 import CreateCatalogRequest
from hubplan.v1.catalog_library_service_pb2_grpc import CatalogLibraryServiceStub
from hubplan.v1.study_pb2 import Study
from tests.compatibility import contents, dumps
from tests.gateway.rig import Caller, connect, query, wait_until
from tests.runtime.processes import served
from tests.system.postgres import running_postgres


def fill(url):
    """Use a real server, and kill it in mid-solve."""
    settings = {"concurrent_studies": 1, "planner_slots": 1, "replica_timeout_seconds": 2}
    with (
        served(database_url=url, **settings) as server,
        connect(server.address("gateway")) as channel,
    ):
        gateway = Caller(channel)

        def create(study_id):
            return gateway.create(contents.study(study_id), study_id=study_id, request_id=study_id)

        request = CreateCatalogRequest(catalog_id="vendor", catalog=contents.catalog())
        CatalogLibraryServiceStub(channel).CreateCatalog(request)
        assert gateway.finish(create(contents.FINISHED)).state == Study.SUCCEEDED
        (worker,) = psutil.Process(server.process.pid).children()
        worker.suspend()
        try:
            running = create(contents.RUNNING)
            wait_until(lambda: gateway.get(running).state == Study.RUNNING)
            create(contents.QUEUED)
            gateway.CancelStudy(api.CancelStudyRequest(name=create(contents.CANCELLED)))
        finally:
            server.process.kill()
            with suppress(psutil.NoSuchProcess):
                worker.kill()


def main():
    with tempfile.TemporaryDirectory() as folder, running_postgres() as postgres:
        for url in (f"sqlite:///{folder}/hubplan.sqlite", postgres.new_database()):
            fill(url)
            # So that the killed gateway is dead by any machine's clock.
            query(url, "UPDATE gateway_replicas SET alive_until = '2000-01-01'")
            path = dumps.path_of(version("hubplan"), url)
            dumps.dump(url, path)
            print(f"Wrote {path} ({path.stat().st_size:,} bytes).")


if __name__ == "__main__":
    main()
