"""Load, clique and overlap inequalities: valid for every schedule, and what lets a solver prove the big-M models."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pyomo.environ as pyo

from shopbound.data.instances.shops import Shop
from shopbound.data.instances.table_shops import TableShop
from shopbound.models.formulation import Model, set_values
from shopbound.models.plans import one_at_a_time
from shopbound.models.shops.parts import Operation, choices

# Larger shops get the makespan rows alone: the rows for single operations would outgrow the model.
_MOST_SEQUENCING_TERMS = 300_000


def add_load_and_clique_rows(m: Model, shop: Shop, precedes: Callable[[Operation, Operation], Any]) -> None:
    """A group is a set of operations that run one at a time. `precedes` is 1 if the first goes before the second."""
    groups = list(exclusive_groups(shop) if isinstance(shop, TableShop) else _job_shop_groups(shop))
    m.GROUPS = pyo.Set(initialize=range(len(groups)))
    small = sum(len(group) ** 2 for group in groups) <= _MOST_SEQUENCING_TERMS
    m.MEMBERS = pyo.Set(dimen=3, initialize=[(g, *member) for g in m.GROUPS for member in groups[g]] * small)

    @m.Constraint(m.GROUPS)
    def covers_group(m: Model, group: int) -> Any:
        head, time, tail = (np.array([table[a] for a in groups[group]]) for table in (m.head, m.least_time, m.tail))
        return m.makespan >= max(
            one_at_a_time(head, time) + tail.min().item(), one_at_a_time(tail, time) + head.min().item()
        )

    @m.Constraint(m.MEMBERS)
    def waits_for_earlier_work(m: Model, group: int, job: str, machine: str) -> Any:
        a = (job, machine)
        earlier = sum(m.least_time[b] * precedes(b, a) for b in groups[group] if b != a)
        return m.start[a] >= min(m.head[b] for b in groups[group]) + earlier

    @m.Constraint(m.MEMBERS)
    def leaves_time_for_later_work(m: Model, group: int, job: str, machine: str) -> Any:
        a = (job, machine)
        later = sum(m.least_time[b] * precedes(a, b) for b in groups[group] if b != a)
        return m.start[a] + m.least_time[a] + later + min(m.tail[b] for b in groups[group]) <= m.makespan


def add_overlap_rows(m: Model, shop: TableShop, precedes: Callable[[Operation, Operation], Any]) -> None:
    """For a flow shop on two machines: the makespan is at least all the work, less the time in which both are busy.

    `overlap[job, other]` is how long `job` is on the second machine while `other` is on the first.
    """
    first, second = shop.machines
    agreeing = [(shop.jobs[a], shop.jobs[b]) for pair in shop.conflicts.complement() for a, b in (pair, pair[::-1])]
    m.OVERLAPS = pyo.Set(dimen=2, initialize=[(j, k) for j, k in agreeing if m.time[j, second] and m.time[k, first]])
    m.overlap = pyo.Var(m.OVERLAPS, bounds=lambda m, j, k: (0, min(m.time[j, second], m.time[k, first])))

    @m.Constraint(m.OVERLAPS)
    def overlaps_later_jobs(m: Model, job: str, other: str) -> Any:
        if not m.time[job, first]:
            return pyo.Constraint.Skip
        return m.overlap[job, other] <= m.overlap[job, other].ub * precedes((job, first), (other, first))

    @m.Constraint(m.OPERATIONS)
    def overlaps_within_its_time(m: Model, job: str, machine: str) -> Any:
        pairs = ((job, other) if machine == second else (other, job) for other in m.JOBS)
        overlaps = [m.overlap[pair] for pair in pairs if pair in m.OVERLAPS]
        return sum(overlaps) <= m.time[job, machine] if overlaps else pyo.Constraint.Skip

    m.covers_work = pyo.Constraint(expr=m.makespan >= shop.times.sum().item() - sum(m.overlap.values()))


def assign_overlaps(m: Model, shop: TableShop, start: dict[Operation, Any]) -> None:
    def shared_time(a: Operation, b: Operation) -> float:
        return float(max(0, min(start[a] + m.time[a], start[b] + m.time[b]) - max(start[a], start[b])))

    first, second = shop.machines
    set_values(m.overlap, {(job, other): shared_time((job, second), (other, first)) for job, other in m.OVERLAPS})


def exclusive_groups(shop: TableShop) -> Iterator[list[Operation]]:
    """All operations of a clique of jobs, with one machine's operations of the jobs that conflict with all of it.

    The empty clique gives each machine's load. The others are the beginnings of a greedy clique around each job.
    """
    joined, seen = shop.conflicts.matrix(), set()
    for clique in [[], *greedy_cliques(shop)]:
        for size in range(bool(clique), len(clique) + 1):
            whole = np.isin(np.arange(len(shop.jobs)), clique[:size])
            for machine in np.eye(len(shop.machines), dtype=bool):
                members: Any = (whole[:, None] | joined[whole].all(axis=0).reshape(-1, 1) & machine) & (shop.times > 0)
                # With a single further job, that job's whole work is the better group.
                if members.any() and members.tobytes() not in seen and (members[~whole].sum() != 1 or not size):
                    seen.add(members.tobytes())
                    yield [(shop.jobs[j], shop.machines[i]) for j, i in np.argwhere(members)]


def _job_shop_groups(shop: Shop) -> Iterator[list[Operation]]:
    """The steps that only one machine can do, and all steps of a greedy clique of jobs."""
    options = choices(shop)
    cliques = {tuple(shop.jobs[job] for job in sorted(clique)) for clique in greedy_cliques(shop) if len(clique) > 1}
    yield from filter(
        None, ([a for a, times in options.items() if list(times) == [machine]] for machine in shop.machines)
    )
    yield from ([a for a in options if a[0] in clique] for clique in sorted(cliques))


def greedy_cliques(shop: Shop) -> Iterator[list[int]]:
    """For each job, a maximal clique that starts with it and prefers long jobs with many conflicts."""
    work, joined = shop.job_work, shop.conflicts.matrix()
    for job in np.flatnonzero(work):
        clique, candidates = [int(job)], joined[job] & (work > 0)
        while candidates.any():
            clique.append(int(np.argmax((work + joined @ (work * candidates)) * candidates)))
            candidates &= joined[clique[-1]]
        yield clique
