"""OR-Library's one-machine weighted tardiness files: for each instance all times, all weights, then all due dates."""

import re
from collections.abc import Sequence
from itertools import islice

import numpy as np

from shopbound.data.errors import InputError, brief
from shopbound.data.files.draft import Draft
from shopbound.data.files.lines import numbered
from shopbound.data.numbers import Array
from shopbound.data.wording import option

_NAME = re.compile(r"wt[-_]?([0-9]+)", re.I)
# Potts and Van Wassenhove draw the weights up to 10. The file itself does not say how many jobs an instance has.
_HEAVIEST, _FEWEST_JOBS = 10, 4


def tardiness_blocks(text: str, name: str, objective: str | None, assume: Sequence[str]) -> Array | None:
    """By instance, kind of number and job; None if the file is not of this layout."""
    stated = [int(word.removesuffix("-jobs")) for word in assume if word.endswith("-jobs")]
    named = _NAME.fullmatch(name)
    if not (stated or named or objective == "total-tardiness") or not re.fullmatch(r"[0-9\s]+", text):
        return None
    numbers = np.array(text.split(), dtype=float)
    if stated:
        if not stated[0] or len(numbers) % (3 * stated[0]):
            raise InputError(f"the file has {len(numbers):,} numbers, which are not three for each of {stated[0]} jobs")
        return numbers.reshape(-1, 3, stated[0])
    if named and int(named[1]) and not len(numbers) % (3 * int(named[1])):
        return numbers.reshape(-1, 3, int(named[1]))
    # A file whose first line is shorter than its second begins with its sizes.
    first, second, *_ = [len(line.split()) for _, line in islice(numbered(text), 2)] * 2
    sizes = np.arange(_FEWEST_JOBS, len(numbers) // 3 + 1)
    fitting = [
        blocks
        for size in sizes[len(numbers) % (3 * sizes) == 0].tolist()
        if (blocks := numbers.reshape(-1, 3, size))[:, :2].all()
        and blocks[:, 1].max() <= _HEAVIEST < blocks[:, 0].max()
    ]
    if first < second or first == 2 or (len(numbers) % 3 and not named):
        return None
    if len(fitting) != 1:
        raise InputError(
            "if the file lists all times, then all weights, then all due dates, add "
            f"{option('assume', 'N-jobs')} with the number of "
            "jobs in an instance; a plain matrix has no due dates"
        )
    return fitting[0]


def tardiness_draft(blocks: Array, problem: str | None, instance: int | str | None) -> Draft:
    count = len(blocks)
    if instance is None and count > 1:
        raise InputError(
            f"the file holds {count} instances; choose one with {option('instance', 1)}, or another up to {count}"
        )
    if str(instance or 1) not in map(str, range(1, count + 1)):
        raise InputError(f"there is no instance {brief(instance)}: the file holds {count}, counted from 1")
    times, weights, due = blocks[int(instance or 1) - 1]
    arguments = {"times": times[:, None], "weights": weights, "due": due, "objective": "total-tardiness"}
    return Draft(problem or "orders", arguments, [f"read as {len(times)} times, weights and due dates on one machine"])
