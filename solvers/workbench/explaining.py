"""The public call `explain`."""

from typing import TYPE_CHECKING

from shopbound.data import Instance, SolverError
from shopbound.data.wording import option
from shopbound.solvers.engine.reasons import Explanation, explain_instance, has_schedule
from shopbound.solvers.engine.settings import new_run

if TYPE_CHECKING:
    from pyomo.environ import ConcreteModel


def explain(
    source: "Instance | ConcreteModel", *, time_limit: float | None = 60, threads: int | None = None
) -> Explanation:
    """Why there is no schedule: reasons that cannot all hold, while without any one of them the rest can.

    Args:
        source: An instance, whose deadlines, fixed operations, time lags, blocking, downtime, breaks, precedence and
            resources may be named. Or a model: then the constraints that you added, the variables that you fixed or
            bounded, or the horizon; never the builder's own. In a model from scratch, any constraint and any bound.
        time_limit: Seconds for the whole call; None for no limit.
        threads: By default the available cores, up to 8.

    Returns:
        A list of reasons, which is empty if there is a schedule.

    Examples:
        >>> model = sb.models.p1(sb.example("joinery"))
        >>> model.rush = pyo.Constraint(expr=model.completion["table"] <= 5)
        >>> [reason.name for reason in sb.explain(model)]
        ['rush']
    """
    if isinstance(source, Instance):
        run = new_run(source, "highs", time_limit, threads, 0, {})
        answer = has_schedule(source, run.budget.part(0.7), run.threads)
        reasons = Explanation() if answer else None
        if answer is False:
            reasons = explain_instance(source, run.budget.remaining, run.threads)
    else:
        from shopbound.models.formulation import formulation_of
        from shopbound.solvers.backends.pyomo_logic import as_linear_rows
        from shopbound.solvers.workbench.model_reasons import explain_model

        run = new_run(formulation_of(source).instance, "highs", time_limit, threads, 0, {})
        with as_linear_rows(source):
            reasons = explain_model(source, run.budget, run.threads)
    if reasons is None:
        raise SolverError(f"time ran out before it was clear whether there is a schedule; raise {option('time_limit')}")
    return reasons
