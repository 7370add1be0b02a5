"""The bounds that have a short witness, for an instance in ticks. Each yields ever better proofs."""

from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np

from shopbound.data import FlexibleOrders, Orders
from shopbound.data.instances.shops import Shop
from shopbound.solvers.engine import Budget, Run
from shopbound.solvers.engine.quick import quick
from shopbound.solvers.engine.run import Proof
from shopbound.solvers.shops.bounds.one_machine import Group, Groups
from shopbound.solvers.shops.network.lowering import network_of, solution_of

Source = Callable[[Budget], Iterator[Proof]]
_MOST_LOADS, _MOST_LATE_GROUPS = 3, 10


class Sources:
    def __init__(self, run: Run) -> None:
        self._run, self._instance = run, run.instance

    @cached_property
    def _groups(self) -> Groups:
        return Groups(network_of(self._instance))

    def by_kinds(self) -> list[tuple[tuple[str, ...], Source]]:
        """Each with the kinds of witness that it gives, the quickest first."""
        if isinstance(self._instance, FlexibleOrders):
            return [(("queues",), self._pooled)]
        sources: list[tuple[tuple[str, ...], Source]] = [(("queues",), self._queues)]
        if isinstance(self._instance, Shop):
            sources += [(("configurations",), self._configurations), (("positions", "successors"), self._paths)]
        return sources if self._instance.preemptive else [*sources, (("prices",), self._prices)]

    def loads(self, term: str, budget: Budget) -> Iterator[Proof]:
        """The groups that bound the makespan or the lateness best. Their bounds are those of the term alone."""
        groups, network, run = self._groups, self._groups.network, self._run
        tails = groups.limits.tails(-network.costs.due[network.job] * (term != "makespan"))
        candidates = list(groups.all)
        if len(network.conflicts):
            from shopbound.solvers.shops.bounds.combinatorial import heaviest_jobs

            clique = heaviest_jobs(self._instance, budget) if run.clique is None else run.clique
            candidates.append(Group(np.flatnonzero(np.isin(network.job, clique))))
        ranked = [(groups.latest_end(group, tails), group) for group in candidates if len(group.steps)]
        for bound, group in sorted(ranked, key=lambda pair: -pair[0])[:_MOST_LOADS]:
            yield Proof(bound, {"kind": "load", "term": term, "group": groups.named(group)})

    def late_jobs(self) -> Iterator[Proof]:
        """The most loaded groups. The checker works out their bounds as quickly as we would."""
        groups = self._groups
        named = [groups.named(group) for group in groups.all[:_MOST_LATE_GROUPS]]
        for group in (*named, {"machines": np.arange(groups.network.machines.count)}):
            yield Proof(0, {"kind": "late-jobs", "group": group})

    def _pooled(self, _: Budget) -> Iterator[Proof]:
        from shopbound.solvers.flexible.bounds import completion_lp_bound
        from shopbound.solvers.flexible.items import Items

        orders = self._instance
        queue = {"machines": np.arange(len(orders.machines))}, orders.weights.astype(float)
        yield Proof(completion_lp_bound(Items.of(orders)), {"kind": "queues", "queues": [queue]})

    def _queues(self, budget: Budget) -> Iterator[Proof]:
        orders = self._instance
        if not orders.minimises("total-completion", "total-tardiness"):
            return
        if isinstance(orders, Orders):
            from shopbound.solvers.orders.completion.relaxations import split_weights

            yield from (proof for proof, _ in split_weights(orders, budget))
        else:
            from shopbound.solvers.shops.bounds.sums import queue_bounds

            yield from queue_bounds(self._groups, budget)

    def _configurations(self, budget: Budget) -> Iterator[Proof]:
        from shopbound.solvers.shops.bounds.configuration import configuration_bounds

        if self._instance.objective == "makespan" and len(self._instance.conflicts):
            yield from configuration_bounds(self._instance, budget)

    def _paths(self, budget: Budget) -> Iterator[Proof]:
        from shopbound.solvers.shops.bounds.paths import path_bounds

        yield from path_bounds(self._groups.network, budget, any_makespan=True)

    def _prices(self, budget: Budget) -> Iterator[Proof]:
        from shopbound.solvers.shops.bounds.time_prices import time_price_bounds

        run = self._run
        if isinstance(run.instance, Orders) and run.instance.minimises("total-completion", "total-tardiness"):
            from shopbound.solvers.orders.completion.prices import price_stages

            yield from (prices.proof for prices in price_stages(run.instance, budget.part(0.5)))
        if run.schedule is None:
            quick(run.instance).schedule(run)
        if run.schedule is not None:
            yield from time_price_bounds(self._groups, solution_of(run.instance, run.schedule), budget)
