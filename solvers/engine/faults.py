"""Faults of our own that a run survives. The user reads a note; tests listen to the log, and fail."""

import logging

LOG = logging.getLogger("shopbound.faults")
LOG.addHandler(logging.NullHandler())


def fault(text: str) -> str:
    """Logs the text, and returns it."""
    LOG.error(text)
    return text
