"""One run on one instance, and files of such runs."""

import csv
import json
from typing import NamedTuple

OURS = "auto"
_NUMBERS = ("objective", "bound", "best", "lower", "seconds", "megabytes")


class Row(NamedTuple):
    """
    Attributes:
        draw: The number of a fresh draw; empty for a fixed instance.
        best, lower: The published values.
        megabytes: The peak of the family's process so far.
        digest: Of the schedule, under a work limit.
        remark: An error, or the notes of the result.
    """

    family: str
    instance: str
    draw: str = ""
    solver: str = OURS
    commit: str = ""
    status: str = "error"
    objective: float | None = None
    bound: float | None = None
    best: float | None = None
    lower: float | None = None
    seconds: float | None = None
    megabytes: int | None = None
    digest: str = ""
    remark: str = ""

    @property
    def is_proven(self):
        return self.status in ("optimal", "infeasible")


def read_rows(path):
    with path.open(newline="", encoding="utf-8") as file:
        lines = list(csv.DictReader(file))
    return [Row(**line | {key: json.loads(line[key] or "null") for key in _NUMBERS}) for line in lines]


def write_rows(rows, path):
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, lineterminator="\n").writerows([Row._fields, *rows])


def of_family(rows, family, solver=OURS):
    return [row for row in rows if (row.family, row.solver) == (family.name, solver)]


def paired(rows, others):
    """For each instance that both have."""
    by_name = {row.instance: row for row in others}
    return [(row, by_name[row.instance]) for row in rows if row.instance in by_name]


def excess(value, reference):
    """As a share of the larger of the two, so that it is defined at 0 and for a negative lateness."""
    return 0.0 if value == reference else (value - reference) / max(abs(value), abs(reference))
