"""How long a call may take, and when it is made again."""

import logging
import math
import random
import time

from hubplan._errors import HubplanError, QueueFullError, UnauthenticatedError, UnavailableError

_FIRST_PAUSE_SECONDS = 0.25
_LONGEST_PAUSE_SECONDS = 5.0
_log = logging.getLogger("hubplan")
# The system's own source, so that workers which seed `random` alike still pause differently.
_jitter = random.SystemRandom()


def timeout_fault(seconds: object) -> str | None:
    if isinstance(seconds, int | float) and 0 < seconds < math.inf:
        return None
    return f"timeout: got {seconds!r}; expected a finite number of seconds above 0"


class Deadline:
    """A moment `seconds` from now; with None, never."""

    def __init__(self, seconds: float | None) -> None:
        if seconds is not None and (fault := timeout_fault(seconds)):
            raise ValueError(fault)
        self._end = math.inf if seconds is None else time.monotonic() + seconds

    @property
    def remaining(self) -> float:
        return max(0.0, self._end - time.monotonic())


class Attempts:
    """The failures of one logical call."""

    def __init__(self, most: int | None, *, can_renew_token: bool) -> None:
        self._left = math.inf if most is None else most
        self._can_renew_token = can_renew_token
        self._backoff = _FIRST_PAUSE_SECONDS

    def pause_after(self, error: HubplanError) -> float | None:
        """Give the seconds to wait before the next attempt, or None if there should be none."""
        self._left -= 1
        if self._left < 1:
            return None
        if isinstance(error, UnauthenticatedError) and error.code and self._can_renew_token:
            self._can_renew_token = False  # It may have expired on the way; a second would not.
            return 0.0
        if not isinstance(error, UnavailableError | QueueFullError):
            return None
        # Never sooner than the server asked, and never in step with other callers.
        asked = error.retry_delay or 0.0
        pause = max(self._backoff * _jitter.uniform(0.5, 1), asked * _jitter.uniform(1, 1.25))
        self._backoff = min(2 * self._backoff, _LONGEST_PAUSE_SECONDS)
        _log.debug("the next attempt is due in %.2f s, after: %s", pause, error)
        return pause
