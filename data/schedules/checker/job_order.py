"""The one order of all jobs that a schedule's machines keep, or the cycle that shows there is none."""

import heapq

import numpy as np

from shopbound.data.instances.instance import Instance
from shopbound.data.instances.orders import Orders
from shopbound.data.schedules.checker.timeline import Timeline
from shopbound.data.schedules.schedule import Schedule


def common_sequence(
    rows: Timeline, precedence: tuple[tuple[int, int], ...] = ()
) -> tuple[list[int], list[tuple[int, int, int]]]:
    """Returns (sequence, []) or ([], cycle).

    A step (a, b, machine) of the cycle has a before b on that machine, or by a precedence pair if it is -1.
    """
    count = len(rows.instance.jobs)
    order = np.argsort(rows.machine, kind="stable")
    job, machine = rows.job[order], rows.machine[order]
    follows = (machine[:-1] == machine[1:]) & (job[:-1] != job[1:])
    stated = np.array(precedence, dtype=np.int64).reshape(-1, 2)
    keys = np.concatenate((stated[:, 0] * count + stated[:, 1], job[:-1][follows] * count + job[1:][follows]))
    keys, first = np.unique(keys, return_index=True)
    reason = np.concatenate((np.full(len(stated), -1), machine[1:][follows]))[first]
    earlier, later = np.divmod(keys, count)

    waiting = np.bincount(later, minlength=count).tolist()
    first_arc, successors = np.searchsorted(earlier, np.arange(count + 1)).tolist(), later.tolist()
    completion = rows.completion().tolist()
    ready = sorted((completion[job], job) for job in range(count) if not waiting[job])
    sequence = []
    while ready:
        _, current = heapq.heappop(ready)
        sequence.append(current)
        for successor in successors[first_arc[current] : first_arc[current + 1]]:
            waiting[successor] -= 1
            if not waiting[successor]:
                heapq.heappush(ready, (completion[successor], successor))
    if len(sequence) == count:
        return sequence, []

    # Every job left waits for another job left, so walking backwards must close a cycle.
    arc_into = {b: (a, b, why) for a, b, why in zip(earlier.tolist(), successors, reason.tolist()) if waiting[a]}
    walk: dict[int, tuple[int, int, int]] = {}
    current = next(job for job in range(count) if waiting[job])
    while current not in walk:
        walk[current] = arc_into[current]
        current = walk[current][0]
    return [], list(walk.values())[list(walk).index(current) :][::-1]


def cycle_in_words(rows: Timeline, cycle: list[tuple[int, int, int]]) -> str:
    jobs, machines = rows.instance.jobs, rows.instance.machines
    steps = (
        f"{jobs[a]!r} " + (f"must precede {jobs[b]!r}" if on < 0 else f"is before {jobs[b]!r} on {machines[on]!r}")
        for a, b, on in cycle[:12]
    )
    return "no single order of the jobs fits all machines: " + ", ".join(steps) + ", ..." * (len(cycle) > 12)


def sequence_of(instance: Instance, schedule: Schedule) -> list[int]:
    """The positions of the jobs in the order that all machines keep; empty if there is no such order."""
    # Only among orders does precedence speak of the sequence. In a shop it speaks of times.
    return common_sequence(Timeline(instance, schedule), instance.precedence if isinstance(instance, Orders) else ())[0]
