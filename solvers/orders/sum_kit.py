"""The kit for the total completion time and the total tardiness of orders."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from shopbound.data import Instance, Orders, generate
from shopbound.models.plans import order_schedule
from shopbound.models.scope import at_most_jobs, no_waiting
from shopbound.models.scopes import ORDERS
from shopbound.solvers.engine import Budget, Run
from shopbound.solvers.engine.registry import PRICED_TIME
from shopbound.solvers.orders import components as common
from shopbound.solvers.orders import quick, witnesses
from shopbound.solvers.orders.completion import rules
from shopbound.solvers.orders.completion.methods import MOST_PRICED_ORDERS
from shopbound.solvers.orders.exact.methods import MOST_DP_ORDERS, solve_over_sets
from shopbound.solvers.stage import components as stage
from shopbound.solvers.steering import brief_bounds
from shopbound.solvers.steering.components import (
    FIRST_SEARCH,
    Kit,
    Profile,
    Share,
    Turn,
    component,
    like,
    most_jobs,
    needs,
)

if TYPE_CHECKING:
    from shopbound.solvers.orders.completion.prices import Prices

# Beyond these sizes a prover gets nowhere in ordinary limits.
_MOST_LP_ORDERS, _MOST_CP_SAT_ORDERS, _MOST_PROVEN_ORDERS = 400, 15, 40
_DP_SECONDS_PER_SET = 2e-7
_FIRST_WIDTH, _MOST_WIDTHS = 100, 2000
# With less time than this for each order squared, annealing cannot catch up with a schedule from prices.
_ANNEALING_SECONDS = 1e-5

_PRIMAL_DUAL_SHARE, _DP_SHARE, _RULES_SHARE = Share(0.5), Share(0.7), Share(0.15)
_NETWORK_SHARE, _LP_SHARE, _SETS_SHARE = Share(0.9), Share(0.3), Share(0.6)
_SEARCH_BEFORE_A_PROVER = Share(0.1, most=0.1)
# Prices know little of release dates, and split weights little of due dates.
_SPLIT_WITH_RELEASE_DATES, _SPLIT_FOR_THE_LP, _SPLIT_OTHERWISE = Share(0.7), Share(0.2), Share(0.05)
# Provers that follow the prices need most of the time, but not so much that the prices cannot settle.
_PRICES_PART, _PRICES_BEFORE_PROVERS, _SETTLING_SECONDS = 0.7, 0.15, 0.7
# Each new start of a hurried annealing takes up what the first worker has found meanwhile.
_HURRIED_SHARES = (Share(0.15), Share(0.35))

_SUMS = ORDERS.minimising("total-completion", "total-tardiness")
_COMPLETION = ORDERS.minimising("total-completion")
_FOR_A_PROOF = _SUMS.needing(no_waiting, at_most_jobs(_MOST_PROVEN_ORDERS))


@component("cheap bounds", "bound", _SUMS, share=_PRIMAL_DUAL_SHARE, is_essential=True)
def cheap_bounds(run: Run[Orders], turn: Turn) -> None:
    run.offer(order_schedule(run.instance, quick.bound_sums(run, turn.budget)), "primal-dual")


@component(
    "subset-dp",
    "prove",
    _SUMS.needing(no_waiting, at_most_jobs(MOST_DP_ORDERS)),
    suits=(needs(lambda profile: _DP_SECONDS_PER_SET * 2**profile.jobs < profile.seconds / 2, "more time"),),
    share=_DP_SHARE,
)
def subset_dp(run: Run[Orders], turn: Turn) -> None:
    solve_over_sets(run, turn.budget)


@component("priority rules", "construct", _COMPLETION, share=_RULES_SHARE)
def priority_rules(run: Run[Orders], turn: Turn) -> None:
    orders = run.instance
    for rule in ("wsmp", "wsmc", "wspl", "wect"):
        if not turn.budget.expired:
            sequence, _ = rules.rule_sequence(orders, rule, orders.weights, turn.budget.flag)
            run.offer(order_schedule(orders, sequence), rule)


def _suits_time_network(profile: Profile[Orders]) -> bool:
    from shopbound.solvers.orders.costs import OrderArrays
    from shopbound.solvers.orders.exact.time_network import suits_time_network

    return suits_time_network(OrderArrays.of(profile.instance))


@component(
    "time-network",
    "prove",
    _SUMS,
    suits=(needs(_suits_time_network, "one machine, a short horizon and no release dates"),),
    share=_NETWORK_SHARE,
    means=PRICED_TIME,
)
def time_network(run: Run[Orders], turn: Turn) -> None:
    from shopbound.solvers.orders.exact.time_network import prove_by_network

    prove_by_network(run, turn.budget)


def _split_share(profile: Profile[Orders]) -> Share:
    if profile.instance.objective != "total-completion":
        return _SPLIT_OTHERWISE
    if profile.instance.first_start.any():
        return _SPLIT_WITH_RELEASE_DATES
    return _SPLIT_FOR_THE_LP if profile.jobs > _MOST_LP_ORDERS else _SPLIT_OTHERWISE


@component("split-weights", "bound", _SUMS, share=_split_share, witnesses=witnesses.QUEUES)
def split_weights(run: Run[Orders], turn: Turn) -> None:
    from shopbound.solvers.orders.completion import relaxations

    estimate = None
    for proof, estimate in relaxations.split_weights(run.instance, turn.budget):  # noqa: B007
        run.prove_all([proof], "split-weights")
    if estimate is not None:
        run.offer(order_schedule(run.instance, np.argsort(estimate, kind="stable")), "split-weights")


class BestPrices:
    """Those that the search over sets is guided by."""

    def __init__(self, run: Run[Orders]) -> None:
        self._run = run
        self.prices: Prices | None = None

    def find(self, budget: Budget) -> None:
        from shopbound.solvers.orders.completion.prices import price_stages

        run, orders = self._run, self._run.instance
        density = rules.per_weight(orders.times.sum(axis=1), orders.weights)
        for prices in price_stages(orders, budget):
            run.prove_all([prices.proof], "prices")
            run.offer(order_schedule(orders, np.lexsort((density, prices.ends))), "prices")
            if self.prices is None or prices.bound > self.prices.bound:
                self.prices = prices

    def search_sets(self, budget: Budget) -> None:
        """The orders after a set fill each machine from the set's load to its whole load, and pay for that time."""
        from shopbound.solvers.orders.exact.priced_sets import Guide, search_sets
        from shopbound.solvers.search.beam import widths

        if (prices := self.prices) is None:
            return
        times = self._run.instance.times
        whole = prices.worth(times.sum(axis=0)) + 2 * prices.error
        guide = Guide(times, prices.least, lambda _, loads: prices.worth(loads) - whole)
        for width in widths(budget, _MOST_WIDTHS):
            search_sets(self._run, guide, _FIRST_WIDTH * width, budget)


def _suits_prices(profile: Profile[Orders]) -> str | None:
    orders = profile.instance
    if profile.jobs > _MOST_PROVEN_ORDERS and orders.objective == "total-completion" and orders.first_start.any():
        return "is weaker than split-weights with release dates"
    return most_jobs(MOST_PRICED_ORDERS)(profile)


def _prices_share(profile: Profile[Orders]) -> Share:
    if profile.jobs > _MOST_PROVEN_ORDERS:
        return Share(_PRICES_PART)
    return Share(_PRICES_PART, most=max(_SETTLING_SECONDS, _PRICES_BEFORE_PROVERS * profile.seconds))


@component("prices", "bound", _SUMS, suits=(_suits_prices,), share=_prices_share, witnesses=witnesses.PRICES)
def prices(run: Run[Orders], turn: Turn) -> None:
    run.shared(BestPrices).find(turn.budget)


@component("lp1", "bound", _COMPLETION, suits=(most_jobs(_MOST_LP_ORDERS),), share=_LP_SHARE)
def completion_lp(run: Run[Orders], turn: Turn) -> None:
    from shopbound.solvers.orders.completion import relaxations

    relaxations.completion_lp(run, turn.budget)


@component("set-search", "prove", _FOR_A_PROOF, share=_SETS_SHARE)
def set_search(run: Run[Orders], turn: Turn) -> None:
    run.shared(BestPrices).search_sets(turn.budget)


@component("ordering", "prove", _FOR_A_PROOF)
def ordering(run: Run[Orders], turn: Turn) -> None:
    from shopbound.solvers.formulations.registering import prove_by_model

    prove_by_model(run, "ordering", turn.budget, 1)


def _is_hurried(profile: Profile[Orders]) -> bool:
    return profile.worker > 0 and profile.seconds < _ANNEALING_SECONDS * profile.jobs**2


_cp_sat = common.cp_sat.where(common.HAS_RELEASE_DATES, most_jobs(_MOST_CP_SAT_ORDERS))
_hurried_annealing = common.annealing.where(needs(_is_hurried, "less time"))


def _samples() -> Iterator[Instance]:
    for jobs, machines in ((60, 5), (12, 3), (3, 2)):
        yield (orders := generate("orders", jobs=jobs, machines=machines))
        yield orders.replace(release=3 * orders.time_arrays()["times"][:, 0])
    for jobs, machines in ((40, 5), (30, 1)):
        due = generate("late-orders", jobs=jobs, machines=machines, weighted=machines == 1)
        yield due.replace(objective="total-tardiness")


SUMS_OF_TIME = Kit(
    name="the total completion time or tardiness of orders",
    scope=_SUMS,
    opening=(*common.SHORTCUTS, common.first_schedule, cheap_bounds, subset_dp, priority_rules),
    first_worker=(
        FIRST_SEARCH.given(lambda profile: Share(0.05, most=_ANNEALING_SECONDS * profile.jobs**2)).where(
            like(time_network)
        ),
        time_network,
        *stage.FOR_ORDERS,
        split_weights,
        prices,
        brief_bounds.before_the_provers(lambda profile: ("primal-dual", "split-weights")).where(
            needs(prices.obstacle, "when the prices do not run")
        ),
        completion_lp,
        FIRST_SEARCH.given(_SEARCH_BEFORE_A_PROVER).where(like(set_search)),
        set_search,
        FIRST_SEARCH.given(_SEARCH_BEFORE_A_PROVER).where(like(_cp_sat)),
        _cp_sat,
        ordering,
    ),
    second_worker=brief_bounds.beside_the_provers(),
    searches=(*map(_hurried_annealing.given, _HURRIED_SHARES), common.annealing),
    samples=_samples,
)
