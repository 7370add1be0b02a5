"""The kits for the maximum lateness of orders, and for the late ones."""

from collections.abc import Iterator

from shopbound.data import Instance, Orders, generate
from shopbound.models.scope import no_waiting
from shopbound.models.scopes import ORDERS
from shopbound.solvers.engine import Run
from shopbound.solvers.orders import components as common
from shopbound.solvers.orders.due_dates import lateness, methods
from shopbound.solvers.orders.due_dates.late_orders import Candidates
from shopbound.solvers.orders.exact import provers
from shopbound.solvers.stage import components as stage
from shopbound.solvers.steering import brief_bounds
from shopbound.solvers.steering.components import Kit, Profile, Share, Turn, component, needs

# Beyond these sizes a prover gets nowhere in ordinary limits.
_MOST_KNAPSACK_TERMS, _MOST_LATENESS_TERMS, _MOST_LATE_ORDER_CELLS = 10_000_000, 300_000, 3000
_HODGSON_MOORE_SHARE = Share(0.3)
# With release dates the model only bounds.
_ON_TIME_BOUND_SHARE = Share(0.2)

_LATENESS, _LATE = ORDERS.minimising("max-lateness"), ORDERS.minimising("late-orders")


@component("edd", "prove", _LATENESS.needing(methods.suits_edd))
def edd(run: Run[Orders], turn: Turn) -> None:
    methods.edd(run)


@component("lawler", "prove", _LATENESS.needing(no_waiting))
def lawler(run: Run[Orders], turn: Turn) -> None:
    methods.lawler(run)


def _suits_intervals(profile: Profile[Orders]) -> str | None:
    orders = profile.instance
    if not edd.obstacle(profile):
        return "is not needed after edd"
    terms = orders.times.size * (profile.jobs if orders.precedence else 1)
    return None if terms <= _MOST_LATENESS_TERMS else "is for fewer orders"


@component("cp-sat", "prove", _LATENESS, suits=(common.HAS_RELEASE_DATES, _suits_intervals))
def cp_sat_on_all_threads(run: Run[Orders], turn: Turn) -> None:
    provers.prove_by_intervals(run, turn.budget, run.threads)


@component("local-search", "improve", _LATENESS, is_tireless=True)
def local_search(run: Run[Orders], turn: Turn) -> None:
    lateness.improve_sequence(run, turn.budget)


def _lateness_samples() -> Iterator[Instance]:
    return (orders.replace(objective="max-lateness") for orders in _small_samples())


def _small_samples() -> Iterator[Instance]:
    for jobs in (12, 3):
        yield (orders := generate("late-orders", jobs=jobs, machines=3))
        yield orders.replace(release=orders.time_arrays()["times"][:, 0])


MAX_LATENESS = Kit(
    name="the maximum lateness of orders",
    scope=_LATENESS,
    opening=(*common.SHORTCUTS, common.first_schedule, common.cheap_bounds),
    first_worker=(edd, lawler, cp_sat_on_all_threads),
    searches=(local_search,),
    workers=lambda profile: 1,
    samples=_lateness_samples,
)


def _candidates(run: Run[Orders]) -> Candidates:
    return Candidates.of(run.instance)


def _suits_knapsacks(profile: Profile[Orders]) -> str | None:
    found = Candidates.of(profile.instance)
    if not found.jobs.size:
        return "needs an order that can be on time"
    return None if found.times.size * len(found.jobs) <= _MOST_KNAPSACK_TERMS else "is for fewer orders"


@component("ghm", "construct", _LATE, share=_HODGSON_MOORE_SHARE, is_essential=True)
def hodgson_moore(run: Run[Orders], turn: Turn) -> None:
    from shopbound.solvers.orders.due_dates.late_search import generalised_hodgson_moore

    found = run.shared(_candidates)
    run.offer(found.schedule(run.instance, generalised_hodgson_moore(found, turn.budget.flag)), "ghm")


@component(
    "on-time",
    "prove",
    _LATE,
    suits=(_suits_knapsacks,),
    share=lambda profile: _ON_TIME_BOUND_SHARE if profile.instance.first_start.any() else Share(),
)
def on_time_milp(run: Run[Orders], turn: Turn) -> None:
    provers.on_time_milp(run, run.shared(_candidates), turn.budget)


@component("cp-sat", "prove", _LATE.needing(no_waiting), suits=(_suits_knapsacks,))
def on_time_cp_sat(run: Run[Orders], turn: Turn) -> None:
    provers.on_time_cp_sat(run, run.shared(_candidates), turn.budget, max(1, run.threads - 1))


_FEW_CELLS = needs(lambda profile: profile.instance.times.size <= _MOST_LATE_ORDER_CELLS, "fewer orders")


def _late_samples() -> Iterator[Instance]:
    yield generate("late-orders", jobs=40, machines=5)
    yield generate("late-orders", jobs=30, machines=1, weighted=True)
    yield from _small_samples()


LATE_ORDERS = Kit(
    name="late orders",
    scope=_LATE,
    opening=(*common.SHORTCUTS, common.first_schedule, common.cheap_bounds, hodgson_moore),
    first_worker=(on_time_milp, *stage.FOR_ORDERS, common.cp_sat.where(common.HAS_RELEASE_DATES, _FEW_CELLS)),
    second_worker=brief_bounds.beside_the_provers(lambda profile: (), on_time_cp_sat),
    searches=(common.annealing,),
    workers=lambda profile: 2,
    samples=_late_samples,
)
