"""Shop and order scheduling on open solvers: checked schedules with proven lower bounds.

Everything is imported on first use, so that `import shopbound` and `shopbound --help` are instant.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from shopbound import data as data
    from shopbound import models as models
    from shopbound import solvers as solvers
    from shopbound.batches import Batch as Batch
    from shopbound.batches import Study as Study
    from shopbound.batches import bench as bench
    from shopbound.batches import compare as compare
    from shopbound.batches import read_batch as read_batch
    from shopbound.data import *  # noqa: F403
    from shopbound.pictures.conflicts import plot_conflicts as plot_conflicts
    from shopbound.pictures.floor import floor_lists as floor_lists
    from shopbound.pictures.gantt import gantt as gantt
    from shopbound.pictures.history import plot_history as plot_history
    from shopbound.pictures.rounding import plot_relaxation as plot_relaxation
    from shopbound.pictures.trade_offs import plot_pareto as plot_pareto
    from shopbound.pictures.trade_offs import plot_simulation as plot_simulation

    # `compare` stays that of the batches, which takes many instances too.
    from shopbound.solvers import *  # type: ignore[assignment] # noqa: F403

_HOMES = {
    "shopbound.data": (
        *("FlowShop", "OpenShop", "JobShop", "ParallelMachines", "Orders", "FlexibleOrders", "Instance"),
        *("ConflictGraph", "Calendar"),
        *("Schedule", "Operation", "Result", "Violation", "check", "violations", "JobStory", "Changeover"),
        *("read", "read_schedule", "read_result", "write", "generate", "example", "inspect", "Inspection"),
        *("ShopboundError", "InputError", "MethodError", "ScheduleError", "SolverError", "CertificateError"),
    ),
    "shopbound.solvers": (
        *("solve", "solve_model", "replan", "lower_bound", "lower_bounds", "lawler", "export", "warm_up"),
        *("describe", "relax", "explain", "schedule_of", "certify", "verify", "promise", "explain_job"),
        *("attach", "lagrangian", "columns", "Lagrangian", "Columns"),
        *("pareto", "retime", "simulate", "Front", "Simulation"),
        *("Description", "Relaxation", "Explanation", "Reason", "Comparison", "Promise"),
        *("methods", "Method", "Option", "Plan", "Progress"),
    ),
    "shopbound.batches": ("bench", "read_batch", "Batch", "compare", "Study"),
    "shopbound.pictures.conflicts": ("plot_conflicts",),
    "shopbound.pictures.floor": ("floor_lists",),
    "shopbound.pictures.gantt": ("gantt",),
    "shopbound.pictures.rounding": ("plot_relaxation",),
    "shopbound.pictures.history": ("plot_history",),
    "shopbound.pictures.trade_offs": ("plot_pareto", "plot_simulation"),
}
_PACKAGES = ("data", "models", "solvers")
_PUBLIC = sorted([*_PACKAGES, *(name for names in _HOMES.values() for name in names)])

if not TYPE_CHECKING:
    __all__ = _PUBLIC


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version("shopbound")
    if name in _PACKAGES:
        return importlib.import_module(f"shopbound.{name}")
    for home, names in _HOMES.items():
        if name in names:
            globals()[name] = getattr(importlib.import_module(home), name)
            return globals()[name]
    raise AttributeError(f"module 'shopbound' has no attribute {name!r}")


def __dir__() -> list[str]:
    return _PUBLIC
