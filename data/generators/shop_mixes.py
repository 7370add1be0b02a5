"""Random side constraints for a generated shop. There is always a schedule that keeps them all."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.random import Generator

from shopbound.data.errors import InputError
from shopbound.data.generators.shop_ties import one_job_at_a_time
from shopbound.data.instances.objectives import DATED_TERMS, WEIGHTED_TERMS, as_objective, terms_of
from shopbound.data.instances.rules.common.windows import drawn_windows
from shopbound.data.instances.rules.pools import CREW, drawn_needs
from shopbound.data.instances.rules.precedence import drawn_assemblies
from shopbound.data.instances.rules.waits import drawn_waits
from shopbound.data.instances.shops import Shop
from shopbound.data.limits import JOBS, SETUP_CELLS
from shopbound.data.numbers import Number
from shopbound.data.operation import NO_ITEM, Operation
from shopbound.data.wording import option

# Due dates lie between a job's own time and this share of the expected makespan, so that many jobs are late.
_DUE_SHARE = 0.9
_DEADLINE_SLACK = 1.1
_HEAVIEST = 5


def with_side_constraints(
    rng: Generator,
    shop: Shop,
    objective: str = "makespan",
    spread: float = 0.0,
    families: int = 0,
    downtime: int = 0,
    deadlines: int = 0,
    fixed: int = 0,
    min_wait: int = 0,
    max_wait: int | None = None,
    blocking: int = 0,
    assemblies: int = 0,
    crew: int = 0,
    absences: int = 0,
    breaks: int = 0,
) -> Shop:
    """Release dates reach `spread` times the expected makespan. Setups and windows last about a step or two."""
    steps, count, machines = shop.steps, len(shop.jobs), len(shop.machines)
    terms = terms_of(as_objective(objective)).keys()
    if machines * families**2 > SETUP_CELLS or machines * (downtime + breaks) + absences > JOBS:
        raise InputError("there are too many families or windows")
    if absences and not crew:
        raise InputError(f"absences need a crew; add {option('crew')}")
    step_time = max(1, round(float(steps.time.sum()) / max(1, len(steps.time))))
    span = int(steps.work.sum() / machines + steps.work.mean()) + 1
    release = rng.integers(round(spread * span), size=count, endpoint=True)
    changes: dict[str, Any] = {"objective": objective, "release": release}
    if terms & set(WEIGHTED_TERMS):
        changes["weights"] = rng.integers(1, _HEAVIEST, count, endpoint=True)
    if terms & set(DATED_TERMS):
        changes["due"] = release + steps.work + rng.integers(round(_DUE_SHARE * span), size=count, endpoint=True)
    if families:
        changes["families"] = names = [f"F{k + 1}" for k in rng.permutation(np.arange(count) % families)]
        size = len(set(names))
        changes["setups"] = rng.integers(1, step_time, (machines, size, size), endpoint=True) * (
            1 - np.eye(size, dtype=int)
        )
    windows = drawn_windows(rng, (machines, downtime), span, step_time)
    shop = shop.replace(**changes, downtime=dict(zip(shop.machines, windows)))
    chosen = sorted(rng.permutation(count)[: deadlines + fixed].tolist(), key=release.__getitem__)
    ties: dict[str, Any] = {}
    if min_wait or max_wait is not None:
        ties |= drawn_waits(rng, shop, min_wait, max_wait)
    if blocking:
        ties["blocking"] = rng.permutation(machines)[:blocking].tolist()
    if assemblies:
        ties["precedence"] = drawn_assemblies(rng, shop, assemblies, chosen)
    if crew:
        absent = [[*window, 1] for window in drawn_windows(rng, (1, absences), span, step_time)[0]]
        ties |= {"capacities": {CREW: crew}, "absences": {CREW: absent}}
        ties["needs"] = drawn_needs(rng, shop)
    if breaks:
        ties["breaks"] = dict(zip(shop.machines, drawn_windows(rng, (machines, breaks), span, step_time)))
    shop = shop.replace(**ties) if ties else shop
    rows = dict(zip(chosen, (one_job_at_a_time if ties else _job_after_job)(shop, chosen)))
    order = [job for job in rng.permutation(chosen).tolist() if rows[job]]
    return shop.replace(
        deadline={shop.jobs[job]: math.ceil(_DEADLINE_SLACK * rows[job][-1].end) for job in order[:deadlines]},
        fixed=[rows[job][rng.integers(len(rows[job]))] for job in order[deadlines:]],
    )


def _job_after_job(shop: Shop, jobs: list[int]) -> Iterator[list[Operation]]:
    """The rows of each job, behind those before it. The shop's other jobs can then follow."""
    steps, downtime, family = shop.steps, shop.downtime, shop.family_index
    last: dict[int, tuple[int, Number]] = {}
    ends: dict[int, Number] = {}
    for job in jobs:
        time, rows = (
            max([shop.release[job].item(), *(end for k, end in ends.items() if (job, k) in shop.conflicts)]),
            [],
        )
        for step in range(steps.first[job], steps.first[job + 1]):
            machine, length = (column[steps.first_option[step]].item() for column in (steps.machine, steps.time))
            if machine in last:
                time = max(time, last[machine][1] + int(shop.setup_table[machine, last[machine][0], family[job]]))
            for begin, end in downtime.get(shop.machines[machine], ()):
                time = end if begin < time + length and time < end else time
            item = None if steps.item[step] == NO_ITEM else int(steps.item[step])
            rows.append(Operation(shop.jobs[job], shop.machines[machine], time, time + length, item))
            ends[job] = time = time + length
            last[machine] = family[job], time
        yield rows
