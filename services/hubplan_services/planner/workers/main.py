"""The worker process: takes studies on standard input, and answers on standard output."""

import os
import queue
import sys
import threading
import time
import traceback
from typing import IO

from hubplan_services.planner.workers.confinement import confine
from hubplan_services.planner.workers.frames import Kind, read_frame, write_frame
from hubplan_services.runtime.loading import loading

_PROGRESS_SECONDS = 0.1
# A solve longer than this may have left much memory behind, and a new process costs little
# beside it.
_REUSE_SECONDS = 5.0


def main() -> None:
    confine(niceness=int(sys.argv[1]))
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    # Solvers print, and must not write into the frames.
    nowhere = os.open(os.devnull, os.O_WRONLY)
    os.dup2(nowhere, sys.stdout.fileno())
    # Nor into the server's log. Python's own last words still go there.
    sys.stderr = os.fdopen(os.dup(2), "w")
    os.dup2(nowhere, 2)
    studies: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(studies,), daemon=True).start()
    _serve(studies, answers)


def _listen(studies: queue.SimpleQueue[bytes]) -> None:
    """End the process when the server goes away, however it goes and whatever is running."""
    try:
        while True:
            studies.put(read_frame(sys.stdin.buffer)[1])
    finally:
        os._exit(0)


def _serve(studies: queue.SimpleQueue[bytes], answers: IO[bytes]) -> None:
    # Imported here, so that the listener already runs during the slow imports.
    with loading():
        # Nearly every study groups its days, and would otherwise wait for this in mid-solve.
        import scipy.cluster.hierarchy  # noqa: F401
        from google.rpc import code_pb2
        from google.rpc.status_pb2 import Status

        from hubplan.v1.planner_service_pb2 import ResolvedStudy, SolveResponse
        from hubplan.v1.progress_pb2 import Progress
        from hubplan_services.planner.audit import AuditError
        from hubplan_services.planner.planning import plan_study
        from hubplan_services.planner.solver import SolverError
        from hubplan_services.runtime.errors import InvalidInputError, NoFeasiblePlanError
        from hubplan_services.runtime.statuses import status_of

    lock = threading.Lock()
    reported = (0.0, ("", 0.0))

    def send(kind: Kind, payload: bytes = b"") -> None:
        with lock:
            try:
                write_frame(answers, kind, payload)
            except BrokenPipeError:
                os._exit(0)

    def report(progress: Progress) -> None:
        nonlocal reported
        news = (progress.detail, progress.best_cost)
        if time.monotonic() - reported[0] >= _PROGRESS_SECONDS or news != reported[1]:
            reported = (time.monotonic(), news)
            send(Kind.RESPONSE, SolveResponse(progress=progress).SerializeToString())

    send(Kind.READY)
    while True:
        study = ResolvedStudy.FromString(studies.get())
        started = time.monotonic()
        try:
            planned = plan_study(study, report)
            for series in planned.series():
                send(Kind.RESPONSE, SolveResponse(series=series).SerializeToString())
            send(Kind.RESPONSE, SolveResponse(solution=planned.solution).SerializeToString())
            del planned
            send(Kind.READY if time.monotonic() - started < _REUSE_SECONDS else Kind.SPENT)
        except (InvalidInputError, NoFeasiblePlanError) as error:
            send(Kind.REFUSAL, status_of(error, "planner").SerializeToString())
        except (AuditError, SolverError) as error:
            message = (
                f"no plan is returned, because the solver's answer cannot be trusted: {error}. "
                "Figures of very different sizes in one study can cause this"
            )
            send(Kind.REFUSAL, Status(code=code_pb2.INTERNAL, message=message).SerializeToString())
        except MemoryError:
            send(Kind.STARVED)
        except Exception:
            send(Kind.FAULT, traceback.format_exc().encode())


if __name__ == "__main__":
    main()
