"""How a new plan differs from the old one."""

from bisect import bisect_left
from fractions import Fraction
from typing import Any

import numpy as np

from shopbound.data import Schedule
from shopbound.data.instances.job_shop import JobShop
from shopbound.data.instances.shops import Shop
from shopbound.data.numbers import Array, plain_list
from shopbound.data.schedules.usage import job_ends
from shopbound.solvers.replanning.past import OldPlan


def old_lists(shop: Shop, old: OldPlan) -> list[Array]:
    """The steps that each machine had, in order."""
    steps = np.flatnonzero(old.option >= 0)
    machines = shop.steps.machine[old.option[steps]]
    order = np.lexsort((old.starts[steps], machines))
    return np.split(steps[order], np.flatnonzero(np.diff(machines[order])) + 1)


def moved_steps(shop: Shop, old: OldPlan, schedule: Schedule) -> Array:
    """Whether each step had a row, and now has another machine or start."""
    option, starts = schedule.options_and_starts(shop.steps)
    moved: Array = (old.option >= 0) & ((option != old.option) | (starts != old.starts))
    return moved


def resequenced_steps(shop: Shop, old: OldPlan, schedule: Schedule) -> Array:
    """Those on another machine, and the fewest that must be taken out of each list to leave the rest in order."""
    option, starts = schedule.options_and_starts(shop.steps)
    resequenced: Array = old.option >= 0
    for steps in old_lists(shop, old):
        staying = steps[option[steps] == old.option[steps]]
        resequenced[staying[_longest_rise(starts[staying].tolist())]] = False
    return resequenced


def _longest_rise(values: list[float]) -> list[int]:
    """The positions of a longest rising subsequence, by patience sorting."""
    tails, tops, before = list[float](), list[int](), list[int]()
    for position, value in enumerate(values):
        pile = bisect_left(tails, value)
        before.append(tops[pile - 1] if pile else -1)
        tails[pile : pile + 1] = [value]
        tops[pile : pile + 1] = [position]
    rise = tops[-1:]
    while rise and before[rise[-1]] >= 0:
        rise.append(before[rise[-1]])
    return rise


def listed_changes(shop: Shop, old: OldPlan, schedule: Schedule, unit: Fraction, lead: int) -> list[dict[str, Any]]:
    """A row for each step that is new or has moved. The shop is in whole units and `lead` ahead; the rows are not."""
    steps, (option, starts) = shop.steps, schedule.options_and_starts(shop.steps)
    is_new = (old.option < 0) & ~np.isin(np.arange(len(option)), steps.owner[shop.fixed_options])
    kinds = np.select(
        [
            old.is_displaced | ((old.option >= 0) & (option != old.option)),
            is_new,
            resequenced_steps(shop, old, schedule),
            moved_steps(shop, old, schedule),
        ],
        ["other machine", "new", "other place", "shifted"],
        "",
    )
    was, now = (
        plain_list((times * float(unit.numerator) - lead * unit.denominator) / unit.denominator)
        for times in (old.starts, starts)
    )
    changes = []
    for step in sorted(np.flatnonzero(kinds).tolist(), key=now.__getitem__):
        job, had_row = shop.jobs[steps.job[step]], old.option[step] >= 0
        labels = shop.labels.steps.get(job) if isinstance(shop, JobShop) else None
        changes.append(
            {
                "job": job,
                "step": labels[steps.item[step]] if labels else str(step - steps.first[steps.job[step]] + 1),
                "change": str(kinds[step]),
                "machine": shop.machines[steps.machine[option[step]]],
                "start": now[step],
                "old_machine": shop.machines[steps.machine[old.option[step]]] if had_row else None,
                "old_start": was[step] if had_row else None,
            }
        )
    return changes


def late_jobs(shop: Shop, schedule: Schedule) -> list[str]:
    rows = schedule.indexed_by(shop)
    ends = job_ends(shop, rows.among(np.flatnonzero(rows.job_index >= 0)))
    return [] if shop.due is None else [shop.jobs[job] for job in np.flatnonzero(ends > shop.due + 1e-9)]
