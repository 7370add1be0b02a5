"""The components that serve any network: dispatching, the general searches and CP-SAT."""

from typing import TYPE_CHECKING

from shopbound.data.instances.shops import Shop
from shopbound.models.scopes import BEYOND_THE_NETWORK, EVERY_SHOP
from shopbound.solvers.engine import Run
from shopbound.solvers.shops.general.intervals.size import interval_terms
from shopbound.solvers.shops.general.methods import WITH_URGENT_JOBS
from shopbound.solvers.shops.general.tuning import Fitting, Stages, UrgentJobs
from shopbound.solvers.shops.network.lowering import network_of
from shopbound.solvers.steering.components import (
    NO_SCHEDULE_YET,
    Profile,
    Share,
    Turn,
    component,
    most_operations,
    needs,
)

if TYPE_CHECKING:
    from shopbound.solvers.shops.general.searches import Searches


def searches_of(run: Run[Shop]) -> "Searches":
    from shopbound.solvers.shops.general.searches import Searches

    return run.shared(Searches)


@component("dispatch", "construct", EVERY_SHOP, is_essential=True)
def dispatch(run: Run[Shop], turn: Turn) -> None:
    searches_of(run).start(Stages.DISPATCHING_SHARE)


def _is_packed_by_fitting(profile: Profile[Shop]) -> bool:
    from shopbound.solvers.shops.general import fitting

    return fitting.suits(network_of(profile.instance))


@component(
    "best-fit",
    "improve",
    EVERY_SHOP,
    share=Share(Fitting.SHARE),
    suits=(needs(_is_packed_by_fitting, "the makespan of many jobs that block or may not wait"),),
)
def best_fit(run: Run[Shop], turn: Turn) -> None:
    from shopbound.solvers.shops.general import fitting

    fitting.fit_jobs(searches_of(run).goal, run.seed, turn.worker, turn.budget)


@component("annealing", "improve", EVERY_SHOP, is_tireless=True)
def annealing(run: Run[Shop], turn: Turn) -> None:
    searches_of(run).anneal(turn.worker, turn.budget)


@component(
    "neighbourhoods",
    "improve",
    EVERY_SHOP,
    suits=(
        most_operations(Stages.MOST_NEIGHBOURHOOD_OPERATIONS),
        needs(lambda profile: not profile.is_brief, "a longer search"),
    ),
)
def neighbourhoods(run: Run[Shop], turn: Turn) -> None:
    searches_of(run).solve_neighbourhoods(turn.worker, turn.budget)


def _before_neighbourhoods(profile: Profile[Shop]) -> Share:
    """They get more time where no list or sequence stands for the best schedule."""
    from shopbound.solvers.shops.general.lists.search import reaches_every_schedule

    if neighbourhoods.obstacle(profile):
        return Share()
    is_in_reach = reaches_every_schedule(network_of(profile.instance))
    parts = Stages.ANNEALING_SHARES if is_in_reach else Stages.ANNEALING_SHARES_OUT_OF_REACH
    return Share(parts[profile.worker % len(parts)])


# The last stage gets any time that CP-SAT could not use.
GENERAL_SEARCHES = (annealing.given(_before_neighbourhoods), neighbourhoods, annealing)


def cp_sat_part(profile: Profile[Shop]) -> float:
    """Of its worker's time. A makespan or a maximum lateness is far easier to prove than a sum."""
    network, operations = network_of(profile.instance), profile.operations
    is_maximum = network.costs.is_maximum
    if operations <= (Stages.SMALL_OPERATIONS if is_maximum else Stages.SMALL_OPERATIONS / 2):
        return 1
    has_ample_time = profile.seconds > Stages.AMPLE_SECONDS_PER_OPERATION * operations
    if has_ample_time and _can_be_modelled(profile):
        return Stages.AMPLE_CP_SAT_SHARE
    has_few_literals = is_maximum and not (network.one_order or len(network.machines.setups) or network.holds)
    is_in_reach = operations <= (Stages.MEDIUM_OPERATIONS if has_few_literals else Stages.SMALL_OPERATIONS)
    return Stages.CP_SAT_SHARE if is_in_reach else 0


def _can_be_modelled(profile: Profile[Shop]) -> bool:
    return interval_terms(profile.instance) <= Stages.MOST_TERMS


@component("cp-sat", "prove", EVERY_SHOP)
def _cp_sat(run: Run[Shop], turn: Turn) -> None:
    from shopbound.solvers.shops.general.intervals.proving import prove_by_intervals

    network = network_of(run.instance)
    wants_lp = network.has_choices or not network.costs.is_maximum
    prove_by_intervals(run, turn.budget, 1, linearization_level=int(wants_lp))


cp_sat = _cp_sat.given(lambda profile: Share(cp_sat_part(profile))).where(
    needs(cp_sat_part, "smaller shops or more time")
)
cp_sat_for_any_schedule = (
    _cp_sat.given(Share(Stages.AMPLE_CP_SAT_SHARE))
    .where(needs(lambda profile: cp_sat_part(profile) < Stages.AMPLE_CP_SAT_SHARE, "when it has less time otherwise"))
    .where(needs(_can_be_modelled, "smaller shops"))
    .provided(NO_SCHEDULE_YET)
)


def _has_telling_parts(profile: Profile[Shop]) -> bool:
    """Most of a large shop's tardiness is that of its last jobs."""
    return profile.jobs <= UrgentJobs.MOST_TARDY_JOBS or not profile.instance.minimises("total-tardiness")


@component(
    "urgent-jobs",
    "bound",
    WITH_URGENT_JOBS,
    relaxes=BEYOND_THE_NETWORK,
    share=lambda profile: Share(UrgentJobs.SHARE, most=UrgentJobs.SECONDS_PER_SQUARE * profile.operations**2),
    suits=(
        most_operations(UrgentJobs.MOST_OPERATIONS),
        needs(_has_telling_parts, f"the tardiness of up to {UrgentJobs.MOST_TARDY_JOBS} jobs"),
    ),
    loads="shopbound.solvers.shops.general.intervals.urgent_jobs",
)
def urgent_jobs(run: Run[Shop], turn: Turn) -> None:
    from shopbound.solvers.shops.general.intervals.urgent_jobs import NAME, urgent_job_bounds

    for value in urgent_job_bounds(run, turn.budget):
        run.prove(value, NAME)
