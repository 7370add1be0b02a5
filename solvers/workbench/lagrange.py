"""The public call `lagrangian`."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from shopbound.data import InputError
from shopbound.data.display import html_table
from shopbound.data.errors import brief
from shopbound.data.numbers import Number
from shopbound.solvers.engine.settings import DEFAULT_TIME_LIMIT, new_run
from shopbound.solvers.engine.supervisor import supervise
from shopbound.solvers.workbench.relaxing import largest_by_row, shown_bound

if TYPE_CHECKING:
    from pyomo.environ import ConcreteModel


@dataclass(frozen=True, repr=False)
class Lagrangian:
    """A Lagrangian relaxation, with the best multipliers that were found.

    Attributes:
        status: `optimal` if no multipliers give 0.1% more; `stopped` if time or the rounds ran out; `infeasible` if
            they show that the model has no solution; `unbounded` if its LP is.
        bound: No solution of the model is better. None if there is none.
        multipliers: By relaxed constraint, with the signs of `Relaxation.duals`.
        history: The best bound after each round.

    Examples:
        >>> model = sb.models.p1(sb.FlowShop([[3, 2], [1, 3]]))
        >>> sb.lagrangian(model, [model.follows_route], rounds=3).bound >= sb.relax(model).bound
        True
    """

    status: str
    bound: Number | None
    multipliers: Mapping[Any, float]
    history: tuple[Number, ...]

    def __repr__(self) -> str:
        return f"Lagrangian(status={self.status!r}, bound={self.bound}, rounds={len(self.history)})"

    def _repr_html_(self) -> str:
        heading = (
            f"The bound is {self.bound} after {len(self.history)} rounds ({self.status}). The largest multipliers:"
        )
        return html_table(("constraint", "multiplier"), largest_by_row(self.multipliers), heading)


def lagrangian(
    model: "ConcreteModel",
    rows: Any,
    solver: str = "highs",
    *,
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    rounds: int | None = None,
    threads: int | None = None,
) -> Lagrangian:
    """Prices some constraints in place of keeping them, and seeks the multipliers with the best bound.

    They start at the LP's duals, so the bound is never below the LP's. It is above it only if the rest of the model
    has fractional corners. The model and its variables stay as they are.

    Args:
        model: Any linear Pyomo model.
        rows: The constraints to relax: whole components, single entries, or a list of either.
        solver: highs or cbc, for the rest of the model.
        time_limit: Seconds for the whole call; None for no limit.
        rounds: The most times that the rest is solved.
        threads: By default the available cores, up to 8.

    Returns:
        The bound, with its multipliers and its history.

    Examples:
        >>> model = pyo.ConcreteModel()
        >>> model.x = pyo.Var(range(2), domain=pyo.Binary)
        >>> model.some = pyo.Constraint(expr=2 * model.x[0] + 2 * model.x[1] >= 1)
        >>> model.alike = pyo.Constraint(expr=model.x[0] == model.x[1])
        >>> model.cost = pyo.Objective(expr=model.x[0] + 3 * model.x[1])
        >>> sb.relax(model).bound, round(sb.lagrangian(model, [model.alike]).bound, 3)
        (1, 2.0)
    """
    import numpy as np
    from pyomo.common.collections import ComponentMap

    from shopbound.models.formulation import formulation_of
    from shopbound.solvers.backends.multipliers import BoxStep
    from shopbound.solvers.backends.pyomo_logic import as_linear_rows
    from shopbound.solvers.backends.pyomo_program import ModelProgram

    instance = formulation_of(model).instance
    run = new_run(instance, solver, time_limit, threads, 0, {})
    if rounds is not None and (not isinstance(rounds, int) or rounds < 1):
        raise InputError(f"rounds must be a whole number from 1, not {brief(rounds)}")
    multipliers = ComponentMap((row, 0.0) for row in _listed(rows, model))
    if not multipliers:
        raise InputError("name at least one active constraint to relax")
    with as_linear_rows(model):
        compiled = ModelProgram(model)
    if compiled.contradiction:
        return Lagrangian("infeasible", None, multipliers, ())
    relaxed = [at for at, row in enumerate(compiled.rows) if row in multipliers]
    search = BoxStep(compiled.program, np.array(relaxed, dtype=np.int64), run, float(instance.tick))
    if supervise(lambda: search.climb(rounds), run.budget):
        raise KeyboardInterrupt
    multipliers.update(zip((compiled.rows[at] for at in relaxed), (compiled.sense * search.best + 0.0).tolist()))
    history = tuple(shown for value in search.history if (shown := shown_bound(value, compiled.sense)) is not None)
    return Lagrangian(search.ending, shown_bound(search.bound, compiled.sense), multipliers, history)


def _listed(given: Any, model: Any) -> Iterator[Any]:
    import pyomo.environ as pyo

    if getattr(given, "ctype", None) is pyo.Constraint:
        block = given.parent_block()
        while block is not None and block is not model and block.ctype is pyo.Block and block.active:
            block = block.parent_block()
        if block is not model:
            raise InputError(f"{given.name} is no constraint that holds throughout this model")
        yield from (row for row in (given.values() if given.is_indexed() else [given]) if row.active)
    elif isinstance(given, str) or hasattr(given, "ctype") or not hasattr(given, "__iter__"):
        raise InputError(
            f"expected constraints of the model, as in [model.capacity], not {brief(getattr(given, 'name', given))}"
        )
    else:
        for part in given:
            yield from _listed(part, model)
