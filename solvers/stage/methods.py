"""The named methods for one stage."""

from fractions import Fraction

from shopbound.data.instances.shops import Shop
from shopbound.solvers.engine import Run, method
from shopbound.solvers.engine.quick import quick
from shopbound.solvers.stage import scopes

_BEST_ORDER, _BEST_ASSIGNMENT = "an order that is known to be the best", "the best assignment of jobs to places"


@method("smith", "exact", scopes.SMITH, source="Smith 1956", means=_BEST_ORDER)
def smith(run: Run[Shop]) -> None:
    """By weight over time: on one machine, or on identical ones with equal weights."""
    from shopbound.solvers.stage.exact import polynomial

    run.prove_optimal(polynomial.smith(run.instance), "smith")


@method("jackson", "exact", scopes.JACKSON, source="Jackson 1955", means=_BEST_ORDER)
def jackson(run: Run[Shop]) -> None:
    """One machine: by release date for the makespan, and by due date for the maximum lateness."""
    from shopbound.solvers.stage.exact import polynomial

    run.prove_optimal(polynomial.jackson(run.instance), "jackson")


@method("moore-hodgson", "exact", scopes.MOORE_HODGSON, source="Moore 1968", means=_BEST_ORDER)
def moore_hodgson(run: Run[Shop]) -> None:
    """One machine: by due date, giving up the longest job whenever one is late."""
    from shopbound.solvers.stage.exact import polynomial

    run.prove_optimal(polynomial.moore_hodgson(run.instance), "moore-hodgson")


@method("equal-times", "exact", scopes.EQUAL_TIMES, source="Graham et al. 1979", means=_BEST_ASSIGNMENT)
def equal_times(run: Run[Shop]) -> None:
    """Identical machines and equal times: the jobs are assigned to the ends."""
    from shopbound.solvers.stage.exact import polynomial

    run.prove_optimal(polynomial.equal_times(run.instance), "equal-times")


@method("horn", "exact", scopes.HORN, source="Horn 1973", means=_BEST_ASSIGNMENT)
def horn(run: Run[Shop]) -> None:
    """Any parallel machines and equal weights: the jobs are assigned to places from the end."""
    from shopbound.solvers.stage.exact import polynomial

    run.prove_optimal(polynomial.horn(run.instance), "horn")


@method(
    "columns",
    "bound",
    scopes.ANY_STAGE,
    source="van den Akker, Hurkens and Savelsbergh 2000",
    means="a relaxation that mixes whole schedules of the machines",
)
def columns(run: Run[Shop]) -> float | Fraction:
    """One stage: column generation on machine schedules, with their setups and calendars."""
    from shopbound.solvers.stage.columns.bounding import column_proofs

    quick(run.instance).schedule(run)
    quick(run.instance).bound(run)
    run.prove_all(column_proofs(run, run.budget), "columns")
    return run.bound
