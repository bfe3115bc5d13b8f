"""The filter of ListStudies, and text that one database would refuse."""

import pytest
from grpc import StatusCode

from hubplan.v1 import gateway_service_pb2 as api
from tests.gateway.rig import problems, refusal, spec


def test_a_filter_picks_studies(gateway, planner):
    done = gateway.run(spec(name='say "a"'), study_id="done")
    planner.held = True
    gateway.CancelStudy(api.CancelStudyRequest(name=gateway.create(study_id="stopped")))
    gateway.create(study_id="open")
    ended = done.end_time.ToJsonString()
    for text, expected in {
        " ": "open stopped done",
        "state = SUCCEEDED": "done",
        "state=queued OR state=RUNNING": "open",
        "state != CANCELLED": "open done",
        # Read from the left, or with AND first, this would find the second too.
        "state != CANCELLED AND state = SUCCEEDED OR state = CANCELLED": "done",
        r'display_name = "say \"a\""': "done",
        'parent = ""': "open stopped done",
        "parent != studies/done": "open stopped done",
        f'end_time <= "{ended}"': "done",
        f'create_time > "{ended}" AND create_time < "9999-01-01T00:00:00+01:00"': "open stopped",
    }.items():
        found = [each.name.removeprefix("studies/") for each in gateway.listed(text)]
        assert found == expected.split(), text

    request = api.ListStudiesRequest(filter="state != CANCELLED", page_size=1)
    request.page_token = gateway.ListStudies(request).next_page_token
    assert [each.name for each in gateway.ListStudies(request).studies] == [done.name]
    request.filter = ""
    assert "same filter" in problems(gateway.ListStudies, request)["page_token"]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("state = DONE", "got 'DONE'; expected one of the states QUEUED"),
        ("state > QUEUED", "got '>'; expected = or !="),
        ("tenant = other", "got 'tenant'; expected one of the fields"),
        ("state = QUEUED AND", "expected comparisons"),
        ("state = QUEUED state = FAILED", "expected comparisons"),
        ("parent = done", "expected a parent like"),
        ("end_time < 2026", "got '2026'; expected a quoted time"),
        ("x" * 2001, "2,000"),
    ],
    ids=range(8),
)
def test_a_bad_filter_is_explained(gateway, text, said):
    assert said in problems(gateway.listed, text)["filter"]


def test_any_character_is_kept_and_found(gateway):
    odd = ["a\0b", "a\\0b", "a\\\0b", "\0" * 128, "%_'\U0001f525"]
    names = [gateway.create(spec(name=text[:9]), request_id=text) for text in odd]
    assert len(set(names)) == len(odd)
    for text, name in zip(odd, names, strict=True):
        assert gateway.get(name).display_name == text[:9]
        assert gateway.create(spec(name=text[:9]), request_id=text) == name
    assert [each.name for each in gateway.listed('display_name = "a\0b"')] == names[:1]
    assert "study_id" in problems(gateway.create, study_id="a\0")
    refusal(StatusCode.INVALID_ARGUMENT, gateway.get, "studies/a\0")
