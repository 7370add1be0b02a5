"""The combinatorial methods for total weighted completion time."""

import numpy as np

from shopbound.data import Orders
from shopbound.data.schedules.usage import job_ends
from shopbound.models.plans import order_schedule
from shopbound.models.scope import at_most_jobs
from shopbound.models.scopes import COMPLETION_ORDERS, PLAIN_ORDERS
from shopbound.solvers.engine import Option, Run, method
from shopbound.solvers.engine.registry import PRICED_TIME
from shopbound.solvers.orders.completion import rules
from shopbound.solvers.orders.machine_dominance import deciding_machines

_RULES = {
    "wstp": ("stpt", "Shortest total time first"),
    "wsmp": ("smpt", "Shortest longest operation first"),
    "wsmc": ("smct", "In order of completion when each machine takes the shortest first"),
    "wspl": ("sptl", "Next the shortest on the busiest machine"),
    "wect": ("ect", "Next the order that would complete soonest"),
}
MOST_PRICED_ORDERS = 50_000
_SUMS_OF_TIME = COMPLETION_ORDERS.minimising("total-completion", "total-tardiness")
_GUARANTEE = "m without release dates; less if each order's times vary little"


def _register_rule(rule: str, weighted: bool) -> None:
    name, summary = (rule, f"{_RULES[rule][1]}, per weight.") if weighted else (_RULES[rule][0], f"{_RULES[rule][1]}.")
    guarantee = None if rule == "wspl" else _GUARANTEE if weighted else f"as {rule}, if all weights are equal"
    source = f"Li 2005, {4.2 if weighted else 2.4}"

    @method(
        name,
        "approximation" if guarantee else "heuristic",
        COMPLETION_ORDERS,
        source=source,
        guarantee=guarantee,
        summary=summary,
    )
    def apply(run: Run[Orders]) -> None:
        orders = run.instance
        weights = orders.weights if weighted else np.ones(len(orders.jobs))
        sequence, finished = rules.rule_sequence(orders, rule, weights, run.budget.flag)
        run.offer(order_schedule(orders, sequence), name)
        if finished and (weighted or not np.ptp(orders.weights)):
            run.guarantee = rules.rule_guarantee(orders, rule)


for _rule in _RULES:
    _register_rule(_rule, weighted=True)
    _register_rule(_rule, weighted=False)


@method(
    "primal-dual",
    "approximation",
    COMPLETION_ORDERS,
    source="Mastrolilli et al. 2010",
    means="the queue at the busiest machines",
    guarantee="2 without release dates",
    bound=lambda run: rules.primal_dual(run.instance, run.budget)[1],
)
def primal_dual(run: Run[Orders]) -> None:
    """Builds the sequence from the back, and with it a dual solution of lp1."""
    sequence, bound, finished = rules.primal_dual(run.instance, run.budget)
    run.offer(order_schedule(run.instance, sequence), "primal-dual")
    run.prove(bound, "primal-dual")
    run.guarantee = 2 if finished and not run.instance.release.any() else None


@method(
    "tabu",
    "heuristic",
    PLAIN_ORDERS.minimising("total-completion").handling("weights").needing(at_most_jobs(2000)),
    source="Li 2005, 2.5.2",
    options={"patience": Option(1000, "Stop after this many steps without improvement.")},
)
def tabu(run: Run[Orders]) -> None:
    """Tabu search from the best rule, by moving segments of up to seven orders."""
    from shopbound.solvers.orders.completion.tabu import tabu_search

    orders, start = run.instance, None
    for rule in _RULES:
        sequence = rules.rule_sequence(orders, rule, orders.weights, run.budget.flag)[0]
        run.offer(schedule := order_schedule(orders, sequence), rule)
        start = sequence if run.schedule is schedule else start
    assert run.schedule is not None
    start = np.argsort(job_ends(orders, run.schedule), kind="stable") if start is None else start
    run.details["ignored_machines"] = len(orders.machines) - len(deciding_machines(orders))
    best, run.details["steps"] = tabu_search(orders, start, run.options["patience"], run.budget.flag)
    run.offer(order_schedule(orders, best), "tabu")


@method("split-weights", "bound", _SUMS_OF_TIME, source="shopbound", means="solving each machine by itself")
def split_weights(run: Run[Orders]) -> float:
    """Lagrangian bound: each order's weight is split among the machines, which are then solved one by one."""
    from shopbound.solvers.orders.completion import relaxations

    bounds = (float(proof.bound) for proof, _ in relaxations.split_weights(run.instance, run.budget))
    return max([relaxations.own_time_bound(run.instance), *bounds])


@method(
    "prices", "bound", _SUMS_OF_TIME.needing(at_most_jobs(MOST_PRICED_ORDERS)), source="shopbound", means=PRICED_TIME
)
def prices(run: Run[Orders]) -> float:
    """Lagrangian bound: each machine's time has a price, and each order picks its cheapest completion."""
    from shopbound.solvers.orders.completion.prices import price_bounds
    from shopbound.solvers.orders.completion.relaxations import own_time_bound

    return max([own_time_bound(run.instance), *price_bounds(run.instance, run.budget)])
