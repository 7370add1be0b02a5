"""Rows that keep any waits, blocking, crews and breaks, so that a generated shop's deadlines can be met."""

from collections.abc import Iterator

import numpy as np

from shopbound.data.instances.rules.common.windows import flattened
from shopbound.data.instances.shops import Shop
from shopbound.data.numbers import Number, plain
from shopbound.data.operation import NO_ITEM, Operation


def one_job_at_a_time(shop: Shop, jobs: list[int]) -> Iterator[list[Operation]]:
    """The rows of each job: alone in the shop, with its least waits, and clear of every window."""
    steps = shop.steps
    time: Number = 0
    windows = sorted(row[1:3] for kind in (shop.downtime, shop.breaks, shop.absences) for row in flattened(kind))
    waits, _ = shop.wait_limits
    longest_setup = int(shop.setup_table.max())
    for job in jobs:
        own, rows = np.arange(*steps.first[job : job + 2]), []
        length = plain(steps.time[steps.first_option[own]].sum() + waits[own].sum()) + longest_setup
        time = max(time, int(shop.release[job]))
        for begin, end in windows:
            time = end if begin < time + length and time < end else time
        time += longest_setup
        for step in own:
            option = steps.first_option[step]
            machine, end = steps.machine[option], time + plain(steps.time[option])
            item = None if steps.item[step] == NO_ITEM else int(steps.item[step])
            rows.append(Operation(shop.jobs[job], shop.machines[machine], time, end, item))
            time = end + int(waits[step])
        yield rows
