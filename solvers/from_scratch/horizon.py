"""A time by which some best schedule of a shop with further rows has ended, even if the model states none.

Take any solution. Keep its integers, the order of its operations and every variable that cannot hold an operation back.
Move the others to the earliest that their rows allow. That keeps each row in which they stand with a positive factor,
and costs nothing if no cost falls with them. Each is then reached from some date by a path of gaps, with no variable
twice. So the latest date plus each variable's greatest gap will do, if every row that holds one back is such a gap.
"""

import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from shopbound.solvers.backends.backend import Backend
from shopbound.solvers.backends.program import Program
from shopbound.solvers.changed_models.structure.terms import Column, Row
from shopbound.solvers.engine import Budget

Span = Callable[[Column], tuple[float, float]]


def extra_time(rows: list[Row], objective: Row, span: Span, is_free: Callable[[Column], bool]) -> float:
    """Beyond the shop's own horizon. Infinite if that argument fails.

    A column `is_free` if it is continuous and has no upper end.
    """
    pushing = defaultdict[Column, list[Row]](list)
    for row in rows:
        for column in (column for column, factor in row.terms.items() if factor < 0):
            pushing[column].append(row)
    columns = dict.fromkeys(column for row in (objective, *rows) for column in row.terms)
    moved = [column for column in columns if column[0] in ("start", "completion")]
    is_moved = set(moved)
    for column in moved:
        for row in pushing[column]:
            added = [c for c, factor in row.terms.items() if factor > 0 and c not in is_moved and is_free(c)]
            is_moved.update(added)
            moved += added
    if any(objective.terms.get(column, 0) < 0 for column in moved):
        return math.inf
    lows = [span(column)[0] for column in moved]
    if -math.inf in lows:
        return math.inf
    date, gaps = max([0, *lows]), dict[Column, float]()
    for column in moved:
        for terms, limit, _ in pushing[column]:
            ahead = [factor for other, factor in terms.items() if factor > 0 and other in is_moved]
            behind = [other for other, factor in terms.items() if factor < 0 and other in is_moved]
            others = (own for own in terms.items() if own[0] != column and not (own[1] > 0 and own[0] in is_moved))
            most = (sum(factor * span(other)[factor > 0] for other, factor in others) - limit) / -terms[column]
            if not ahead:
                date = max(date, most)
            elif ahead == [-terms[column]] and len(behind) == 1:
                gaps[column] = max(gaps.get(column, 0), most)
            else:
                return math.inf
    return date + sum(gaps.values())


def bound_beyond(horizon: float, jobs: int, rows: list[Row], objective: Row, span: Span) -> float:
    """Where that fails: the least that an LP of these rows lets a solution cost in which some job ends later."""
    ends = [("completion", job) for job in range(jobs)]
    columns = list(dict.fromkeys([*ends, *(column for row in (objective, *rows) for column in row.terms)]))
    lower, upper = np.array(list(map(span, columns))).T
    program = Program.of([objective.terms.get(column, 0) for column in columns], lower, upper, offset=-objective.limit)
    program = program.with_terms({column: at for at, column in enumerate(columns)}, [row[:2] for row in rows])
    least = math.inf
    for job in range(jobs):
        late = replace(program, lower=np.where(np.arange(len(columns)) == job, horizon, lower))
        least = min(least, Backend(late).solve(Budget(math.inf)).bound)
        if least == -math.inf:
            break
    return least
