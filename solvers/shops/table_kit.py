"""The kit for the makespan of flow and open shops with conflicts and release dates: the sources' own problems."""

from collections.abc import Iterator

from shopbound.data import FlowShop, Instance, OpenShop, generate
from shopbound.data.instances.table_shops import TableShop
from shopbound.models.scope import no_skips, permutation
from shopbound.models.scopes import BOTH_SHOPS, FLOW_SHOP, OPEN_SHOP, PLAIN_FLOW_SHOP, REPAIRABLE
from shopbound.solvers.engine import Budget, Run
from shopbound.solvers.engine.registry import EXACT_SEARCH
from shopbound.solvers.shops import quick
from shopbound.solvers.shops.bounds import components as bounds
from shopbound.solvers.shops.exact.components import POLYNOMIAL_CASES, tiny_table
from shopbound.solvers.shops.general_kit import ANY_SHOP, cheap_bounds
from shopbound.solvers.steering import brief_bounds
from shopbound.solvers.steering.components import (
    FIRST_SEARCH,
    SEARCH,
    Kit,
    Profile,
    Share,
    Turn,
    component,
    like,
    most_jobs,
    needs,
)

# Beyond these sizes a prover or search gets nowhere in ordinary limits, and its thread is better spent elsewhere.
_MOST_CP_SAT_OPERATIONS = 150
_MOST_CP_SAT_SEQUENCED_JOBS, _MOST_CP_SAT_SEQUENCED_JOBS_WITH_CONFLICTS = 42, 14
_MOST_PIPELINE_JOBS, _MOST_PIPELINE_MACHINES = 12, 5
_MOST_BEAM_JOBS = 5000
_MOST_CALENDAR_CELLS = 20_000_000
# From so many jobs on, a beam builds better chains of agreeing jobs than annealing does.
_LEAST_CHAIN_JOBS = 30
# The beam gets all its share from so many jobs on: with dense conflicts, and with sparse ones.
_CHAIN_JOBS_IF_DENSE, _CHAIN_JOBS_IF_SPARSE, _DENSE = 80, 400, 0.35
# Annealing on a list of operations needs this much time for each pair of them.
_LIST_SECONDS_PER_PAIR = 2e-6

# Parts of the time that a worker has left.
_CLIQUE, _CONFIGURATION, _BEAM, _BEAM_FOR_ANY_ORDER, _MOST_FOR_CHAINS = 0.1, 0.6, 0.8, 0.1, 0.8
_SEQUENCES, _SEQUENCES_FOR_ANY_ORDER, _SEQUENCES_OF_FEW_JOBS = 0.75, 0.5, 0.3
_PRESSURES_BEFORE_LISTS, _PRESSURES_IN_HASTE = 0.03, 0.7
_SEARCH_BEFORE_CP_SAT, _SEARCH_BEFORE_PIPELINES = 0.1, Share(0.3, most=2)
# With a prover on the second worker too, the end of the first one's time is kept for the schedule.
_CP_SAT_BESIDE_PIPELINES = 0.75
_HELPERS_OF_CP_SAT = 0.75

_FREE_FLOW = PLAIN_FLOW_SHOP.handling("release").needing(no_skips)
_BOUNDS_OF_ITS_OWN = ("load", "gwmin", "gwmin2", "bottleneck", "clique", "configuration")


def _cells(profile: Profile[TableShop]) -> int:
    return int(profile.instance.times.size)


@component("first schedule", "construct", BOTH_SHOPS, is_essential=True)
def first_schedule(run: Run[TableShop], turn: Turn) -> None:
    quick.schedule(run)


@component(
    "beam-search",
    "prove",
    _FREE_FLOW,
    suits=(most_jobs(_MOST_BEAM_JOBS),),
    share=lambda profile: Share(_BEAM if profile.instance.permutation else _BEAM_FOR_ANY_ORDER),
)
def beams(run: Run[TableShop], turn: Turn) -> None:
    from shopbound.solvers.shops.fast_paths.flow_shop import drivers

    drivers.search_beams(run, turn)


def _suits_pipelines(profile: Profile[TableShop]) -> bool:
    return profile.jobs <= _MOST_PIPELINE_JOBS and len(profile.instance.machines) <= _MOST_PIPELINE_MACHINES


@component(
    "pipeline-search",
    "prove",
    FLOW_SHOP.needing(permutation, no_skips),
    means=EXACT_SEARCH,
    suits=(
        bounds.HAS_CONFLICTS,
        needs(_suits_pipelines, f"up to {_MOST_PIPELINE_JOBS} jobs on {_MOST_PIPELINE_MACHINES} machines"),
    ),
)
def pipelines(run: Run[TableShop], turn: Turn) -> None:
    from shopbound.solvers.shops.exact.in_parts import prove_in_parts
    from shopbound.solvers.shops.exact.pipeline_search import NAME, prove_by_pipelines

    prove_in_parts(run, turn.budget, prove_by_pipelines, NAME)


def _suits_cp_sat(profile: Profile[TableShop]) -> str | None:
    shop = profile.instance
    if not shop.permutation:
        return None if _cells(profile) <= _MOST_CP_SAT_OPERATIONS else "is for smaller shops"
    if _FREE_FLOW.covers(shop):
        return "is slower than beam-search"
    most = _MOST_CP_SAT_SEQUENCED_JOBS_WITH_CONFLICTS if len(shop.conflicts) else _MOST_CP_SAT_SEQUENCED_JOBS
    return most_jobs(most)(profile)


def _helpers(threads: int) -> int:
    """Most threads beyond two go to CP-SAT, if it runs at all."""
    return int(_HELPERS_OF_CP_SAT * max(0, threads - 2))


@component(
    "cp-sat",
    "prove",
    FLOW_SHOP.only("flow-shop", "open-shop"),
    suits=(_suits_cp_sat,),
    share=lambda profile: Share() if pipelines.obstacle(profile) else Share(_CP_SAT_BESIDE_PIPELINES),
)
def cp_sat(run: Run[TableShop], turn: Turn) -> None:
    from shopbound.solvers.shops.exact.in_parts import prove_in_parts
    from shopbound.solvers.shops.general.intervals.proving import prove_by_intervals

    # The LP adds nothing to a bound that the cliques already give, and slows each node.
    tuning = {"linearization_level": 0}
    if isinstance(run.instance, FlowShop):
        tuning["max_size_to_create_precedence_literals_in_disjunctive"] = 0

    def prove(part: Run[TableShop], budget: Budget) -> None:
        prove_by_intervals(part, budget, 1 + _helpers(run.threads), **tuning)

    prove_in_parts(run, turn.budget, prove, "cp-sat")


def _chains_share(profile: Profile[TableShop]) -> Share:
    is_dense = len(profile.instance.conflicts) > _DENSE * profile.jobs * (profile.jobs - 1) / 2
    return Share(min(_MOST_FOR_CHAINS, profile.jobs / (_CHAIN_JOBS_IF_DENSE if is_dense else _CHAIN_JOBS_IF_SPARSE)))


@component(
    "beam-search",
    "improve",
    FLOW_SHOP,
    suits=(
        bounds.HAS_CONFLICTS,
        needs(lambda profile: profile.jobs >= _LEAST_CHAIN_JOBS, f"{_LEAST_CHAIN_JOBS} jobs or more"),
        most_jobs(_MOST_BEAM_JOBS),
    ),
    share=_chains_share,
)
def chains(run: Run[TableShop], turn: Turn) -> None:
    from shopbound.solvers.shops.fast_paths.flow_shop import drivers

    drivers.search_chains(run, turn)


def _suits_lists(profile: Profile[TableShop]) -> str | None:
    shop = profile.instance
    if shop.permutation and not len(shop.conflicts):
        return "finds nothing that a job order lacks"
    cells = (profile.jobs + len(shop.machines)) * _cells(profile)
    return None if cells <= _MOST_CALENDAR_CELLS else "is for smaller shops"


@component(
    "list-search",
    "improve",
    FLOW_SHOP.only("flow-shop", "open-shop"),
    relaxes=REPAIRABLE,
    suits=(_suits_lists,),
    is_tireless=True,
)
def lists(run: Run[TableShop], turn: Turn) -> None:
    from shopbound.solvers.shops.fast_paths.flow_shop import drivers

    drivers.search_lists(run, turn, has_few_jobs=len(run.instance.jobs) < _LEAST_CHAIN_JOBS)


def _sequences_share(profile: Profile[TableShop]) -> Share:
    if lists.obstacle(profile):
        return Share()
    if profile.jobs < _LEAST_CHAIN_JOBS:
        return Share(_SEQUENCES_OF_FEW_JOBS, most=2e-5 * profile.jobs**2 * _cells(profile))
    return Share(_SEQUENCES if profile.instance.permutation else _SEQUENCES_FOR_ANY_ORDER)


@component("sequence-search", "improve", FLOW_SHOP, relaxes=REPAIRABLE, share=_sequences_share, is_tireless=True)
def sequences(run: Run[TableShop], turn: Turn) -> None:
    from shopbound.solvers.shops.fast_paths.flow_shop import drivers

    jobs = len(run.instance.jobs)
    has_chains = _LEAST_CHAIN_JOBS <= jobs <= _MOST_BEAM_JOBS
    drivers.search_sequences(run, turn, has_few_jobs=jobs < _LEAST_CHAIN_JOBS, has_chains=has_chains)


def _pressures_share(profile: Profile[TableShop]) -> Share:
    if lists.obstacle(profile):
        return Share()
    pairs = _cells(profile) ** 2
    lists_get_far = profile.seconds > _LIST_SECONDS_PER_PAIR * pairs
    return Share(_PRESSURES_BEFORE_LISTS if lists_get_far else _PRESSURES_IN_HASTE, most=0.005 + 1e-6 * pairs)


@component("dispatch", "improve", OPEN_SHOP, share=_pressures_share, is_tireless=True)
def pressures(run: Run[TableShop], turn: Turn) -> None:
    from shopbound.solvers.shops.fast_paths.flow_shop import drivers

    drivers.search_pressures(run, turn)


def _search_before_cp_sat(profile: Profile[TableShop]) -> Share:
    return Share(_SEARCH_BEFORE_CP_SAT, most=0.02 + 5e-5 * _cells(profile) ** 2)


def _workers(profile: Profile[TableShop]) -> int:
    return max(2, profile.threads - (0 if cp_sat.obstacle(profile) else _helpers(profile.threads)))


def _own_bounds(profile: Profile[TableShop]) -> tuple[str, ...]:
    return _BOUNDS_OF_ITS_OWN


def _samples() -> Iterator[Instance]:
    yield generate("flow-shop", jobs=40, machines=8, density=0.5)
    yield generate("flow-shop", jobs=12, machines=5, density=0.4)
    yield generate("flow-shop", jobs=20, machines=20, density=0)
    yield generate("open-shop", jobs=20, machines=10, density=0.5)
    for problem in ("flow-shop", "open-shop"):
        yield from (generate(problem, jobs=jobs, machines=2, density=0) for jobs in (3, 9))
    yield (short := OpenShop([[1, 2], [2, 1], [1, 1]] * 3, conflicts=[(0, 1)]))
    yield short.replace(preemptive=True)


TABLE_SHOP = Kit(
    name="the makespan of a flow or open shop",
    scope=BOTH_SHOPS,
    opening=(*POLYNOMIAL_CASES, tiny_table, first_schedule, cheap_bounds),
    first_worker=(
        bounds.clique.given(Share(_CLIQUE)),
        bounds.configuration.given(Share(_CONFIGURATION)),
        brief_bounds.before_the_provers(_own_bounds).where(
            needs(lambda profile: not _FREE_FLOW.covers(profile.instance), "shops that beam-search does not bound")
        ),
        beams,
        FIRST_SEARCH.given(_search_before_cp_sat).where(like(cp_sat)),
        cp_sat,
    ),
    second_worker=brief_bounds.beside_the_provers(
        _own_bounds, SEARCH.given(_SEARCH_BEFORE_PIPELINES).where(like(pipelines)), pipelines
    ),
    searches=(chains, sequences, pressures, lists),
    workers=_workers,
    fallback=ANY_SHOP,
    samples=_samples,
)
