"""Advice in the terms of the interface that is in use: a flag on the command line, a keyword in Python."""

import shlex
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar

_IS_COMMAND_LINE = ContextVar("is_command_line", default=False)
# The keywords whose flags are not just their names with dashes.
_FLAGS = {"columns": "column", "capacities": "capacity", "ignore_sheets": "ignore-sheet"}


@contextmanager
def on_the_command_line() -> Iterator[None]:
    """Within the block, and in the threads that work for it, messages name flags."""
    token = _IS_COMMAND_LINE.set(True)
    try:
        yield
    finally:
        _IS_COMMAND_LINE.reset(token)


def worded(*, python: str, command_line: str) -> str:
    return command_line if _IS_COMMAND_LINE.get() else python


def option(keyword: str, value: object = ...) -> str:
    """An argument as the user would type it. Without a value it is only named.

    Examples:
        >>> from shopbound.data.wording import on_the_command_line, option
        >>> option("columns", {"Work Ctr": "machine"})
        "columns={'Work Ctr': 'machine'}"
        >>> with on_the_command_line():
        ...     option("columns", {"Work Ctr": "machine"}), option("permutation", False)
        ("--column 'Work Ctr=machine'", '--non-permutation')
    """
    if not _IS_COMMAND_LINE.get():
        return f"{keyword}={'...' if value is ... else repr(value)}"
    flag = _FLAGS.get(keyword, keyword.replace("_", "-"))
    if value is ... or isinstance(value, bool):
        return f"--non-{flag}" if value is False else f"--{flag}"
    if isinstance(value, Mapping):
        return " ".join(f"--{flag} {shlex.quote(f'{key}={entry}')}" for key, entry in value.items())
    return f"--{flag} {shlex.quote(str(value))}"


def one_of(keyword: str, *values: object) -> str:
    """The same for a choice among values."""
    options = [option(keyword, value) for value in values]
    return " or ".join(filter(None, [", ".join(options[:-1]), options[-1]]))


def as_column(meaning: str, header: str = "HEADER") -> str:
    """The argument that gives a column of a table its meaning."""
    return option("ignore", header) if meaning == "ignore" else option("columns", {header: meaning})
