"""What the fast paths recognise in an instance itself."""

from typing import Any

import numpy as np

from shopbound.models.scope import at_most_jobs, no_skips, permutation
from shopbound.models.scopes import PLAIN_FLOW_SHOP
from shopbound.solvers.shops.light_rules import is_light

PRICED_BY_TIMETABLING = ("deadline", "precedence", "downtime", "needs")
_MOST_TOURED_JOBS = 2000
# Tables with an entry for each tick stay quick up to these sizes.
_MOST_DISTANCES, _MOST_TICKS_PER_STEP, _PACKED_BITS = 20_000_000, 100, 62
# Beyond this size an insertion, which times the whole shop, is too slow.
_MOST_INSERTED_STEPS = 1500
# From this size on, windows of time are searched in place of the whole shop.
_LEAST_STEPS_FOR_WINDOWS = 4000
_MOST_LISTED = 1_000_000
SUMS_OF_TIME = ("total-completion", "total-tardiness")
_LATEST_TIME_IN_A_LANE = 2**30


def rigid_jobs(shop: Any) -> str | None:
    """Each wait is prescribed, so a job's first start gives all its times."""
    inner = np.diff(shop.steps.job, append=-1) == 0
    least, greatest = shop.wait_limits
    is_rigid = shop.greatest_waits is not None and np.all(greatest[inner] == least[inner])
    return None if is_rigid else "is for jobs that never wait"


def no_choices(shop: Any) -> str | None:
    steps = shop.steps
    is_plain = len(steps.time) == len(steps.job) and np.diff(steps.first).all()
    return None if is_plain else "is for jobs with work, and operations with one machine"


def short_lists(shop: Any) -> str | None:
    """And the best times for a list are known only where a machine never stops."""
    if len(shop.jobs) * len(shop.machines) > _MOST_LISTED:
        return "is for fewer machines"
    has_calendars = shop.downtime_windows is not None or shop.break_windows is not None
    return (
        "cannot weigh earliness beside downtime or breaks"
        if has_calendars and shop.minimises("total-earliness")
        else None
    )


def setups_with_holds(shop: Any) -> str | None:
    return None if shop.has_setups and shop.setups_hold_pools else "is for setups with crews or tools"


def many_steps(shop: Any) -> str | None:
    is_large = len(shop.steps.job) >= _LEAST_STEPS_FOR_WINDOWS
    return None if is_large else f"is for {_LEAST_STEPS_FOR_WINDOWS:,} operations or more"


def short_sums_of_time(shop: Any) -> str | None:
    if not shop.objective_terms.keys() <= set(SUMS_OF_TIME):
        return f"minimises {' or '.join(SUMS_OF_TIME)}, or a mix of them"
    return (
        None
        if shop.horizon / shop.tick < _LATEST_TIME_IN_A_LANE
        else "is for a shorter horizon, in units of the last decimal place"
    )


def short_jobs(shop: Any) -> str | None:
    waits = np.bincount(shop.steps.job, shop.wait_limits[0])
    distances = 2 * float((shop.job_work + waits).max() / shop.tick) * len(shop.jobs) ** 2
    return None if distances <= _MOST_DISTANCES else "is for shorter jobs, in units of the last decimal place"


def few_distances(shop: Any) -> str | None:
    """Each side constraint is light, and only forbids some distances between two jobs' starts."""
    if not all(is_light(shop, name) for name in shop.side_constraints if name in PRICED_BY_TIMETABLING):
        return "is for a few side constraints at most"
    # A timetable has no idle time to spare, so only a short downtime falls into a gap by itself.
    if shop.downtime_windows is not None and np.diff(shop.downtime_windows).max() > np.median(shop.steps.time):
        return "is for short downtime"
    if shop.need_table is None:
        return None
    share_none = (shop.need_table == 0) | (2 * shop.need_table > np.array(list(shop.capacities.values())))
    return None if share_none.all() and shop.absence_windows is None else "is for resources with one user at a time"


def held_jobs(shop: Any) -> str | None:
    is_held = (shop.blocking or shop.greatest_waits is not None) and len(shop.steps.job) <= _MOST_INSERTED_STEPS
    return None if is_held else "is for shops of medium size with blocking or maximum time lags"


def packed_pools(shop: Any) -> str | None:
    """Short steps, and pools and shared machines that fit into one integer."""
    if shop.need_table is None or shop.absence_windows is not None:
        return "is for resources without absences"
    steps, needed = shop.steps, np.array(list(shop.capacities.values()))[shop.need_table.any(axis=0)]
    bits = sum(units.bit_length() + 1 for units in needed.tolist()) + 2 * np.sum(np.bincount(steps.machine) > 1)
    ticks = float(shop.horizon / shop.tick) / len(steps.job)
    return (
        None if bits <= _PACKED_BITS and ticks <= _MOST_TICKS_PER_STEP else "is for few resources and short operations"
    )


def stages(shop: Any) -> str | None:
    """Every job has as many steps, some with a choice of machines, and each machine serves one place on the routes."""
    steps = shop.steps
    place = (np.arange(len(steps.job)) - steps.first[steps.job])[steps.owner]
    stage_of = np.zeros(len(shop.machines), dtype=np.int64)
    stage_of[steps.machine] = place
    has_choices = len(steps.time) > len(steps.job)
    is_staged = has_choices and not np.ptp(np.diff(steps.first)) and np.array_equal(stage_of[steps.machine], place)
    return None if is_staged else "is for stages of parallel machines"


NO_WAIT_FLOW_SHOP = PLAIN_FLOW_SHOP.handling("setups", "min_wait", "max_wait").needing(
    permutation, no_skips, rigid_jobs, at_most_jobs(_MOST_TOURED_JOBS)
)
