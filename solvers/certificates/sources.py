"""The bounds that have a short witness, for an instance in ticks. Each yields ever better proofs."""

from collections.abc import Iterator

import numpy as np

from shopbound.data import Orders
from shopbound.solvers.engine import Budget, Run
from shopbound.solvers.engine.run import Proof
from shopbound.solvers.shops.bounds.one_machine import Group
from shopbound.solvers.shops.bounds.witnesses import TIME_PRICES, groups_of
from shopbound.solvers.shops.network.lowering import network_of
from shopbound.solvers.steering.components import Witnesses
from shopbound.solvers.steering.planner import kits_of

_MOST_LOADS, _MOST_LATE_GROUPS = 3, 10


class Sources:
    def __init__(self, run: Run) -> None:
        self._run, self._instance = run, run.instance

    def witnesses(self) -> list[Witnesses]:
        """Those of the bounds that `auto` has for the instance, in its order: the quickest first."""
        kits = (kit for kit in kits_of(self._instance) if kit.scope.covers(self._instance))
        bounds = (own for kit in kits for own in kit.components() if own.scope.covers(self._instance))
        declared = list(dict.fromkeys(own.witnesses for own in bounds if own.witnesses))
        # Orders on dedicated machines have a network too, and so the prices of shops.
        return [*declared, TIME_PRICES] if isinstance(self._instance, Orders) else declared

    def loads(self, term: str, budget: Budget) -> Iterator[Proof]:
        """The groups that bound the makespan or the lateness best. Their bounds are those of the term alone."""
        groups, network, run = self._run.shared(groups_of), network_of(self._instance), self._run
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
        groups = self._run.shared(groups_of)
        named = [groups.named(group) for group in groups.all[:_MOST_LATE_GROUPS]]
        for group in (*named, {"machines": np.arange(groups.network.machines.count)}):
            yield Proof(0, {"kind": "late-jobs", "group": group})
