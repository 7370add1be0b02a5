"""The shop that a past leaves to plan.

It has only the open steps, and none of them can start before `now`. A job with none left has no work, and so
completes at its release date, which is its real end.

Some rules tie the rest to a step that has run. The checker tests those by itself. For a solver, a part of that step
stays in the shop as a fixed row, a *stub*.
"""

from typing import Any, NamedTuple

import numpy as np

from shopbound.data.instances.job_shop import JobShop
from shopbound.data.instances.rules.machine_time import flattened
from shopbound.data.instances.rules.pools import listed_needs
from shopbound.data.instances.rules.waits import listed_waits
from shopbound.data.instances.shops import Shop
from shopbound.data.numbers import Array, Number, common_unit, plain_list
from shopbound.data.operation import Operation
from shopbound.data.schedules.past import GONE, Fact, Past


class Stub(NamedTuple):
    """`row` stands for the fact, and works for `time`."""

    fact: Fact
    row: Operation
    time: Number


class Stubs(NamedTuple):
    """What stays of the past.

    Attributes:
        ties: Those that stay in their jobs, in the order of their steps: for a maximum time lag, for blocking or for
            the job order.
        anchors: Those that are jobs of their own: for a setup or for the makespan.
        waived: The jobs whose maximum time lag from their last fact is given up.
    """

    ties: tuple[Stub, ...] = ()
    anchors: tuple[Stub, ...] = ()
    waived: frozenset[int] = frozenset()

    @property
    def rows(self) -> list[Operation]:
        return [stub.row for stub in (*self.ties, *self.anchors)]


NO_STUBS = Stubs()


def rest_of(past: Past, stubs: Stubs = NO_STUBS) -> Shop:
    changes = _work(past, stubs) | _dates(past, stubs) | _rules(past, stubs) | _lost_time(past, stubs)
    rest: Shop = past.shop.replace(**changes)
    # What counts as a sliver must not depend on which of the past's times the rest still has.
    return rest.with_fields(finest_step=np.array([float(past.resolution)])) if rest.forbids_slivers else rest


def _work(past: Past, stubs: Stubs) -> dict[str, Any]:
    whole: Any = past.shop
    steps, closed = whole.steps, np.flatnonzero(~past.is_open)
    jobs = {"jobs": [*whole.jobs, *(stub.row.job for stub in stubs.anchors)]}
    if isinstance(whole, JobShop):
        routes: list[list[Any]] = [list(route) for route in whole.routes]
        for job, item in zip(steps.job[closed].tolist(), steps.item[closed].tolist()):
            routes[job][item] = dict.fromkeys(routes[job][item], 0)
        for fact, row, time in stubs.ties:
            routes[fact.job][row.item or 0] = {row.machine: time}
        return jobs | {"routes": routes + [[{row.machine: time}] for _, row, time in stubs.anchors]}
    times = np.pad(whole.times.astype(float), ((0, len(stubs.anchors)), (0, 0)))
    times[steps.job[closed], steps.machine[closed]] = 0
    for fact, _, time in stubs.ties:
        times[fact.job, fact.machine] = time
    for job, (fact, _, time) in enumerate(stubs.anchors, len(whole.jobs)):
        times[job, fact.machine] = time
    return jobs | {"times": times}


def _dates(past: Past, stubs: Stubs) -> dict[str, Any]:
    """An anchor costs nothing: it has no weight, and is less late than any job."""
    whole, count, ready = past.shop, len(stubs.anchors), np.array(past.ready, dtype=float)
    release = np.maximum(ready, 0)
    for fact, row, _ in reversed(stubs.ties):
        release[fact.job] = row.start
    dates = {"release": np.pad(release, (0, count)), "weights": np.pad(whole.weights, (0, count))}
    if whole.earliness_weights is not None:
        dates["earliness_weights"] = np.pad(whole.earliness_weights, (0, count))
    if whole.due is not None:
        # A job that ended before time 0 completes at 0 here, and keeps its lateness.
        due = whole.due - np.minimum(ready, 0)
        dates["due"] = np.append(due, [due.max() + stub.row.end for stub in stubs.anchors])
    if whole.deadline is not None:
        dates["deadline"] = np.append(np.where(past.has_work, whole.deadline, np.inf), [np.inf] * count)
    return dates


def _rules(past: Past, stubs: Stubs) -> dict[str, Any]:
    whole, blank = past.shop, [None] * len(stubs.anchors)
    is_kept = past.is_open.copy()
    is_kept[[stub.fact.step for stub in stubs.ties]] = True
    kept = np.flatnonzero(is_kept)
    steps = whole.steps._replace(first=np.searchsorted(kept, whole.steps.first))
    least, greatest = _waits(past, stubs)
    # A maximum lag is between two steps, and does not reach across one that was done out of turn.
    greatest[:-1][~is_kept[1:]] = np.inf
    families = list(whole.families or whole.jobs)
    fixed = (row for row, step in zip(whole.fixed, whole.steps.owner[whole.fixed_options]) if past.is_open[step])

    def still_waits(job: int) -> bool:
        """A started job waits for its parts with what is left of it. Those that are complete are in its ready time."""
        return job not in past.last_of_job or bool(past.has_work[job] and past.parts_done[job] == np.inf)

    rules: dict[str, Any] = {
        "families": families + [families[stub.fact.job] for stub in stubs.anchors],
        "resources": [*whole.resources, *blank],
        "conflicts": list(whole.stated_conflicts) if blank else whole.stated_conflicts,
        "precedence": [pair for pair in whole.precedence if still_waits(pair[1])],
        "fixed": [*fixed, *stubs.rows],
        "min_wait": [*(listed_waits(least[kept], steps, 0) or ()), *blank] if least.any() else None,
    }
    if whole.greatest_waits is not None:
        rules["max_wait"] = [*(listed_waits(greatest[kept], steps, np.inf) or ()), *blank]
    if whole.need_table is not None:
        needs = (whole.need_table * past.is_open[:, None])[kept]
        rules["needs"] = [*(listed_needs(needs, tuple(whole.capacities), steps) or ()), *blank]
    return rules


def _waits(past: Past, stubs: Stubs) -> tuple[Array, Array]:
    """The least and the greatest after each step. From a stub they count from its end, and not from its fact's."""
    least, greatest = (limits.astype(float) for limits in past.shop.wait_limits)
    for fact, row, _ in stubs.ties:
        leads_on = past.has_work[fact.job] and past.last_of_job[fact.job] is fact
        least[fact.step] = _difference(past.ready[fact.job], row.end) if leads_on else 0
        if not leads_on or fact.job in stubs.waived:
            greatest[fact.step] = np.inf
        elif greatest[fact.step] < np.inf:
            greatest[fact.step] = past.exact(greatest[fact.step] + fact.end - row.end)
    return least, greatest


def _lost_time(past: Past, stubs: Stubs) -> dict[str, Any]:
    """Running work takes its machine and its pools. What was lost before then no longer matters."""
    whole, now, rows = past.shop, past.now, stubs.rows
    free = {whole.machines[fact.machine]: fact.end for fact in past.running}
    downtime = [(name, max(begin, free.get(name, now)), end) for name, begin, end in flattened(whole.downtime)]
    for name, until in free.items():
        own = [row for row in rows if row.machine == name and row.end > now]
        edges = [now, *sorted(edge for row in own for edge in (row.start, row.end)), until]
        downtime += [(name, begin, end) for begin, end in zip(edges[::2], edges[1::2])]
    absences = flattened(whole.absences)
    for fact in past.running:
        needs = () if whole.need_table is None or fact.step == GONE else whole.need_table[fact.step].tolist()
        pieces = _working_pieces(past, fact) if any(needs) else []
        absences += [(pool, *piece, units) for pool, units in zip(whole.capacities, needs) for piece in pieces]
    return {"downtime": [row for row in downtime if row[1] < row[2]], "absences": absences}


def _working_pieces(past: Past, fact: Fact) -> list[tuple[Number, Number]]:
    whole = past.shop
    breaks = [] if whole.break_windows is None else whole.break_windows[whole.break_machines == fact.machine].ravel()
    edges = plain_list(np.clip(np.concatenate(([past.now], breaks, [fact.end])), past.now, fact.end))
    return [(begin, end) for begin, end in zip(edges[::2], edges[1::2]) if begin < end]


def _difference(later: float, earlier: float) -> float:
    """Without the noise that a float's difference has when the times are much larger than it."""
    unit = common_unit([np.array([later, earlier])])
    return float(round((later - earlier) / unit) * unit)
