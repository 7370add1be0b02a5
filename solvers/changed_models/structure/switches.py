"""Rows that binaries switch off with a big M: implications, the disjunctions that two make, and their cliques.

A row is an implication only if its M is large enough for all values of its two times. Otherwise it stays a row.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain, compress, product
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from shopbound.data.instances.shops import Shop
from shopbound.data.numbers import Array
from shopbound.solvers.changed_models.structure.terms import Column, Literal, Row, Task
from shopbound.solvers.changed_models.structure.translation import Translation, difference
from shopbound.solvers.shops.network.conflicts import covering_cliques

# Beyond this many tasks, as with gaps that depend on both steps, the disjunctions stay pairs.
_MOST_TASKS = 4000
# An M that a rounding leaves short still switches its row off.
_ROUNDING = 1e-12


class Implication(NamedTuple):
    """If all literals hold, the time `early` plus the gap is at most the time `late`."""

    early: Column
    late: Column
    gap: float
    literals: tuple[Literal, ...]
    row: Row


class _Disjunction(NamedTuple):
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


def drop_idle(translation: Translation, implications: list[Implication]) -> list[Implication]:
    """Takes out those that hold for all values of their times, as when a fixed binary has switched them off."""
    spans = translation.spans
    is_idle = [bool(own.literals) and own.gap <= spans[own.late][0] - spans[own.early][1] for own in implications]
    translation.take_out([own.row for own in compress(implications, is_idle)], "never binding")
    return [own for own, idle in zip(implications, is_idle) if not idle]


def read_resources(translation: Translation, implications: list[Implication]) -> None:
    """Each disjunction's rows and switch give way to a resource that holds its two tasks."""
    switched = dict(_disjunctions(translation, implications))
    conditional = (disjunction for own in switched.values() for disjunction in own if disjunction.conditions)
    counts = Counter(chain.from_iterable(product(one[:2], conditions) for one, _, conditions in conditional))
    tasks, pairs, taken = dict[Task, int](), [], list[Row]()
    derived: dict[Column, tuple[Column, Column, int]] = {}
    for switch, disjunctions in switched.items():
        both = [_tasks_of(disjunction, counts) for disjunction in disjunctions]
        if all(both):
            pairs += [[tasks.setdefault(task, len(tasks)) for task in pair] for pair in both]
            taken += [side.row for disjunction in disjunctions for side in disjunction[:2]]
            one = disjunctions[0].one
            derived[switch] = one.early, one.late, 1 if (switch, 1) in one.literals else 0
    if derived:
        translation.derive(list(derived), partial(_switches, list(derived.values())))
    listed = list(tasks)
    if 0 < len(listed) <= _MOST_TASKS:
        stated = np.zeros((len(listed), len(listed)), dtype=bool)
        stated[tuple(np.array(pairs).T)] = True
        stated |= stated.T
        lengths = np.array([task.length for task in listed])
        _, group = connected_components(stated, directed=False)
        apart = _kept_apart(translation, listed) & (group[:, None] == group)
        pairs = list(covering_cliques(stated | apart, lengths, stated))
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


def _disjunctions(
    translation: Translation, implications: list[Implication]
) -> Iterator[tuple[Column, list[_Disjunction]]]:
    """The binaries that do nothing but say which of two times comes first, under one set of conditions or several."""
    rows = (translation.objective, *translation.rows, *translation.measures)
    uses, switched = (
        Counter(chain.from_iterable(row.terms for row in rows)),
        defaultdict[Column, list[Implication]](list),
    )
    for implication in implications:
        if implication.gap > 0 and implication.literals:
            # A condition stands in the rows of many pairs.
            switched[min(dict(implication.literals), key=uses.__getitem__)].append(implication)
    for switch, own in switched.items():
        sides: tuple[dict[frozenset[Literal], Implication], ...] = {}, {}
        for implication in own:
            is_on = (switch, 1) in implication.literals
            sides[is_on][frozenset(implication.literals).difference([(switch, int(is_on))])] = implication
        if uses[switch] != 2 * len(sides[0]) or sides[0].keys() != sides[1].keys():
            continue
        found = [_Disjunction(one, sides[1][conditions], conditions) for conditions, one in sides[0].items()]
        times = found[0].one[:2]
        are_opposite = all(one[:2] == times == (two.late, two.early) for one, two, _ in found)
        if are_opposite and all(column[0] == "variable" for one, _, _ in found for column, _ in one.literals):
            yield switch, found


def _tasks_of(disjunction: _Disjunction, counts: Counter[tuple[Column, Literal]]) -> tuple[Task, ...]:
    """A condition is that of the task in whose disjunctions it stands more often. Empty if a task would have two."""
    one, two, conditions = disjunction
    if not conditions:
        return Task(one.early, one.gap), Task(two.early, two.gap)
    by_lead = sorted(conditions, key=lambda literal: (counts[two.early, literal] - counts[one.early, literal], literal))
    if len(by_lead) == 2:
        return Task(one.early, one.gap, by_lead[0]), Task(two.early, two.gap, by_lead[1])
    if len(by_lead) > 2:
        return ()
    if counts[one.early, by_lead[0]] >= counts[two.early, by_lead[0]]:
        return Task(one.early, one.gap, by_lead[0]), Task(two.early, two.gap)
    return Task(one.early, one.gap), Task(two.early, two.gap, by_lead[0])


def _switches(switches: list[tuple[Column, Column, int]], value_of: Callable[[Column], float]) -> list[float]:
    """Each has the value that it is given with if its first time is the earlier. Both gaps are above 0."""
    return [on if value_of(early) < value_of(late) else 1 - on for early, late, on in switches]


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
