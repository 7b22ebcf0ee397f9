"""Structured events, silent until the host sets the level of the `introdet` logger to DEBUG."""

import logging
import os
from functools import partial

_logger = logging.getLogger("introdet")
is_logging = partial(_logger.isEnabledFor, logging.DEBUG)


def new_job_id() -> str:
    return os.urandom(6).hex()


def log(event: str, **fields: object) -> None:
    """Through the host's structlog setup if it has one, else as a line to that logger.

    Fields hold sizes, times and reasons, never entries or values.
    """
    if not is_logging():
        return
    import structlog  # most hosts never need its import time

    if structlog.is_configured():
        structlog.get_logger(_logger.name).debug(event, **fields)
    else:
        renderer = structlog.processors.KeyValueRenderer(key_order=["event"])
        structlog.wrap_logger(_logger, processors=[renderer]).debug(event, **fields)
