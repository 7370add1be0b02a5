"""The kits of `auto` for a changed model: the instance's bounds, the compiled search, CP-SAT and the MILP."""

from typing import Any

from shopbound.solvers.changed_models.auto import components as own
from shopbound.solvers.changed_models.auto.components import HAS_SOLUTION, NO_SOLUTION_YET, model_needs, routes_of
from shopbound.solvers.changed_models.auto.routes import MOST_PROVEN_STEPS, Routes
from shopbound.solvers.steering.components import SEARCH, Block, Kit, Profile, Share

# Solving the instance gives a bound and a first schedule. Its part: if it is all of the model; if only its start or its
# bound is of use; and otherwise. The last two have at most these seconds times the operations^1.3.
_RESTATED_PART, _START_PART, _INSTANCE_PART, _INSTANCE_SECONDS = 0.93, 0.08, 0.25, 0.002
# The search before a prover, and after a MILP that proved nothing: at most these seconds times the operations^2.
_FIRST_SEARCH_PART, _FIRST_SEARCH_SECONDS, _LAST_SEARCH_SECONDS = 0.1, 2e-4, 2e-3
# To find any solution, CP-SAT has at most the first seconds, and the second for each operation.
_FINDING_PART, _FINDING_SECONDS, _FINDING_SECONDS_PER_STEP = 0.3, 1, 0.1
_PROVING, _HALF, _TIMING, _BEFORE_NEIGHBOURHOODS = Share(0.85), Share(0.5), Share(0.25), Share(0.6)
_DECIDING, _INSTANCE_AGAIN, _BEFORE_A_CHAIN = Share(0.7), Share(0.85), Share(0.1)
# Up to this size the MILP has a chance of a proof.
_MOST_MILP_SIZE = 40_000
_FEWEST_SEARCHED_STEPS, _MOST_CLOSED_STEPS = 13, 250


def kit_for_model(routes: Routes) -> Kit:
    return INSTANCE_PLUS_CONSTRAINTS if routes.has_intervals and not routes.changed.changes.loosened else WHOLE_MODEL


def _is_searched(routes: Routes) -> bool:
    return routes.steps >= _FEWEST_SEARCHED_STEPS


def _needs_its_instance(routes: Routes) -> bool:
    """CP-SAT proves a tiny shop sooner than its instance is solved."""
    return _is_searched(routes) or routes.changed.is_unchanged or not routes.is_shop_plus_rows


def _is_proven_by_intervals(routes: Routes) -> bool:
    return routes.is_small and routes.is_shop_plus_rows and routes.is_exact


def _suits_milp(routes: Routes) -> bool:
    is_small = routes.changed.size <= _MOST_MILP_SIZE and (routes.is_small or not routes.is_shop_plus_rows)
    return is_small and not routes.changed.formulation.is_outline


def _instance_share(profile: Profile[Any]) -> Share:
    routes = routes_of(profile)
    if routes.restated.is_whole:
        return Share(_RESTATED_PART)
    is_only_a_start = (
        routes.changed.changes.loosened or routes.starts_afresh or routes.workloads or routes.has_long_chains
    )
    part = _START_PART if is_only_a_start else _INSTANCE_PART
    return Share(part, most=_INSTANCE_SECONDS * routes.steps**1.3)


def _first_search_share(profile: Profile[Any]) -> Share:
    return Share(_FIRST_SEARCH_PART, most=_FIRST_SEARCH_SECONDS * routes_of(profile).steps ** 2)


def _last_search_share(profile: Profile[Any]) -> Share:
    return Share(most=_LAST_SEARCH_SECONDS * routes_of(profile).steps ** 2)


def _finding_share(profile: Profile[Any]) -> Share:
    routes = routes_of(profile)
    part = _FINDING_PART if routes.can_anneal else 1
    return Share(part, most=_FINDING_SECONDS + _FINDING_SECONDS_PER_STEP * routes.steps)


def _is_only_for_finding(profile: Profile[Any]) -> bool:
    """A small model that has not had CP-SAT in the opening gets it now, with or without a solution."""
    routes = routes_of(profile)
    return not routes.is_small or _is_proven_by_intervals(routes)


_IS_SEARCHED = model_needs(_is_searched, f"{_FEWEST_SEARCHED_STEPS} operations or more")
_IS_LARGE = model_needs(lambda routes: not routes.is_small, "larger models")

_FIRST_SOLUTION = (
    own.domains,
    own.instance.given(_instance_share).where(model_needs(_needs_its_instance, "larger shops")),
    own.workloads.given(_DECIDING).where(_IS_SEARCHED),
    own.intervals.given(_HALF)
    .where(_IS_SEARCHED, model_needs(lambda routes: routes.starts_afresh, "resources of the user's"))
    .provided(NO_SOLUTION_YET),
    own.timing.given(_TIMING).where(_IS_SEARCHED).provided(NO_SOLUTION_YET),
)
_FIRST_SEARCH = Block(
    name="first search",
    entries=(own.dispatch, own.annealing_on_all_threads.given(_first_search_share)),
    suits=(
        _IS_SEARCHED,
        model_needs(lambda routes: routes.steps <= MOST_PROVEN_STEPS or not routes.is_shop_plus_rows, "smaller shops"),
    ),
)
# Where annealing cannot reach every solution, CP-SAT's neighbourhoods take over.
_SEARCHES = (
    Block(
        name="chains",
        entries=(
            own.annealing.given(_BEFORE_A_CHAIN),
            own.annealing.given(_TIMING).provided(NO_SOLUTION_YET),
            own.chain.given(_TIMING).provided(HAS_SOLUTION),
        ),
        suits=(model_needs(lambda routes: routes.has_long_chains, "large flow shops with conflicts"),),
    ),
    own.annealing.where(model_needs(lambda routes: routes.is_sequenced, "permutation schedules")).provided(
        HAS_SOLUTION
    ),
    own.annealing.given(lambda profile: _BEFORE_NEIGHBOURHOODS if routes_of(profile).suits_intervals else Share()),
    own.neighbourhoods,
)
_MILP_BESIDE_THE_SEARCH = Block(
    name="MILP",
    entries=(
        own.milp.given(lambda profile: Share() if routes_of(profile).is_small else _HALF),
        own.cp_sat.where(model_needs(lambda routes: not routes.is_shop_plus_rows, "orders")).provided(
            own.MILP_IS_DOUBTED
        ),
        # No proof can come then, and a small search soon stalls.
        Block(
            name="last search", entries=None, share=_last_search_share, only_if=own.OPTIMUM_IS_NO_SCHEDULE, is_last=True
        ),
    ),
    suits=(model_needs(_suits_milp, "smaller models"),),
)
_intervals = own.intervals.where(own.SUITS_INTERVALS)
# With one job order CP-SAT gets nowhere by itself, but it can close a small gap.
_LAST_GAP = Block(
    name="last gap",
    entries=(own.annealing.given(_TIMING), _intervals.given(_TIMING).provided(own.NEARLY_PROVEN)),
    suits=(
        _IS_LARGE,
        model_needs(
            lambda routes: routes.is_sequenced and routes.steps <= _MOST_CLOSED_STEPS and routes.is_exact,
            f"permutation schedules, whole times and up to {_MOST_CLOSED_STEPS} operations",
        ),
    ),
)

INSTANCE_PLUS_CONSTRAINTS = Kit(
    name="an instance with added constraints",
    scope=own.ANY_MODEL,
    opening=(
        *_FIRST_SOLUTION,
        own.instance.given(_INSTANCE_AGAIN)
        .where(_IS_LARGE, model_needs(lambda routes: not routes.restated.is_whole, "constraints beyond an instance"))
        .provided(own.INSTANCE_SUFFICES),
        _FIRST_SEARCH,
        own.intervals.given(_PROVING).where(model_needs(_is_proven_by_intervals, "small shops with whole times")),
    ),
    first_worker=(
        own.annealing.given(
            lambda profile: _BEFORE_A_CHAIN if routes_of(profile).has_long_chains else Share(_FINDING_PART)
        )
        .where(_IS_LARGE)
        .provided(NO_SOLUTION_YET),
        _intervals.given(lambda profile: _HALF if routes_of(profile).can_anneal else Share())
        .where(_IS_LARGE, model_needs(lambda routes: routes.is_shop_plus_rows, "shops"))
        .where(model_needs(lambda routes: not routes.is_sequenced, "shops that need no permutation schedule"))
        .provided(HAS_SOLUTION),
        _intervals.given(_finding_share).provided(NO_SOLUTION_YET._replace(matters=_is_only_for_finding)),
        _MILP_BESIDE_THE_SEARCH,
        _LAST_GAP,
    ),
    searches=_SEARCHES,
)

_ON_RESOURCES = Block(
    name="resources",
    entries=(
        own.cp_sat.given(lambda profile: _PROVING if routes_of(profile).is_small else _HALF),
        own.neighbourhoods_of_all_constraints.given(_PROVING).where(_IS_LARGE),
    ),
    suits=(
        model_needs(lambda routes: routes.changed.changes.loosened, "models whose own constraints were changed"),
        own.FEW_CONSTRAINTS,
    ),
    only_if=own.HAS_RESOURCES,
)

# Each stage has all threads, so there are no workers.
WHOLE_MODEL = Kit(
    name="a model that is not an instance with added constraints",
    scope=own.ANY_MODEL,
    opening=(
        *_FIRST_SOLUTION,
        _ON_RESOURCES,
        _FIRST_SEARCH,
        SEARCH.given(_HALF).where(
            _IS_LARGE, model_needs(lambda routes: routes.has_intervals, "constraints on a schedule")
        ),
        own.milp.given(_HALF).where(_IS_LARGE).provided(HAS_SOLUTION),
        own.milp.provided(NO_SOLUTION_YET._replace(matters=lambda profile: not routes_of(profile).is_small)),
        own.cp_sat.provided(own.MILP_IS_DOUBTED),
        own.neighbourhoods_of_all_constraints.provided(own.MILP_IS_OPEN),
        # Some schedule may still keep the constraints.
        _intervals.provided(own.OPTIMUM_IS_NO_SCHEDULE),
    ),
    searches=_SEARCHES,
    workers=lambda profile: 0,
)
