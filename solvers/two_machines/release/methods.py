"""Methods for two machines with release dates."""

import numpy as np

from shopbound.data import FlowShop
from shopbound.models.plans import plain_flow_schedule
from shopbound.models.scope import at_most_jobs
from shopbound.models.scopes import RELEASE_FLOW_SHOP
from shopbound.solvers.engine import Option, Run, method
from shopbound.solvers.engine.quick import quick
from shopbound.solvers.engine.registry import EXACT_SEARCH

_SOURCE = "Cheng, Steiner and Stephenson 1999"
MOST_BB_JOBS = 3000


@method("ready-johnson", "approximation", RELEASE_FLOW_SHOP, source=f"{_SOURCE}, 4.2", guarantee="2")
def ready_johnson(run: Run[FlowShop]) -> None:
    """Two machines: of the jobs that are ready, the first in Johnson's order."""
    from shopbound.solvers.two_machines.release import ready_johnson as rules

    jobs = rules.Jobs.of(run.instance)
    sequence = np.empty_like(jobs.original)
    rules.ready_johnson(jobs, jobs.release, jobs.by_release(), 0, sequence)
    run.offer(plain_flow_schedule(run.instance, jobs.original[sequence]), "ready-johnson")
    run.guarantee = 2


@method(
    "potts",
    "approximation",
    RELEASE_FLOW_SHOP,
    source="Potts 1985",
    guarantee="2, which a result sharpens to 5/3 when its own bound confirms that",
)
def potts(run: Run[FlowShop]) -> None:
    """Two machines: ready-johnson again and again, each time with a critical job held back."""
    from shopbound.solvers.two_machines.release import ready_johnson as rules

    jobs = rules.Jobs.of(run.instance)
    sequence = np.arange(len(jobs.original))
    rules.potts(jobs, jobs.by_release(), sequence, run.target, run.budget.flag)
    run.offer(plain_flow_schedule(run.instance, jobs.original[sequence]), "potts")
    quick(run.instance).bound(run)
    # Potts' ratio is claimed where the bound confirms it; that of the first pass holds in any case.
    run.guarantee = 5 / 3 if 3 * run.objective <= 5 * run.bound else 2


@method(
    "release-bb",
    "exact",
    RELEASE_FLOW_SHOP.needing(at_most_jobs(MOST_BB_JOBS)),
    source=f"{_SOURCE}, 3 and 4",
    means=EXACT_SEARCH,
    options={
        "variant": Option(
            "A1", "A1 and A2 differ in how they break ties; A3 has no dominance order.", ("A1", "A2", "A3")
        ),
        "nodes": Option(0, "Stop after this many nodes; 0 for no limit. Cheng et al. stop at a million."),
    },
)
def release_bb(run: Run[FlowShop]) -> None:
    """Two machines: branch and bound from both ends, with a dominance order. Reports its nodes."""
    from shopbound.solvers.two_machines.release.branch_and_bound import branch_and_bound

    run.details |= branch_and_bound(run, run.budget, run.options["variant"], run.options["nodes"])


@method(
    "knapsack",
    "bound",
    RELEASE_FLOW_SHOP,
    source="shopbound",
    means="the work that can have left the first machine in time",
)
def knapsack(run: Run[FlowShop]) -> float:
    """Two machines: the work that machine 1 cannot have passed on by a time starts after it."""
    from shopbound.solvers.two_machines.release.bounds import knapsack_bound
    from shopbound.solvers.two_machines.release.ready_johnson import Jobs

    return knapsack_bound(Jobs.of(run.instance))
