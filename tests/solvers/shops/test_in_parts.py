"""Proving a shop one component of its agreement graph at a time."""

from itertools import combinations

import oracles
from scipy.sparse.csgraph import connected_components

import shopbound as sb
from shopbound.solvers.engine.budget import Budget, OutOfTime
from shopbound.solvers.engine.run import Run
from shopbound.solvers.shops import quick
from shopbound.solvers.shops.exact.in_parts import prove_in_parts
from shopbound.solvers.shops.general.intervals.proving import prove_by_intervals


def test_components_of_the_agreement_graph_add_up(seeds):
    split = 0
    for seed in seeds(30):
        shop = oracles.random_shop(seed, most_operations=8, density=0.8, release=None)
        run, proven = Run(shop, Budget(60)), []

        def prove(part, budget, proven=proven):
            assert not part.closed
            proven.append(set(part.instance.jobs))
            prove_by_intervals(part, budget, 1)

        quick.schedule(run)
        prove_in_parts(run, run.budget, prove, "parts")
        assert run.objective == run.bound == oracles.optimum(shop)
        count, label = connected_components(shop.conflicts.complement().matrix())
        components = [{job for job, own in zip(shop.jobs, label) if own == group} for group in range(count)]
        assert all(jobs in components for jobs in proven)
        split += count > 1
    assert split > 5


def test_a_component_that_ends_by_interruption_does_not_end_the_others():
    times = [[16, 17], [2, 6], [9, 1]] * 2 + [[3, 12]]
    agreeing = ((0, 1), (0, 2), (3, 4), (3, 5))
    run, sizes = Run(sb.FlowShop(times, set(combinations(range(7), 2)) - set(agreeing)), Budget(60)), []

    def prove(part, budget):
        sizes.append(len(part.instance.jobs))
        prove_by_intervals(part, budget, 1)
        raise OutOfTime

    run.offer(quick.job_after_job(run.instance), "start")
    prove_in_parts(run, run.budget, prove, "parts")
    assert sizes == [3, 3]
    assert run.objective == run.bound == 2 * oracles.optimum(sb.FlowShop(times[:3], [(1, 2)])) + 15
