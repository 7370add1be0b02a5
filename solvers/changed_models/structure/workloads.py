"""What the user's binaries mean for the load of a machine or a resource: who does an operation, which jobs count.

Each row says that all the work which counts fits before a variable that no job which counts may pass. It takes the time
before the first operation, their lengths, and the time after the last.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from shopbound.data.instances.shops import Shop
from shopbound.solvers.changed_models.structure.terms import Column, Literal, Row, Task
from shopbound.solvers.changed_models.structure.translation import Translation


class _Ceiling(NamedTuple):
    """No job in `counts` ends later than the variable plus the margin, while its literal holds or it has none."""

    column: Column
    margin: float
    counts: dict[int, Literal | None]


class _Work(NamedTuple):
    head: float
    length: float
    tail: float
    literal: Literal | None


class Workloads:
    """`rows` hold for every solution. `decisions` are the binaries in them, and there are no rows without any."""

    def __init__(self, translation: Translation) -> None:
        self._translation, self.rows, self.decisions = translation, list[Row](), list[Column]()
        shop = translation.instance
        if not isinstance(shop, Shop) or not translation.binaries:
            return
        steps = shop.steps
        done = np.append(0, np.cumsum(steps.shortest))
        self._job = steps.job.tolist()
        self._heads = (shop.release[steps.job] + (done[:-1] - done[steps.first[steps.job]]) * shop.has_routes).tolist()
        self._rests = (done[steps.first[steps.job + 1]] - done[:-1] if shop.has_routes else steps.shortest).tolist()
        decisions = dict[Column, None]()
        for ceiling in _ceilings(translation):
            for tasks in self._resources():
                works = list(self._works(tasks, ceiling))
                if any(work.literal for work in works):
                    decisions |= {work.literal[0]: None for work in works if work.literal}
                    self.rows += _load_rows(works, ceiling, len(self.rows))
            for job, literal in ceiling.counts.items():
                if literal and steps.first[job] < steps.first[job + 1]:
                    alone = float(shop.release[job] + shop.job_work[job])
                    self.rows.append(_row({ceiling.column: -1.0}, ceiling.margin, [(literal, alone)]))
        self.decisions = list(decisions)

    def _resources(self) -> Iterator[list[Task]]:
        translation, on_machine = self._translation, defaultdict[int, list[Task]](list)
        steps = translation.instance.steps
        for step, machine in enumerate(steps.machine[steps.first_option[:-1]].tolist()):
            if time := translation.step_time(step):
                on_machine[machine].append(Task(("start", step), time))
        yield from on_machine.values()
        yield from translation.resources

    def _works(self, tasks: list[Task], ceiling: _Ceiling) -> Iterator[_Work]:
        """Of the tasks that lie within an operation, and count by one literal at most."""
        for (kind, step, *_), length, present in tasks:
            if kind == "start" and length <= self._translation.step_time(step) and self._job[step] in ceiling.counts:
                counts = ceiling.counts[self._job[step]]
                if not (present and counts) or present == counts:
                    yield _Work(self._heads[step], length, self._rests[step] - length, present or counts)


def _ceilings(translation: Translation) -> Iterator[_Ceiling]:
    """Those that cost something, and that are not below 0 even if no job counts."""
    found, binaries = defaultdict[Column, dict[int, tuple[float, Literal | None]]](dict), translation.binaries
    for terms, limit, _ in (*translation.rows, *translation.measures):
        times = sorted((column for column in terms if column not in binaries), key=terms.__getitem__)
        if len(times) != 2 or len(terms) > 3 or not math.isfinite(limit):
            continue
        above, below = times
        if below[0] == "completion" and above[0] == "variable" and terms[below] == -terms[above]:
            switch = next((column for column in terms if column in binaries), None)
            margin = (limit - max(0, terms[switch]) if switch else limit) / terms[below]
            found[above][below[1]] = margin, switch and (switch, int(terms[switch] > 0))
    for column, own in found.items():
        margin = max(margin for margin, _ in own.values())
        is_priced = translation.objective.terms.get(column, 0) > 0
        is_users = all(not literal or literal[0][0] == "variable" for _, literal in own.values())
        if len(own) > 1 and is_priced and is_users and translation.span(column)[0] + margin >= 0:
            yield _Ceiling(column, margin, {job: literal for job, (_, literal) in own.items()})


def _load_rows(works: list[_Work], ceiling: _Ceiling, number: int) -> Iterator[Row]:
    """Columns from 0 to 1 say whether any work counts, and which is the first and the last."""
    is_busy, terms = ("busy", number), {ceiling.column: -1.0}
    for work in works:
        yield _row({is_busy: -1.0}, 0, [(work.literal, 1)])
    for end in ("head", "tail"):
        shares = [(end, number, at) for at in range(len(works))]
        yield Row(dict.fromkeys(shares, -1.0) | {is_busy: 1.0}, 0)
        for share, work in zip(shares, works):
            yield _row({share: 1.0}, 0, [(work.literal, -1)])
            terms[share] = getattr(work, end)
    yield _row(terms, ceiling.margin, [(work.literal, work.length) for work in works])


def _row(terms: dict[Column, float], limit: float, literals: list[tuple[Literal | None, float]]) -> Row:
    """With a factor on each literal. None stands for one that always holds."""
    for literal, factor in literals:
        if literal:
            terms[literal[0]] = terms.get(literal[0], 0) + (factor if literal[1] else -factor)
        if not literal or not literal[1]:
            limit -= factor
    return Row({column: factor for column, factor in terms.items() if factor}, limit)
