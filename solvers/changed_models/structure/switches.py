"""Rows that binaries switch off with a big M: implications, the disjunctions that two make, and their cliques.

A row is an implication only if its M is large enough for all values of its two times. Otherwise it stays a row.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from shopbound.data.instances.shops import Shop
from shopbound.data.numbers import Array
from shopbound.solvers.changed_models.structure.terms import Column, Literal, Row, Task
from shopbound.solvers.changed_models.structure.translation import Translation, difference
from shopbound.solvers.shops.network.conflicts import covering_cliques

# Beyond this many tasks, as with gaps that depend on both steps, the disjunctions stay pairs.
_MOST_TASKS = 4000
# An M that a rounding leaves short still switches its row off.
_ROUNDING = 1e-12
# More rows than any switch stands in.
_MANY_USES = 10


class Implication(NamedTuple):
    """If all literals hold, the time `early` plus the gap is at most the time `late`."""

    early: Column
    late: Column
    gap: float
    literals: tuple[Literal, ...]
    row: Row


class _Disjunction(NamedTuple):
    switch: Column
    one: Implication
    two: Implication
    conditions: frozenset[Literal]


def implications_of(translation: Translation) -> list[Implication]:
    """Also the plain lags, which have no literals."""
    found, spans, binaries = [], translation.spans, translation.binaries
    for row in translation.rows:
        early = late = None
        switches = []
        for column, factor in row.terms.items():
            if column in binaries:
                switches.append((column, factor))
            elif factor > 0 and early is None:
                early = column
            elif factor < 0 and late is None:
                late = column
            else:
                break
        else:
            if early in spans and late in spans and row.terms[early] == -row.terms[late]:
                size, limit = row.terms[early], row.limit
                for _, factor in switches:
                    limit = difference(limit, factor) if factor > 0 else limit
                relief = min((abs(factor) for _, factor in switches), default=np.inf)
                if (
                    limit + relief * (1 + _ROUNDING) >= size * (spans[early][1] - spans[late][0]) < np.inf
                    or not switches
                ):
                    literals = tuple((column, int(factor > 0)) for column, factor in switches)
                    found.append(Implication(early, late, -limit / size, literals, row))
    return found


def join_complements(translation: Translation) -> None:
    """Two binaries that add up to 1 and switch a row each, as those of a GDP do, are one."""
    uses, halves = _uses(translation), defaultdict[frozenset[Column], list[Row]](list)
    for row in translation.rows:
        is_pair = len(row.terms) == 2 and set(row.terms.values()) == {row.limit} and abs(row.limit) == 1
        if is_pair and all(c[0] == "variable" and c in translation.binaries and uses[c] == 3 for c in row.terms):
            halves[frozenset(row.terms)].append(row)
    complement, taken = {}, set[int]()
    for columns, rows in halves.items():
        kept, dropped = sorted(columns)
        if {row.limit for row in rows} == {1, -1} and len(rows) == 2:
            complement[dropped] = kept
            taken.update(map(id, rows))
            translation.derive([dropped], partial(_complement, kept))
            translation.note(rows, "a disjunction")
    if not complement:
        return
    rewritten = []
    for row in (row for row in translation.rows if id(row) not in taken):
        terms, limit = dict(row.terms), row.limit
        for column in row.terms.keys() & complement.keys():
            factor = terms.pop(column)
            terms[complement[column]] = terms.get(complement[column], 0) - factor
            limit = difference(limit, factor)
        rewritten.append(Row({column: factor for column, factor in terms.items() if factor}, limit, row.family))
    translation.rows = rewritten


def _complement(column: Column, value_of: Callable[[Column], float]) -> list[float]:
    return [1 - value_of(column)]


def _uses(translation: Translation) -> Counter[Column]:
    """In how many rows each column stands. One that has a cost or measures one is never taken for a mere switch."""
    uses = Counter(column for row in translation.rows for column in row.terms)
    for row in (translation.objective, *translation.measures):
        uses.update(dict.fromkeys(row.terms, _MANY_USES))
    return uses


def read_resources(translation: Translation, implications: list[Implication]) -> None:
    """Each disjunction's rows and switch give way to a resource that holds its two tasks."""
    disjunctions = list(_disjunctions(translation, implications))
    # A task is present under the conditions that all of its disjunctions have.
    shared: dict[tuple[Column, float], frozenset[Literal]] = {}
    for _, one, two, conditions in disjunctions:
        for key in ((one.early, one.gap), (two.early, two.gap)):
            shared[key] = shared.get(key, conditions) & conditions
    tasks, pairs, taken = dict[Task, int](), [], list[Row]()
    for switch, one, two, conditions in disjunctions:
        first, second = shared[one.early, one.gap], shared[two.early, two.gap]
        if first | second == conditions and len(first) <= 1 and len(second) <= 1:
            both = Task(one.early, one.gap, *first), Task(two.early, two.gap, *second)
            pairs.append([tasks.setdefault(task, len(tasks)) for task in both])
            taken += [one.row, two.row]
            translation.derive([switch], partial(_switch, one, two, dict(one.literals)[switch]))
    listed = list(tasks)
    if 0 < len(listed) <= _MOST_TASKS:
        stated = np.zeros((len(listed), len(listed)), dtype=bool)
        stated[tuple(np.array(pairs).T)] = True
        stated |= stated.T
        lengths = np.array([task.length for task in listed])
        pairs = list(covering_cliques(stated | _kept_apart(translation, listed), lengths, stated))
    translation.resources += [[listed[task] for task in clique] for clique in pairs]
    translation.take_out(taken, "a resource")


def load_rows(translation: Translation, implications: list[Implication]) -> Iterator[Row]:
    """If every task of a resource that is present ends by one time, their lengths add up to no more than that.

    The rows follow from the others, but without them an LP sees nothing of optional tasks.
    """
    following = defaultdict[Column, list[Implication]](list)
    for implication in implications:
        if len(implication.literals) <= 1 and implication.gap >= 0:
            following[implication.early].append(implication)
    for tasks in translation.resources:
        if not any(task.present for task in tasks):
            continue
        opening = min(translation.spans[task.column][0] for task in tasks)
        for column in sorted(set.intersection(*(_times_after(task, following) for task in tasks))):
            terms, limit = {column: -1.0}, -min(opening, translation.spans[column][0])
            for _, length, present in tasks:
                if present:
                    terms[present[0]] = terms.get(present[0], 0) + (length if present[1] else -length)
                if not present or not present[1]:
                    limit = difference(limit, length)
            yield Row(terms, limit)


def _times_after(task: Task, following: dict[Column, list[Implication]]) -> set[Column]:
    """Those that are no sooner than the task's end, whenever it is present."""
    distances, reached = {task.column: 0.0}, [task.column]
    for column in reached:
        for _, late, gap, literals, _ in following.get(column, ()):
            if late not in distances and literals in ((), (task.present,)):
                distances[late] = distances[column] + gap
                reached.append(late)
    return {column for column, distance in distances.items() if distance >= task.length}


def _disjunctions(translation: Translation, implications: list[Implication]) -> Iterator[_Disjunction]:
    uses, switched = _uses(translation), defaultdict[Column, list[Implication]](list)
    for implication in implications:
        own = [column for column, _ in implication.literals if uses[column] == 2]
        if len(own) == 1 and implication.gap > 0 and all(column[0] == "variable" for column, _ in implication.literals):
            switched[own[0]].append(implication)
    for switch, both in switched.items():
        if len(both) == 2:
            one, two = both
            is_opposite = (one.early, one.late) == (two.late, two.early)
            if is_opposite and set(one.literals) ^ set(two.literals) == {(switch, 0), (switch, 1)}:
                yield _Disjunction(switch, one, two, frozenset(one.literals).intersection(two.literals))


def _switch(one: Implication, two: Implication, on: int, value_of: Callable[[Column], float]) -> list[float]:
    """On for the row that has more room."""
    lead = value_of(one.late) - value_of(one.early)
    return [on if lead - one.gap >= -lead - two.gap else 1 - on]


def _kept_apart(translation: Translation, tasks: list[Task]) -> Array:
    """The pairs that the shop itself keeps from overlapping: those within steps of one machine, or of one job."""
    machine, job = np.full((2, len(tasks)), np.nan)
    for at, task in enumerate(tasks):
        if task.column[0] == "start" and task.length <= translation.step_time(task.column[1]):
            steps = translation.instance.steps
            machine[at] = steps.machine[steps.first_option[task.column[1]]]
            job[at] = steps.job[task.column[1]] if isinstance(translation.instance, Shop) else np.nan
    columns = np.array([task.column[1] for task in tasks])
    apart: Array = ((machine[:, None] == machine) | (job[:, None] == job)) & (columns[:, None] != columns)
    return apart
