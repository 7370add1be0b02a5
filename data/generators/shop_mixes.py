"""Random side constraints for a generated shop. There is always a schedule that keeps them all."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.random import Generator

from shopbound.data.errors import InputError
from shopbound.data.instances.arguments import require_objective
from shopbound.data.instances.objectives import BY_DUE_DATE, OBJECTIVES, SUMS
from shopbound.data.instances.shops import Shop
from shopbound.data.limits import JOBS, SETUP_CELLS
from shopbound.data.numbers import Number
from shopbound.data.operation import NO_ITEM, Operation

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
) -> Shop:
    """Release dates reach `spread` times the expected makespan. Setups and windows last about a step or two."""
    steps, count, machines = shop.steps, len(shop.jobs), len(shop.machines)
    require_objective(objective, OBJECTIVES, (), "job")
    if machines * families**2 > SETUP_CELLS or machines * downtime > JOBS:
        raise InputError("there are too many families or windows of downtime")
    step_time = max(1, round(float(steps.time.sum()) / max(1, len(steps.time))))
    span = int(steps.work.sum() / machines + steps.work.mean()) + 1
    release = rng.integers(round(spread * span), size=count, endpoint=True)
    changes: dict[str, Any] = {"objective": objective, "release": release}
    if objective in SUMS:
        changes["weights"] = rng.integers(1, _HEAVIEST, count, endpoint=True)
    if objective in BY_DUE_DATE:
        changes["due"] = release + steps.work + rng.integers(round(_DUE_SHARE * span), size=count, endpoint=True)
    if families:
        changes["families"] = names = [f"F{k + 1}" for k in rng.permutation(np.arange(count) % families)]
        size = len(set(names))
        changes["setups"] = rng.integers(1, step_time, (machines, size, size), endpoint=True) * (
            1 - np.eye(size, dtype=int)
        )
    starts = rng.integers(span, size=(machines, downtime))
    windows = np.stack((starts, starts + rng.integers(step_time, 3 * step_time, starts.shape)), axis=2)
    shop = shop.replace(**changes, downtime=dict(zip(shop.machines, windows.tolist())))
    chosen = sorted(rng.permutation(count)[: deadlines + fixed].tolist(), key=release.__getitem__)
    rows = dict(zip(chosen, _job_after_job(shop, chosen)))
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
            machine, length = (int(column[steps.first_option[step]]) for column in (steps.machine, steps.time))
            if machine in last:
                time = max(time, last[machine][1] + int(shop.setup_table[machine, last[machine][0], family[job]]))
            for begin, end in downtime.get(shop.machines[machine], ()):
                time = end if begin < time + length and time < end else time
            item = None if steps.item[step] == NO_ITEM else int(steps.item[step])
            rows.append(Operation(shop.jobs[job], shop.machines[machine], time, time + length, item))
            ends[job] = time = time + length
            last[machine] = family[job], time
        yield rows
