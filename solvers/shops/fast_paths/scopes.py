"""What the fast paths recognise in an instance itself."""

from typing import Any

import numpy as np

from shopbound.models.scope import at_most_jobs, no_skips, permutation
from shopbound.models.scopes import PLAIN_FLOW_SHOP

_MOST_TOURED_JOBS = 2000


def release_dates(shop: Any) -> str | None:
    return None if shop.release.any() else "is for release dates"


def rigid_jobs(shop: Any) -> str | None:
    """Each wait is prescribed, so a job's first start gives all its times."""
    inner = np.diff(shop.steps.job, append=-1) == 0
    least = 0 if shop.least_waits is None else shop.least_waits[inner]
    is_rigid = shop.greatest_waits is not None and np.all(shop.greatest_waits[inner] == least)
    return None if is_rigid else "is for jobs that never wait"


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
