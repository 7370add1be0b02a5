"""One Pyomo builder per formulation. Each returns a plain `ConcreteModel` for `shopbound.solve_model`.

Pyomo is imported with the first builder that is used.
"""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from shopbound.models.by_problem import assignment, tour
    from shopbound.models.orders.completion_lp import lp1
    from shopbound.models.orders.interval_lp import lp2
    from shopbound.models.orders.on_time import on_time
    from shopbound.models.orders.ordering import ordering
    from shopbound.models.parallel.arc_flow import arc_flow
    from shopbound.models.shops.disjunctive import disjunctive
    from shopbound.models.shops.liao_you import p1, p2
    from shopbound.models.shops.positional import positional
    from shopbound.models.slots.time_indexed import time_indexed
    from shopbound.models.two_machines.unit_times import p3, p4, p5

__all__ = [
    "arc_flow",
    "assignment",
    "disjunctive",
    "lp1",
    "lp2",
    "on_time",
    "ordering",
    "p1",
    "p2",
    "p3",
    "p4",
    "p5",
    "positional",
    "time_indexed",
    "tour",
]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from shopbound.models.catalogue import builder

    return builder(name)


def __dir__() -> list[str]:
    return __all__
