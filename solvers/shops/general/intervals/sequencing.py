"""The interval model's constraints on the order of steps: one job order for all machines, and setups."""

from collections import defaultdict
from itertools import combinations, pairwise, permutations
from typing import Any, NamedTuple

import numpy as np

from shopbound.data.instances.rules.changeovers.lookup import NO_FAMILY
from shopbound.data.instances.rules.pauses import Pauses
from shopbound.data.numbers import Array
from shopbound.models.plans import has_shortcuts
from shopbound.solvers.shops.general.intervals.variables import Hinted
from shopbound.solvers.shops.network.form import Network, Solution
from shopbound.solvers.shops.network.solutions import job_ranks

# In larger shops the implied constraints between conflicting jobs would outnumber all the others.
_MOST_CHAINED_JOBS = 20
_MOST_CHAINED_MACHINES = 6


class Events(NamedTuple):
    starts: list[Any]
    ends: list[Any]
    uses: dict[int, Any]
    hint: Solution


class Visit(NamedTuple):
    """A step that may be on a machine. `arrives` and `leaves` count only the machine's working time."""

    step: int
    mode: int
    used: Any
    arrives: Any
    leaves: Any
    hinted_start: int
    is_hinted_here: bool


class Way(NamedTuple):
    """A step follows the step `before` on its machine, or is the first there if that is -1."""

    before: int
    literal: Any
    setup: int
    is_hinted: bool


class Arrival(NamedTuple):
    """All ways in which a step may come to one machine."""

    machine: int
    visit: Visit
    ways: list[Way]


class Sequencing:
    """
    Attributes:
        charged_setups: A literal and a time for each setup that may occur, if the objective counts them.
        arrivals: By step, those on the machines where setups hold pools.
    """

    def __init__(self, network: Network, new: Hinted, events: Events, horizon: int, kept: Array | None) -> None:
        self._network, self._new, self._model, self._events, self._horizon = network, new, new.model, events, horizon
        self._kept: list[bool] = [False] * len(network.job) if kept is None else kept.tolist()
        self._job_first: dict[tuple[int, int], Any] = {}
        self.charged_setups: list[tuple[Any, int]] = []
        self.arrivals = defaultdict[int, list[Arrival]](list)
        if network.one_order:
            self._add_one_order()
        modes, steps = network.modes()
        for machine in sorted({*network.machines.with_setups(), *np.flatnonzero(network.holding.is_on).tolist()}):
            here = network.machine[modes] == machine
            if here.sum() > 1 or network.holds or network.machines.opening[machine] != NO_FAMILY:
                self._add_setups(machine, modes[here], steps[here])

    def _leave(self, step: int, machine: int) -> Any:
        network = self._network
        if len(network.machines.blocks) and network.machines.blocks[machine] and network.next_step[step] >= 0:
            return self._events.starts[network.next_step[step]]
        return self._events.ends[step]

    def _add_one_order(self) -> None:
        network, model, count = self._network, self._model, self._network.jobs
        spans, machines = list(pairwise(network.first.tolist())), network.machine[network.modes_from].tolist()
        step_on = [{machines[step]: step for step in range(*span)} for span in spans]
        is_kept = [all(self._kept[first:last]) for first, last in spans]
        hinted = np.argsort(np.argsort(job_ranks(network, self._events.hint), kind="stable")).tolist()
        ranks = []
        if len(network.job) < count * len(set(machines)):
            # With skipped machines, no one machine ties three jobs together, and the literals could form a cycle.
            ranks = [self._new.integer(0, count - 1, rank) for rank in hinted]
            for a, b in pairwise(sorted((job for job in range(count) if is_kept[job]), key=hinted.__getitem__)):
                model.add(ranks[a] < ranks[b])
        is_small = count <= _MOST_CHAINED_JOBS and network.machines.count <= _MOST_CHAINED_MACHINES
        chained = network.conflict_matrix(np.arange(count)) if is_small else None
        for a, b in combinations(range(count), 2):
            if is_kept[a] and is_kept[b]:
                continue
            a_first = self._job_first[a, b] = self._new.literal(hinted[a] < hinted[b])
            self._job_first[b, a] = ~a_first
            shared = sorted(step_on[a].keys() & step_on[b].keys())
            for first, second, holds in ((a, b, a_first), (b, a, ~a_first)):
                if ranks:
                    model.add(ranks[first] < ranks[second]).only_enforce_if(holds)
                pairs = [(step_on[first][machine], step_on[second][machine]) for machine in shared]
                for machine, (early, late) in zip(shared, pairs):
                    model.add(self._leave(early, machine) <= self._events.starts[late]).only_enforce_if(holds)
                if chained is not None and chained[a, b]:
                    self._chain_rivals(pairs, holds)

    def _chain_rivals(self, pairs: list[tuple[int, int]], holds: Any) -> None:
        """Between two starts of conflicting jobs lie both jobs' steps on the machines in between, one at a time."""
        starts, times = self._events.starts, self._network.time[self._network.modes_from]
        for (first_begins, second_begins), (first_ends, second_ends) in combinations(pairs, 2):
            between = int(times[first_begins : first_ends + 1].sum() + times[second_begins:second_ends].sum())
            self._model.add(starts[first_begins] + between <= starts[second_ends]).only_enforce_if(holds)

    def _add_setups(self, machine: int, modes: Array, steps: Array) -> None:
        """Between any two steps in order if that is the same; else between the neighbours on a circuit."""
        network, machines = self._network, self._network.machines
        listed = zip(modes.tolist(), steps.tolist())
        visits = [self._visit(machine, mode, step) for mode, step in listed if self._events.uses[mode] is not False]
        visits.sort(key=lambda visit: visit.hinted_start)
        families = machines.family[[visit.step for visit in visits]]
        # The last row is for the machine's first step.
        setups = machines.lookup.table(machine, np.append(families, machines.opening[machine]), families).tolist()
        is_held = network.holds and network.holding.is_on[machine]
        if (
            is_held
            or network.costs.setup
            or has_shortcuts(
                machines.lookup, machine, machines.opening[machine], machines.family[steps], network.time[modes]
            )
        ):
            self._add_circuit(machine, visits, setups)
            return
        for visit, setup in zip(visits, setups[-1]):
            self._keep_opening(machine, visit, setup, visit.used)
        for a, b in pairwise(place for place, visit in enumerate(visits) if self._kept[visit.step]):
            self._keep_apart(visits[a], visits[b], setups[a][b])
        for (a, one), (b, two) in combinations(enumerate(visits), 2):
            if self._kept[one.step] and self._kept[two.step]:
                continue
            goes_first = self._job_first.get((network.job[one.step], network.job[two.step]))
            goes_first = self._new.literal(True) if goes_first is None else goes_first
            self._keep_apart(one, two, setups[a][b], goes_first, one.used, two.used)
            self._keep_apart(two, one, setups[b][a], ~goes_first, one.used, two.used)

    def _add_circuit(self, machine: int, visits: list[Visit], setups: list[list[int]]) -> None:
        """Node 0 stands before the first step and after the last."""
        network, nodes = self._network, range(1, len(visits) + 1)
        tour = [0, *(node for node in nodes if visits[node - 1].is_hinted_here), 0]
        hinted, kept = set(pairwise(tour)), [node for node in nodes if self._kept[visits[node - 1].step]]
        ruled_out = set(permutations(kept, 2)) - set(pairwise(kept))
        arcs = [(node, node, ~visits[node - 1].used) for node in nodes if visits[node - 1].used is not True]
        arrivals = [Arrival(machine, visit, []) for visit in visits]
        for a, b in [(0, 0), *permutations([0, *nodes], 2)]:
            if (a, b) in ruled_out:
                continue
            follows = self._new.literal((a, b) in hinted)
            arcs.append((a, b, follows))
            if not b:
                continue
            setup = setups[a - 1][b - 1]
            if a:
                self._keep_apart(visits[a - 1], visits[b - 1], setup, follows)
            else:
                self._keep_opening(machine, visits[b - 1], setup, follows)
            self.charged_setups += [(follows, setup)] if setup and network.costs.setup else []
            arrivals[b - 1].ways.append(Way(visits[a - 1].step if a else -1, follows, setup, (a, b) in hinted))
        self._model.add_circuit(arcs)
        for arrival in arrivals if network.holds and network.holding.is_on[machine] else ():
            self.arrivals[arrival.visit.step].append(arrival)

    def _keep_apart(self, one: Visit, two: Visit, setup: int, *conditions: Any) -> None:
        self._model.add(one.leaves + setup <= two.arrives).only_enforce_if(conditions)

    def _keep_opening(self, machine: int, visit: Visit, setup: int, condition: Any) -> None:
        if setup:
            machines = self._network.machines
            opens = Pauses.of(machines.breaks_of(machine)).worked(machines.opens_at[[machine]])
            self._model.add(visit.arrives >= int(opens[0]) + setup).only_enforce_if(condition)

    def _visit(self, machine: int, mode: int, step: int) -> Visit:
        network, events = self._network, self._events
        hinted_start, leave = int(events.hint.starts[step]), self._leave(step, machine)
        last = max(step, network.next_step[step])
        window = int(network.earliest[step]), min(int(network.latest[last]), self._horizon)
        arrives = self.working_time(machine, events.starts[step], hinted_start, *window)
        if leave is events.ends[step]:
            leaves = arrives + int(network.time[mode])
        else:
            leaves = self.working_time(machine, leave, int(events.hint.starts[network.next_step[step]]), *window)
        return Visit(step, mode, events.uses[mode], arrives, leaves, hinted_start, mode == events.hint.mode[step])

    def working_time(self, machine: int, moment: Any, hinted: int, earliest: int, latest: int) -> Any:
        """A moment within these limits, less the machine's breaks before it."""
        network, model = self._network, self._model
        lost, hinted_lost = [], 0
        for begin, end in network.machines.breaks_of(machine).tolist():
            if begin >= latest:
                break
            hinted_lost += min(max(hinted - begin, 0), end - begin)
            if end <= earliest:
                lost.append(end - begin)
                continue
            since = self._new.integer(0, self._horizon, max(hinted - begin, 0))
            model.add_max_equality(since, [moment - begin, 0])
            lost.append(self._new.integer(0, end - begin, min(max(hinted - begin, 0), end - begin)))
            model.add_min_equality(lost[-1], [since, end - begin])
        if not lost:
            return moment
        worked = self._new.integer(0, self._horizon, hinted - hinted_lost)
        model.add(worked == moment - sum(lost))
        return worked
