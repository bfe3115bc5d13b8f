"""JSON logs on standard error, ours and our libraries' alike."""

import logging
import sys
import traceback
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial

import structlog
from structlog.typing import EventDict, WrappedLogger

from hubplan_services.runtime import tracing

_OWN_LOGGER = "hubplan"
_LIBRARY_LOGGERS = ("alembic", "asyncio", "dbos", "grpc", "opentelemetry", "sqlalchemy")


@contextmanager
def json_logs(level: str) -> Iterator[None]:
    """Log from this level up, or not at all for "off", and afterwards put things back."""
    structlog.configure(
        processors=[structlog.stdlib.ProcessorFormatter.wrap_for_formatter],
        logger_factory=lambda *_: logging.getLogger(_OWN_LOGGER),
        wrapper_class=structlog.stdlib.BoundLogger,
    )
    threshold = logging.CRITICAL + 1 if level == "off" else getattr(logging, level.upper())
    handler = logging.StreamHandler(sys.stderr)
    handler.setLevel(threshold)
    handler.addFilter(_is_news)
    handler.setFormatter(
        structlog.stdlib.ProcessorFormatter(
            processors=[
                structlog.contextvars.merge_contextvars,
                _add_trace,
                structlog.stdlib.add_log_level,
                structlog.processors.TimeStamper(fmt="iso"),
                partial(_describe_exception, with_message=level == "debug"),
                structlog.stdlib.ProcessorFormatter.remove_processors_meta,
                structlog.processors.JSONRenderer(),
            ]
        )
    )
    with ExitStack() as stack:
        stack.enter_context(_redirected(_OWN_LOGGER, handler, threshold))
        for name in _LIBRARY_LOGGERS:
            stack.enter_context(_redirected(name, handler, logging.WARNING))
        yield


@contextmanager
def _redirected(name: str, handler: logging.Handler, level: int) -> Iterator[None]:
    logger = logging.getLogger(name)
    handlers, propagate, level_before = logger.handlers, logger.propagate, logger.level
    logger.handlers, logger.propagate = [handler], False
    logger.setLevel(level)
    try:
        yield
    finally:
        logger.handlers, logger.propagate = handlers, propagate
        logger.setLevel(level_before)


def _is_news(record: logging.LogRecord) -> bool:
    """dbos warns twice of each cancelled task, which is how a study is meant to stop."""
    return not (record.name == "dbos" and str(record.msg).startswith("Asyncio task cancelled"))


def _add_trace(_logger: WrappedLogger, _method: str, event: EventDict) -> EventDict:
    return {**tracing.log_fields(), **event}


def _describe_exception(
    _logger: WrappedLogger, _method: str, event: EventDict, *, with_message: bool
) -> EventDict:
    """Give an exception's type and place. Its message may quote a customer's study."""
    given = event.pop("exc_info", None)
    error = sys.exception() if given is True else given[1] if isinstance(given, tuple) else given
    if isinstance(error, BaseException):
        event["exception"] = type(error).__name__
        event["stack"] = [
            f"{frame.filename}:{frame.lineno} in {frame.name}"
            for frame in traceback.extract_tb(error.__traceback__)
        ]
        if with_message:
            event["exception_message"] = str(error)
    return event
