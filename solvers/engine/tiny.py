"""A handful of jobs can be proven in less time than the compiled searches take to load, let alone to compile."""

import importlib

import numpy as np

from shopbound.data import Instance
from shopbound.solvers.engine.budget import Budget
from shopbound.solvers.engine.run import Run

_CP_SAT_SECONDS = 0.3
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


def cp_sat_budget(run: Run) -> Budget:
    """Time for a brief attempt, counted from when CP-SAT is loaded. If it fails, the usual steps follow."""
    importlib.import_module("ortools.sat.python.cp_model")
    return run.budget.part(0.3, most=_CP_SAT_SECONDS)
