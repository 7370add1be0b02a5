"""The public calls `relax` and `schedule_of`."""

import heapq
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from numbers import Integral
from typing import TYPE_CHECKING, Any

from shopbound.data import InputError, Instance, Schedule
from shopbound.data.display import html_table
from shopbound.data.errors import brief
from shopbound.data.numbers import Number, plain
from shopbound.solvers.engine import Run
from shopbound.solvers.engine.settings import DEFAULT_TIME_LIMIT, new_run
from shopbound.solvers.engine.supervisor import supervise

if TYPE_CHECKING:
    from pyomo.environ import ConcreteModel

_SHOWN_DUALS = 15
_MARGIN = 1e-11


@dataclass(frozen=True, repr=False)
class Relaxation:
    """The LP of a model, solved.

    Attributes:
        status: `optimal`, `infeasible`, `unbounded`, or `stopped` if time ran out; the bound is then valid but weaker.
        bound: No solution of the model is better. None if there is none.
        values: By variable, and by the expressions `start` and `completion`.
        duals: By constraint: how much the bound changes for one unit more on its constant side.
        instance: That of the model, or None for one of your own that is not attached.
        fractional: The operations where the LP puts them, overlaps and all.
        rounded: The schedule that takes them in that order, if it is valid. It need not keep your constraints.
        reduced_costs: By variable that is not fixed: how much the bound changes for one unit more of it.
        ray: For an infeasible LP, a multiplier by constraint: above 0 on its lower end, and below 0 on its upper. The
            constraints add up with them to one that no values within the variables' bounds keep. None otherwise, or if
            one constraint without free variables, or one variable's bounds, cannot hold by itself.
        history: The bound after each round of cuts.
        pivots: Of the simplex method in the last round. None with CBC.

    Examples:
        >>> sb.relax(sb.models.p1(sb.example("joinery"))).status
        'optimal'
    """

    status: str
    bound: Number | None
    values: Mapping[Any, float]
    duals: Mapping[Any, float]
    instance: Instance | None
    fractional: Schedule | None = None
    rounded: Schedule | None = None
    reduced_costs: Mapping[Any, float] = field(default_factory=dict)
    ray: Mapping[Any, float] | None = None
    history: tuple[Number, ...] = ()
    pivots: int | None = None

    def __repr__(self) -> str:
        return f"Relaxation(status={self.status!r}, bound={self.bound})"

    def _repr_html_(self) -> str:
        if self.ray is not None:
            return html_table(("row", "multiplier"), largest_by_row(self.ray), "The LP is infeasible, by this ray:")
        heading = f"The LP is {self.status}, with the bound {self.bound}. Its largest duals:"
        return html_table(("row", "dual"), largest_by_row(self.duals), heading)


def largest_by_row(values: Mapping[Any, float]) -> list[tuple[str, float]]:
    rows = heapq.nlargest(_SHOWN_DUALS, values.items(), key=lambda entry: abs(entry[1]))
    return [(row.name, value) for row, value in rows if value]


def shown_bound(bound: float, sense: int) -> Number | None:
    """In the model's own sense. What is only its safety margin is not shown: 82.99999999999 is 83."""
    if not math.isfinite(bound):
        return None
    nearest = float(f"{bound:.10g}") if abs(bound) > _MARGIN else 0.0
    return plain(sense * (nearest if abs(nearest - bound) <= _MARGIN * max(1, abs(nearest)) else bound))


def relax(
    model: "ConcreteModel",
    solver: str = "highs",
    *,
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    cuts: Callable[[Any], int] | None = None,
) -> Relaxation:
    """Solves the model's LP relaxation. The model's variables keep their values; `lp1` gets the cuts that it needs.

    After a change, HiGHS goes on from the model's last basis, and only the changed constraints are read again.

    Args:
        model: Any linear Pyomo model.
        solver: highs or cbc.
        time_limit: Seconds for the whole call; None for no limit.
        cuts: Is called with the model while its variables hold the LP's values. It adds constraints that those break,
            and returns how many. The LP is solved again until that is 0.

    Returns:
        The bound, with each variable's value and reduced cost, and each constraint's dual.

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
    from shopbound.solvers.from_scratch.attaching import instance_of

    run = new_run(formulation_of(model).instance, solver, time_limit, 1, 0, {})
    if cuts is not None and not callable(cuts):
        raise InputError(f"cuts must be a function that adds constraints and returns their count, not {brief(cuts)}")
    last = Relaxation("stopped", None, ComponentMap(), ComponentMap(), instance_of(model), reduced_costs=ComponentMap())
    blank = last
    with as_linear_rows(model):
        while True:
            found = _one_round(model, run, blank)
            if found.status == "stopped" and last is not blank:
                return replace(last, status="stopped")
            last = replace(found, history=last.history if found.bound is None else (*last.history, found.bound))
            if cuts is None or last.status != "optimal" or not _separated(model, cuts, last.values):
                return last


def _one_round(model: Any, run: Run, blank: Relaxation) -> Relaxation:
    from shopbound.solvers.workbench.lp import solve_lp

    found = list[dict[str, Any]]()
    if supervise(lambda: found.append(solve_lp(model, run)), run.budget):
        raise KeyboardInterrupt
    if not found:
        return blank
    fields = found[0]
    return replace(blank, bound=shown_bound(fields.pop("lp_bound"), fields.pop("sense")), **fields)


def _separated(model: Any, cuts: Callable[[Any], int], values: Mapping[Any, float]) -> int:
    from shopbound.solvers.workbench.lp import values_restored

    variables = [data for data in values if data.is_variable_type() and not data.fixed]
    with values_restored(model, variables):
        for variable in variables:
            variable.set_value(values[variable], skip_validation=True)
        count = cuts(model)
    if not isinstance(count, Integral) or count < 0:
        raise InputError(f"the function for cuts must return how many constraints it added, not {brief(count)}")
    return int(count)


def schedule_of(model: "ConcreteModel") -> Schedule:
    """The schedule in a model's variables, after your own call of a solver.

    Args:
        model: A solved model from `shopbound.models`, or one of your own after `attach`. A relaxation's solution is
            rounded.

    Returns:
        A schedule that has passed the checker, and that keeps the model's constraints.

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
