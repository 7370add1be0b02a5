"""LP1 and LP2 as approximation algorithms: the orders in the sequence of the LP's completion times."""

from shopbound.data import Orders, SolverError
from shopbound.solvers.engine import OutOfTime, Run
from shopbound.solvers.engine.quick import quick
from shopbound.solvers.formulations.registering import compiled_model


def round_relaxation(run: Run[Orders], name: str) -> None:
    """The guarantee is for the LP's optimum; a run that is stopped early rounds what it has, and claims none."""
    from shopbound.solvers.backends.backend import Backend

    try:
        compiled = compiled_model(run, name, run.budget, run.options)
        outcome = compiled.solve(Backend(compiled.program, run.solver, seed=run.seed), run.budget)
        if outcome.ending in ("infeasible", "unbounded"):
            raise SolverError(f"{run.solver} called {name} {outcome.ending}, which it cannot be")
        if outcome.values is not None:
            run.offer(next(compiled.schedules(outcome.values)), name)
        run.prove(outcome.bound, name)
        if outcome.ending == "stopped" and run.budget.expired and not run.closed:
            run.notes.append(f"time ran out before {name} was solved, so the bound is valid but may be below the LP's")
        # The ratio is to the LP's true optimum, which the solver may miss on hard numbers; the bound shows if it did.
        ratio = compiled.formulation.guarantee
        if outcome.ending == "optimal" and ratio and run.objective <= ratio * run.bound * (1 + 1e-9):
            run.guarantee = ratio
    except OutOfTime:
        run.notes.append(f"time ran out before {name} was built")
    finally:
        if run.schedule is None:
            quick(run.instance).schedule(run)
