"""The client against the real services."""

import asyncio
from datetime import datetime
from pathlib import Path

import pytest

import hubplan
from hubplan.v1.dispatch_pb2 import BASELINE, DispatchSeries
from hubplan.v1.study_pb2 import Study

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture
def client(gateway_address):
    with hubplan.Client(gateway_address) as client:
        yield client


@pytest.fixture
def spec():
    return hubplan.load_study(EXAMPLES / "minimal.yaml")


def test_a_study_from_start_to_deletion(client, spec):
    assert client.validate(spec) == []
    states = []
    study = client.run(spec, on_progress=lambda study: states.append(study.state))
    assert states[-1] == Study.SUCCEEDED
    assert [build.technology for build in study.result.plan.builds] == ["heat_pump"]
    assert client.get(study.name, with_spec=True).spec == spec

    dispatch = client.dispatch(study.name, case="baseline", year=3)
    assert {series.case for series in dispatch.series} == {BASELINE}
    [gas] = [
        s for s in dispatch.series if (s.source, s.quantity) == ("gas_main", DispatchSeries.BUY)
    ]
    assert list(gas.values) == pytest.approx([100 / 0.8] * 8760)
    assert dispatch.timestamps[-1] == datetime(2025, 12, 31, 23)

    frame = hubplan.dispatch_frame(dispatch)
    assert frame["gas_main", "gas", "buy"].squeeze()["2025-02"].sum() == pytest.approx(125 * 672)
    assert hubplan.builds_frame(study)["technology"].tolist() == ["heat_pump"]
    flows = hubplan.cash_flows_frame(study)
    assert flows["present_value"].sum() == pytest.approx(study.result.plan.total_cost)

    client.delete(study.name)
    with pytest.raises(hubplan.NotFoundError):
        client.get(study.name)


def test_request_ids_and_pages(client, spec):
    first = client.create(spec, request_id="sdk-pages")
    assert client.create(spec, request_id="sdk-pages").name == first.name
    second = client.create(spec, study_id="sdk-pages")
    with pytest.raises(hubplan.AlreadyExistsError):
        client.create(spec, study_id="sdk-pages")
    ours = [second.name, first.name]
    assert [study.name for study in client.list(page_size=1) if study.name in ours] == ours
    for name in ours:
        client.delete(name, force=True)


def test_a_study_cancelled_by_someone_else(client):
    spec = hubplan.load_study(EXAMPLES / "hospital.yaml")
    with pytest.raises(hubplan.StudyCancelledError):
        client.run(spec, on_progress=lambda study: client.cancel(study.name))


@pytest.mark.parametrize("method", ["validate", "create", "run"])
def test_bad_input_lists_every_problem(client, spec, method):
    spec.economics.years = 0
    spec.technologies[1].lifetime = -1
    with pytest.raises(hubplan.InvalidStudyError) as caught:
        getattr(client, method)(spec)
    fields = {problem.field for problem in caught.value.problems}
    assert fields == {"economics.years", "technologies[1].lifetime"}


def test_no_feasible_plan_carries_the_shortfall(client, spec):
    spec.demands[0].profile.value = 400  # The boiler gives 150 and the heat pump at most 200.
    with pytest.raises(hubplan.NoFeasiblePlanError) as caught:
        client.run(spec)
    shortfall = caught.value.shortfalls[0]
    assert client.get(caught.value.study.name).state == Study.FAILED
    assert (shortfall.carrier, shortfall.power) == ("heat", pytest.approx(50))


def test_the_async_client(gateway_address, spec):
    async def main():
        async with hubplan.AsyncClient(gateway_address) as client:
            both = await asyncio.gather(*(client.run(spec, request_id="sdk-async") for _ in "ab"))
            assert both[0] == both[1]
            name = both[0].name
            assert name in [each.name async for each in client.list(filter="state = SUCCEEDED")]
            assert (await client.dispatch(name, case="plan", year=1)).series
            [catalog, *_] = [each async for each in client.catalogs.list()]
            parsed = await client.catalogs.parse(await client.catalogs.export(catalog.name))
            assert len(parsed.entries) == catalog.entry_count
            await client.delete(name)

    asyncio.run(main())
