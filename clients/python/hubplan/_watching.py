"""Follows a study over as many connections as it takes."""

from collections.abc import AsyncGenerator
from contextlib import aclosing

from hubplan._caller import Caller
from hubplan._errors import DeadlineExceededError, HubplanError, NotFoundError, UnavailableError
from hubplan._gateway import FINAL_STATES, WATCH
from hubplan._retries import Deadline
from hubplan.v1.gateway_service_pb2 import WatchStudyRequest
from hubplan.v1.study_pb2 import Study


async def watch(caller: Caller, name: str, deadline: Deadline) -> AsyncGenerator[Study, None]:
    """Every stream starts with the whole study, so a new one makes up for all that was missed."""
    request = WatchStudyRequest(name=name)
    latest: Study | None = None
    patience, attempts = caller.deadline(None), caller.attempts(limited=False)
    while seconds := min(caller.timeout, deadline.remaining):
        answered = False
        failure: HubplanError = UnavailableError(f"no answer from {caller.address}: it hung up")
        try:
            async with aclosing(caller.stream(WATCH, request, Deadline(seconds))) as studies:
                async for study in studies:
                    answered = True
                    if latest is not None and study.create_time != latest.create_time:
                        raise NotFoundError(f"{name} was deleted, and another study has its name")
                    if study != latest:
                        latest = Study()  # A copy, as the caller may change the one that it gets.
                        latest.CopyFrom(study)
                        yield study
                    if latest.state in FINAL_STATES:
                        return
        except HubplanError as error:
            failure = error
        if answered:
            patience, attempts = caller.deadline(None), caller.attempts(limited=False)
        # A stream that only reached its own deadline is renewed.
        timed_out = isinstance(failure, DeadlineExceededError)
        pause = attempts.pause_after(UnavailableError(str(failure)) if timed_out else failure)
        if pause is None:
            raise failure
        if not patience.remaining and deadline.remaining:
            lost = UnavailableError(f"lost track of {name}, which may still be running: {failure}")
            lost.code = "UNAVAILABLE"
            raise lost
        await caller.transport.sleep(min(pause, patience.remaining, deadline.remaining))
    late = DeadlineExceededError(f"{name} was not seen to end within the timeout")
    late.code = "DEADLINE_EXCEEDED"
    raise late
