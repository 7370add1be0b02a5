"""The components of `auto` for shops of one stage."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from shopbound.data import Instance, ParallelMachines, generate
from shopbound.data.instances.shops import Shop
from shopbound.models.scopes import CHANGEOVERS, STAGE_MAKESPAN
from shopbound.models.stage.shape import TIES, additive
from shopbound.solvers.engine import Budget, Run
from shopbound.solvers.engine.registry import EXACT_SEARCH
from shopbound.solvers.engine.run import Proof
from shopbound.solvers.stage import methods, scopes
from shopbound.solvers.steering.components import (
    FIRST_SEARCH,
    Condition,
    Profile,
    Share,
    Turn,
    Witnesses,
    component,
    like,
    most_jobs,
    needs,
    polynomial_case,
)

POLYNOMIAL_CASES = (
    polynomial_case("smith", scopes.SMITH, methods.smith),
    polynomial_case("jackson", scopes.JACKSON, methods.jackson),
    polynomial_case("moore-hodgson", scopes.MOORE_HODGSON, methods.moore_hodgson),
    polynomial_case("equal-times", scopes.EQUAL_TIMES, methods.equal_times),
    polynomial_case("horn", scopes.HORN, methods.horn),
)

# Beyond these sizes the credits do not settle, and HiGHS proves nothing, in ordinary limits.
_MOST_PRICED_JOBS, _MOST_STARTS, _MOST_FAMILIES_IN_A_FLOW, _MOST_OPTIONS = 1000, 400_000, 30, 100_000
# A worker that is alone keeps time for the search.
_COLUMNS_BEFORE_A_PROVER, _COLUMNS, _PROVER, _ALONE = 0.3, 0.9, 0.95, 0.8
_MOST_SET_JOBS, _COLUMNS_BEFORE_SETS, _SETS_BEFORE_A_PROVER = 200, 0.75, 0.15
_SEARCH_BEFORE_ARCS, _SEARCH_SECONDS_PER_PAIR = 0.15, 4e-4
_WEIGHTS = Share(0.2)
# Without the crews and the tools, the bound seldom comes near.
_COLUMNS_WITHOUT_HOLDS = 0.2


def _share(part: float, profile: Profile[Shop]) -> Share:
    return Share(part * (_ALONE if profile.threads == 1 else 1))


def _column_proofs(run: Run[Shop], budget: Budget) -> Iterator[Proof]:
    from shopbound.solvers.stage.columns.bounding import column_proofs

    return column_proofs(run, budget)


def _gains_by_columns(profile: Profile[Shop]) -> bool:
    """On a maximum the other bounds know all but the setups."""
    shop = profile.instance
    return profile.jobs <= _MOST_PRICED_JOBS and (not additive(shop) or shop.has_setups)


def _suits_arcs(profile: Profile[Shop]) -> bool:
    from shopbound.models.stage.stage import Stage

    if profile.jobs > _MOST_PRICED_JOBS or not scopes.STAGE_SUMS.covers(Stage.of(profile.instance).shop):
        return False
    stage = Stage.of(profile.instance)
    if max(len(group.setups) for group in stage.groups) > _MOST_FAMILIES_IN_A_FLOW:
        return False
    return stage.sufficient_horizon(np.inf) * sum(len(group.jobs) for group in stage.groups) <= _MOST_STARTS


def _columns_share(profile: Profile[Shop]) -> Share:
    if getattr(profile.instance, "setups_hold_pools", False):
        return _share(_COLUMNS_WITHOUT_HOLDS, profile)
    if _suits_arcs(profile):
        return _share(_COLUMNS_BEFORE_A_PROVER, profile)
    return _share(_COLUMNS if set_search.obstacle(profile) else _COLUMNS_BEFORE_SETS, profile)


@component(
    "columns",
    "bound",
    scopes.ANY_STAGE.without(*TIES, *CHANGEOVERS),
    relaxes=(*TIES, *CHANGEOVERS),
    suits=(needs(_gains_by_columns, f"sums or setups, and up to {_MOST_PRICED_JOBS:,} jobs"),),
    share=_columns_share,
    witnesses=Witnesses(("columns",), _column_proofs),
)
def columns(run: Run[Shop], turn: Turn) -> None:
    run.prove_all(_column_proofs(run, turn.budget), "columns")


def _has_exact_credits(run: Run[Shop]) -> bool:
    from shopbound.solvers.stage.columns.bounding import SumBound

    return run.shared(SumBound).is_exact


@component(
    "arc-flow",
    "prove",
    scopes.STAGE_SUMS,
    suits=(needs(_suits_arcs, "a shorter horizon and few families"),),
    share=lambda profile: _share(_PROVER, profile),
    only_if=Condition("columns that need no coarser time", _has_exact_credits),
)
def arc_flow(run: Run[Shop], turn: Turn) -> None:
    from shopbound.solvers.stage.columns.bounding import SumBound
    from shopbound.solvers.stage.exact.arcs import prove_by_arcs

    search = run.shared(SumBound).search
    assert search is not None
    prove_by_arcs(run, search.relaxation, search.credits, turn.budget)


def _counts_in_ticks(run: Run[Shop]) -> bool:
    from shopbound.solvers.stage.columns.bounding import SumBound

    search = run.shared(SumBound).search
    return search is not None and search.relaxation.cell == 1


@component(
    "set-search",
    "prove",
    scopes.ONE_MACHINE_SUMS,
    suits=(most_jobs(_MOST_SET_JOBS),),
    share=lambda profile: _share(_SETS_BEFORE_A_PROVER if _suits_arcs(profile) else _PROVER, profile),
    only_if=Condition("columns that need no coarser time", _counts_in_ticks),
    means=EXACT_SEARCH,
)
def set_search(run: Run[Shop], turn: Turn) -> None:
    from shopbound.solvers.stage.columns.bounding import SumBound
    from shopbound.solvers.stage.exact.sets import search_sets

    search = run.shared(SumBound).search
    assert search is not None
    search_sets(run, search.relaxation, search.credits, turn.budget)


def _weighted_loads(run: Run[Shop], budget: Budget) -> Iterator[Proof]:
    from shopbound.solvers.stage.exact.assigning import machine_weights, weighted_loads

    yield weighted_loads(run.instance, machine_weights(run.instance, budget))[0]


_HAS_CHOICES = needs(
    lambda profile: profile.operations < len(profile.instance.steps.time) <= _MOST_OPTIONS,
    f"a choice of machines, with up to {_MOST_OPTIONS:,} options",
)


@component(
    "weighted-loads",
    "bound",
    STAGE_MAKESPAN,
    relaxes=scopes.ANY_STAGE.side_constraints,
    suits=(_HAS_CHOICES,),
    share=_WEIGHTS,
    means="weighing the machines' loads against each other",
    witnesses=Witnesses(("weighted-loads",), _weighted_loads),
)
def weighted_loads(run: Run[Shop], turn: Turn) -> None:
    run.prove_all(_weighted_loads(run, turn.budget), "weighted-loads")


@component("assignment", "prove", STAGE_MAKESPAN, suits=(_HAS_CHOICES,), share=lambda profile: _share(_PROVER, profile))
def assignment(run: Run[Shop], turn: Turn) -> None:
    from shopbound.solvers.stage.exact.assigning import prove_by_assignment

    proof = run.proofs.get("weighted-loads")
    if proof is not None and proof.witness is not None:
        prove_by_assignment(run, proof.witness["weights"], turn.budget)


# The closer the best schedule is to the bound, the fewer arcs stay.
search_before_arcs = FIRST_SEARCH.given(
    lambda profile: Share(_SEARCH_BEFORE_ARCS, most=_SEARCH_SECONDS_PER_PAIR * profile.jobs**2)
).where(like(arc_flow))
arcs_of_orders = replace(arc_flow, honours=scopes.STAGE_OF_ORDERS)
FOR_ORDERS = (
    replace(columns, honours=scopes.STAGE_OF_ORDERS).where(like(arcs_of_orders)),
    replace(set_search, honours=scopes.STAGE_OF_ORDERS.needing(scopes.one_machine)),
    arcs_of_orders,
)


def bounds_in_hand(profile: Profile[Shop]) -> tuple[str, ...]:
    """The named bounds that add nothing to these components."""
    if columns.obstacle(profile) and weighted_loads.obstacle(profile):
        return ()
    return "columns", "arc-flow", "time-indexed", "assignment", "tour", "disjunctive"


def has_prover(profile: Profile[Shop]) -> bool:
    return not (arc_flow.obstacle(profile) and assignment.obstacle(profile))


def samples() -> Iterator[Instance]:
    yield generate("parallel-machines", jobs=20, high=20, objective="total-tardiness", families=3)
    yield generate("parallel-machines", jobs=10, machines=2, high=9, objective="total-completion", density=0.3)
    yield generate("parallel-machines", jobs=20, machines=1, high=20, objective="total-completion", families=5)
    yield (unrelated := generate("parallel-machines", jobs=40, machines=8, kind="unrelated"))
    yield unrelated.replace(objective="total-completion")
    yield (one := ParallelMachines([2] * 6, machines=1, due=range(6)))
    yield from (one.replace(objective=name) for name in ("total-completion", "late-orders", "total-tardiness"))
