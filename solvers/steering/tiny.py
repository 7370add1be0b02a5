"""A handful of jobs can be proven in less time than the compiled searches take to load, let alone to compile."""

import numpy as np

from shopbound.data import Instance
from shopbound.models.scope import Scope
from shopbound.solvers.steering.components import Component, Share, Work, needs

_ATTEMPT, _CP_SAT = Share(0.3, most=0.3), "ortools.sat.python.cp_model"
_MOST_JOBS = 5
_MOST_OPERATIONS = 100
_LONGEST_TIME = 10**7


def is_tiny(instance: Instance) -> bool:
    arrays = instance.time_arrays().values()
    if (
        len(instance.jobs) > _MOST_JOBS
        or instance.preemptive
        or max(map(np.size, arrays)) > _MOST_OPERATIONS + np.size(getattr(instance, "setup_tables", ()))
    ):
        return False
    return all(np.abs(times[np.isfinite(times)]).max(initial=0) <= _LONGEST_TIME for times in arrays)


SUITS = needs(lambda profile: is_tiny(profile.instance), "a handful of jobs")


def by_cp_sat(honours: Scope, work: Work) -> Component:
    """A brief attempt, before even the cheap bounds. If it fails, the usual stages follow."""
    cp_sat = Component(name="cp-sat", role="prove", work=work, honours=honours, loads=_CP_SAT)
    return cp_sat.given(_ATTEMPT).where(SUITS)
