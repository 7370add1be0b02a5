"""The scopes that several methods share."""

from typing import Any

from shopbound.data.instances.objectives import DATED_TERMS, OBJECTIVES, SUMS, TERMS
from shopbound.data.instances.side_constraints import OF_SHOPS, SIDE_CONSTRAINT
from shopbound.models.scope import (
    MIXES,
    Scope,
    no_skips,
    two_machines,
    unit_times,
)
from shopbound.models.stage.shape import one_stage

PLAIN_FLOW_SHOP = Scope(("flow-shop",), ("makespan",))
PLAIN_OPEN_SHOP = Scope(("open-shop",), ("makespan",))
FLOW_SHOP = PLAIN_FLOW_SHOP.handling("conflicts", "release")
OPEN_SHOP = PLAIN_OPEN_SHOP.handling("conflicts", "release", "preemptive")
BOTH_SHOPS = OPEN_SHOP.only("flow-shop", "open-shop")
SHOP_RULES = ("conflicts", "release", "weights", "deadline", "downtime", "fixed")
ANY_SHOP = Scope(("flow-shop", "open-shop", "job-shop"), OBJECTIVES, (*SHOP_RULES, "setups"))
# The rules that a builder with start times takes; breaks change how long a step lasts, so not each of them can.
TIES = ("min_wait", "max_wait", "blocking", "precedence", "needs")
# The first is a family for each operation. The others only remove schedules, and add to the sum of the setups.
CHANGEOVERS = ("families", "initial_families", "setup_needs", "tools")
TIED_SHOP = ANY_SHOP.handling(*TIES, *CHANGEOVERS).minimising(*TERMS, MIXES)
EVERY_SHOP = TIED_SHOP.handling("breaks")
# A flow of alike machines through time does not tell them apart, and knows nothing of what lies between operations.
FLOWING_SHOP = EVERY_SHOP.without(*CHANGEOVERS)
# The network lacks these, so only CP-SAT can solve with them. They only remove schedules, so its bounds still hold.
BEYOND_THE_NETWORK = tuple(entry.name for entry in OF_SHOPS if entry.constrain)
INTERVAL_SHOP = EVERY_SHOP.handling(*BEYOND_THE_NETWORK)
# What a specialised search may leave to the general ones, where a shop has little of it.
REPAIRABLE = ("release", "deadline", "precedence", "conflicts", "needs", "downtime", "fixed", "min_wait", "max_wait")
# With one operation for each job, time lags and blocking mean nothing.
PLAIN_STAGE = Scope(ANY_SHOP.problems, (*TERMS, MIXES), ("weights", "min_wait", "max_wait", "blocking"), (one_stage,))
# No machine's schedule depends on another's.
UNTIED_STAGE = PLAIN_STAGE.handling("release", "deadline", "downtime", "breaks", "fixed", "setups")
STAGE_MAKESPAN = PLAIN_STAGE.only("job-shop").minimising("makespan").handling("release")
UNIT_FLOW_SHOP = PLAIN_FLOW_SHOP.handling("conflicts").needing(two_machines, unit_times)
RELEASE_FLOW_SHOP = PLAIN_FLOW_SHOP.handling("release").needing(two_machines, no_skips)

PLAIN_ORDERS = Scope(("orders",), (*SUMS, "max-lateness"), ("preproduction",))
ORDERS = PLAIN_ORDERS.handling("weights", "release", "deadline", "precedence", "preemptive")
COMPLETION_ORDERS = PLAIN_ORDERS.minimising("total-completion").handling("weights", "release")
FLEXIBLE_ORDERS = Scope(("flexible-orders",), ("total-completion",), ("weights", "speeds"))


def beyond_the_network(shop: Any) -> str | None:
    """The words for a side constraint of this shop that only CP-SAT's model has."""
    return next((SIDE_CONSTRAINT[name].words for name in shop.side_constraints if name in BEYOND_THE_NETWORK), None)


def due_dates(shop: Any) -> str | None:
    return None if shop.minimises(*DATED_TERMS) else "needs an objective with due dates"
