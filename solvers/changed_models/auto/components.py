"""The components of `auto` for a changed model, and what they ask of it."""

from collections.abc import Callable
from functools import partial
from typing import Any

from shopbound.data.instances.objectives import TERMS
from shopbound.data.instances.side_constraints import SIDE_CONSTRAINT
from shopbound.data.problems import PROBLEMS
from shopbound.models.scope import MIXES, Scope
from shopbound.solvers.changed_models import deciding, objective_bound
from shopbound.solvers.changed_models.auto.routes import Routes
from shopbound.solvers.engine import Run
from shopbound.solvers.steering.components import Condition, Profile, Suits, Turn, component, needs

# Each solution is held against the model itself, which honours all that its builder took.
ANY_MODEL = Scope(tuple(PROBLEMS), (*TERMS, MIXES), tuple(SIDE_CONSTRAINT))
# The size up to which CP-SAT takes all of a model's constraints.
_MOST_PLAIN_SIZE = 300_000


def routes_of(source: Run | Profile[Any]) -> Routes:
    assert isinstance(source.model, Routes)
    return source.model


def model_needs(holds: Callable[[Routes], object], what: str) -> Suits:
    return needs(lambda profile: holds(routes_of(profile)), what)


def _condition(words: str, holds: Callable[[Routes], object]) -> Condition:
    return Condition(words, lambda run: bool(holds(routes_of(run))))


NO_SOLUTION_YET = _condition("there is no solution yet", lambda routes: not routes.changed.candidates)
HAS_SOLUTION = _condition("there is a solution", lambda routes: routes.changed.candidates)
INSTANCE_SUFFICES = _condition(
    "the instance's schedule keeps the constraints", lambda routes: routes.keeps_instance_schedule
)
NEARLY_PROVEN = _condition("the gap is small", lambda routes: routes.is_nearly_proven)
HAS_RESOURCES = _condition("resources are recognised in the model", Routes.has_resources)
MILP_IS_DOUBTED = _condition("the MILP's numbers stood in the way of a proof", lambda routes: routes.verdict.doubt)
MILP_IS_OPEN = _condition(
    "the MILP is not solved", lambda routes: not (routes.verdict.is_solved or routes.verdict.doubt)
)
OPTIMUM_IS_NO_SCHEDULE = _condition(
    "the model's optimum is no schedule's value", lambda routes: routes.verdict.is_solved and not routes.verdict.doubt
)

CAN_ANNEAL = model_needs(lambda routes: routes.can_anneal, "constraints on a schedule, without resources of the user's")
SUITS_INTERVALS = model_needs(lambda routes: routes.suits_intervals, "a moderate number of constraints on a schedule")
FEW_CONSTRAINTS = model_needs(lambda routes: routes.changed.size <= _MOST_PLAIN_SIZE, "smaller models")


@component("domains", "bound", ANY_MODEL, is_essential=True)
def domains(run: Run, turn: Turn) -> None:
    changed = routes_of(run).changed
    changed.prove(objective_bound.bound_by_domains(changed), "domains")


@component("the instance", "construct", ANY_MODEL, is_tireless=True)
def instance(run: Run, turn: Turn) -> None:
    routes_of(run).solve_instance(turn.budget)


@component(
    deciding.NAME,
    "construct",
    ANY_MODEL,
    suits=(model_needs(lambda routes: routes.workloads, "binaries that choose an operator, or the jobs that count"),),
)
def workloads(run: Run, turn: Turn) -> None:
    routes_of(run).decide_first(turn.budget)


@component("timing", "construct", ANY_MODEL)
def timing(run: Run, turn: Turn) -> None:
    routes_of(run).time_in_order(turn.budget)


@component("first dispatch", "construct", ANY_MODEL, suits=(CAN_ANNEAL,))
def dispatch(run: Run, turn: Turn) -> None:
    routes_of(run).annealers()


@component("annealing", "improve", ANY_MODEL, suits=(CAN_ANNEAL,), is_tireless=True)
def annealing(run: Run, turn: Turn) -> None:
    routes_of(run).anneal(turn.worker, turn.budget)


@component("annealing", "improve", ANY_MODEL, suits=(CAN_ANNEAL,), is_tireless=True)
def annealing_on_all_threads(run: Run, turn: Turn) -> None:
    run.together(*(partial(routes_of(run).anneal, stream, turn.budget) for stream in range(run.threads)))


@component("beam-search", "construct", ANY_MODEL)
def chain(run: Run, turn: Turn) -> None:
    routes_of(run).annealers().build_chain(turn.worker, turn.budget)


@component("neighbourhoods", "improve", ANY_MODEL, suits=(SUITS_INTERVALS,))
def neighbourhoods(run: Run, turn: Turn) -> None:
    routes = routes_of(run)
    routes.on_intervals(turn.budget, 1, "improve" if routes.changed.candidates else "solve")


@component("neighbourhoods", "improve", ANY_MODEL, suits=(FEW_CONSTRAINTS,))
def neighbourhoods_of_all_constraints(run: Run, turn: Turn) -> None:
    run.attempt("cp-sat", partial(routes_of(run).on_all_rows, turn.budget, run.threads, aim="improve"))


@component("cp-sat", "prove", ANY_MODEL)
def intervals(run: Run, turn: Turn) -> None:
    routes_of(run).on_intervals(turn.budget, _threads(run, turn))


@component("cp-sat", "prove", ANY_MODEL)
def cp_sat(run: Run, turn: Turn) -> None:
    routes_of(run).cp_sat(turn.budget, _threads(run, turn))


@component("highs", "prove", ANY_MODEL)
def milp(run: Run, turn: Turn) -> None:
    routes_of(run).milp(turn.budget, _threads(run, turn))


def _threads(run: Run, turn: Turn) -> int:
    return run.threads if turn.is_alone else 1
