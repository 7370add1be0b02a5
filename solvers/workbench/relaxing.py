"""The public calls `relax` and `schedule_of`."""

import heapq
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from shopbound.data import Instance, Schedule
from shopbound.data.display import html_table
from shopbound.data.numbers import Number
from shopbound.solvers.engine.settings import DEFAULT_TIME_LIMIT, new_run
from shopbound.solvers.engine.supervisor import supervise

if TYPE_CHECKING:
    from pyomo.environ import ConcreteModel

_SHOWN_DUALS = 15


@dataclass(frozen=True, repr=False)
class Relaxation:
    """The LP of a model, solved.

    Attributes:
        status: `optimal`, `infeasible`, `unbounded`, or `stopped` if time ran out; the bound is then valid but weaker.
        bound: No solution of the model is better. None if there is none.
        values: By variable, and by the expressions `start` and `completion`.
        duals: By constraint: how much the bound changes for one unit more on its constant side.
        fractional: The operations where the LP puts them, overlaps and all.
        rounded: The schedule that takes them in that order, if it is valid. It need not keep rows that you added.

    Examples:
        >>> sb.relax(sb.models.p1(sb.example("joinery"))).status
        'optimal'
    """

    status: str
    bound: Number | None
    values: Mapping[Any, float]
    duals: Mapping[Any, float]
    instance: Instance
    fractional: Schedule | None = None
    rounded: Schedule | None = None

    def _dearest(self) -> list[tuple[str, float]]:
        rows = heapq.nlargest(_SHOWN_DUALS, self.duals.items(), key=lambda entry: abs(entry[1]))
        return [(row.name, dual) for row, dual in rows if dual]

    def __repr__(self) -> str:
        return f"Relaxation(status={self.status!r}, bound={self.bound})"

    def _repr_html_(self) -> str:
        return html_table(
            ("row", "dual"),
            self._dearest(),
            f"The LP is {self.status}, with the bound {self.bound}. Its largest duals:",
        )


def relax(
    model: "ConcreteModel", solver: str = "highs", *, time_limit: float | None = DEFAULT_TIME_LIMIT
) -> Relaxation:
    """Solves the model's LP relaxation. The model's variables keep their values; `lp1` gets the rows that it needs.

    Args:
        model: A model from `shopbound.models`, changed or not.
        solver: highs or cbc.
        time_limit: Seconds for the whole call; None for no limit.

    Returns:
        The bound, with each variable's value and each row's dual.

    Examples:
        >>> model = sb.models.p1(sb.example("joinery"))
        >>> model.wait = pyo.Constraint(expr=model.completion["table"] >= 30)
        >>> relaxed = sb.relax(model)
        >>> relaxed.bound, relaxed.duals[model.wait]
        (30, 1.0)
    """
    from pyomo.common.collections import ComponentMap

    from shopbound.models.formulation import formulation_of
    from shopbound.solvers.backends.pyomo_logic import as_linear_rows
    from shopbound.solvers.workbench.lp import solve_lp

    instance = formulation_of(model).instance
    run, found = new_run(instance, solver, time_limit, 1, 0, {}), list[dict[str, Any]]()
    with as_linear_rows(model):
        if supervise(lambda: found.append(solve_lp(model, run)), run.budget):
            raise KeyboardInterrupt
    empty = {"status": "stopped", "bound": None, "values": ComponentMap(), "duals": ComponentMap()}
    return Relaxation(instance=instance, **empty | (found[0] if found else {}))


def schedule_of(model: "ConcreteModel") -> Schedule:
    """The schedule in a model's variables, after your own call of a solver.

    Args:
        model: A solved model from `shopbound.models`. A relaxation's solution is rounded.

    Returns:
        A schedule that has passed the checker, and that keeps the model's rows.

    Examples:
        >>> model = sb.models.p1(sb.example("joinery"), strengthen=True)
        >>> _ = pyo.SolverFactory("highs").solve(model)
        >>> sb.check(sb.example("joinery"), sb.schedule_of(model))
        29
    """
    from shopbound.solvers.backends.pyomo_logic import as_linear_rows
    from shopbound.solvers.workbench.lp import schedule_in

    with as_linear_rows(model, writes_sos=False):
        return schedule_in(model)
