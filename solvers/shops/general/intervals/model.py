"""The CP-SAT model of a network: an interval for each step, and one method for each kind of constraint."""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from shopbound.data.numbers import Array
from shopbound.solvers.shops.general.intervals.holds import Holds
from shopbound.solvers.shops.general.intervals.sequencing import Events, Sequencing
from shopbound.solvers.shops.general.intervals.variables import Hinted, Variant, variants_of
from shopbound.solvers.shops.network.conflicts import covering_cliques
from shopbound.solvers.shops.network.form import OPEN, Costs, Network, Solution
from shopbound.solvers.shops.network.solutions import completions, pauses_of, step_ends


class IntervalModel:
    """`starts` and `ends` are by step. `uses` is by mode: a literal, or a constant where there is no choice.

    Steps that are `kept` are known to stay in the hint's order, so no literals are made for pairs of them.
    """

    def __init__(self, network: Network, horizon: int, hint: Solution | None = None, kept: Array | None = None) -> None:
        self._network, self._horizon, self.new = network, horizon, Hinted(hint is not None)
        self.model = self.new.model
        self._hint = hint or Solution(network.modes_from, network.earliest)
        self._hinted_ends = step_ends(network, self._hint)
        self._hinted_completions = completions(network, self._hinted_ends).tolist()
        self._pauses = pauses_of(network)
        self.starts: list[Any] = []
        self.ends: list[Any] = []
        self.uses: dict[int, Any] = {}
        self._spans: list[Any] = []
        self._variants: list[list[tuple[Variant, Any]]] = []
        self._completions: dict[int, Any] = {}
        for step in range(len(network.job)):
            self._add_step(step)
        self._add_arcs()
        self._add_machines()
        self._add_exclusive_jobs()
        events = Events(self.starts, self.ends, self.uses, self._hint)
        self._sequencing = Sequencing(network, self.new, events, horizon, kept)
        self._add_pools(Holds(network, self.new, events, self._sequencing, horizon).loads)

    def _add_step(self, step: int) -> None:
        network, model, new = self._network, self.model, self.new
        earliest, latest = int(network.earliest[step]), min(int(network.latest[step]), self._horizon)
        variants = variants_of(network, step, latest, self._pauses)
        if not variants:
            model.add(False)
            variants = [Variant(int(network.modes_from[step]), 1)]
        lengths = [variant.length for variant in variants]
        mode, hinted_start = int(self._hint.mode[step]), int(self._hint.starts[step])
        start = new.integer(earliest, max(earliest, latest - min(lengths)), hinted_start)
        chosen = [True] if len(variants) == 1 else [new.literal(v.fits(mode, hinted_start)) for v in variants]
        if len(variants) > 1:
            model.add_exactly_one(chosen)
        if min(lengths) == max(lengths):
            end = start + lengths[0]
            span = model.new_fixed_size_interval_var(start, lengths[0], "")
        else:
            hinted_end = int(self._hinted_ends[step])
            end = new.integer(earliest, latest, hinted_end)
            length = new.one_of(cp_model.Domain.from_values(lengths), hinted_end - hinted_start)
            model.add(length == cp_model.LinearExpr.weighted_sum(chosen, lengths))
            span = model.new_interval_var(start, length, end, "")
        for variant, literal in zip(variants, chosen):
            if variant.starts is not None:
                model.add_linear_expression_in_domain(start, variant.starts).only_enforce_if(literal)
        self.starts.append(start)
        self.ends.append(end)
        self._spans.append(span)
        self._variants.append(list(zip(variants, chosen)))
        self._note_modes(step, mode)

    def _note_modes(self, step: int, hinted_mode: int) -> None:
        for mode in range(self._network.modes_from[step], self._network.modes_to[step]):
            own = [literal for variant, literal in self._variants[step] if variant.mode == mode]
            if len(own) in (0, len(self._variants[step])):
                self.uses[mode] = bool(own)
            elif len(own) == 1:
                self.uses[mode] = own[0]
            else:
                self.uses[mode] = self.new.literal(mode == hinted_mode)
                self.model.add(self.uses[mode] == sum(own))

    def _add_arcs(self) -> None:
        for earlier, later, gap in self._network.arcs.rows().tolist():
            self.model.add(self.ends[earlier] + gap <= self.starts[later])
        events = self.starts + self.ends
        for a, b, most in self._network.arcs.lags.tolist():
            self.model.add(events[a] - events[b] <= most)

    def _add_machines(self) -> None:
        network, model = self._network, self.model
        blocks = network.machines.blocks.tolist() or [0] * network.machines.count
        on_machine: list[list[Any]] = [[] for _ in blocks]
        for mode, step in zip(*(column.tolist() for column in network.modes())):
            machine = network.machine[mode]
            if self.uses[mode] is not False:
                holds = blocks[machine] and network.next_step[step] >= 0
                on_machine[machine].append(self._held_interval(step, mode) if holds else self._interval(step, mode))
        for machine, intervals in enumerate(on_machine):
            if intervals and not blocks[machine]:
                windows = network.machines.downtime_of(machine)
                for begin, end in windows[windows[:, 0] < self._horizon].tolist():
                    intervals.append(model.new_fixed_size_interval_var(begin, end - begin, ""))
            if len(intervals) > 1:
                model.add_no_overlap(intervals)
        self._add_machine_groups()

    def _interval(self, step: int, mode: int) -> Any:
        if self.uses[mode] is True:
            return self._spans[step]
        lengths = {variant.length for variant, _ in self._variants[step] if variant.mode == mode}
        if len(lengths) == 1:
            return self.model.new_optional_fixed_size_interval_var(self.starts[step], *lengths, self.uses[mode], "")
        hinted = (
            int(self._hinted_ends[step] - self._hint.starts[step]) if mode == self._hint.mode[step] else min(lengths)
        )
        length = self.new.one_of(cp_model.Domain.from_values(sorted(lengths)), hinted)
        return self.model.new_optional_interval_var(self.starts[step], length, self.ends[step], self.uses[mode], "")

    def _held_interval(self, step: int, mode: int) -> Any:
        following, time = self._network.next_step[step], int(self._network.time[mode])
        hinted = max(time, int(self._hint.starts[following] - self._hint.starts[step]))
        length = self.new.integer(time, max(time, self._horizon), hinted)
        return self.model.new_optional_interval_var(
            self.starts[step], length, self.starts[following], self.uses[mode], ""
        )

    def _add_machine_groups(self) -> None:
        """Implied: of the steps that can only use a few machines, no more run at once than there are such machines."""
        network = self._network
        if not network.has_choices:
            return
        sets = [frozenset(network.machine[a:b].tolist()) for a, b in zip(network.modes_from, network.modes_to)]
        for group in {own for own in sets if 1 < len(own) < network.machines.count}:
            inside = [step for step, own in enumerate(sets) if own <= group]
            if sets.count(group) > 2 * len(group):
                self.model.add_cumulative([self._spans[step] for step in inside], [1] * len(inside), len(group))

    def _add_exclusive_jobs(self) -> None:
        network = self._network
        own = [self._spans[first:last] for first, last in pairwise(network.first.tolist())]
        joined = network.conflict_matrix(np.arange(network.jobs)) if len(network.conflicts) else None
        if network.kind == OPEN:
            for job in range(network.jobs) if joined is None else np.flatnonzero(~joined.any(axis=1)):
                self.model.add_no_overlap(own[job])
        for clique in () if joined is None else covering_cliques(joined, network.job_work()):
            self.model.add_no_overlap(span for job in clique for span in own[job])

    def _add_pools(self, held: dict[int, list[tuple[Any, int]]]) -> None:
        """`held` has what setups hold, and all that is held of the tools."""
        pools, model = self._network.pools, self.model
        users = np.flatnonzero(pools.needs[:, : pools.shared].any(axis=1)).tolist()
        pieces = {step: list(self._working_pieces(step)) for step in users}
        for column, levels in enumerate(pools.levels.T.tolist()):
            needs = pools.needs[users, column].tolist() if column < pools.shared else []
            loads = [(piece, units) for units, own in zip(needs, pieces.values()) if units for piece in own]
            loads += held.get(column, [])
            for (begin, end), level in zip(pairwise(pools.moments.tolist()), levels if loads else []):
                if level < levels[-1] and begin < self._horizon:
                    loads.append((model.new_fixed_size_interval_var(begin, end - begin, ""), levels[-1] - level))
            if loads:
                model.add_cumulative(*zip(*loads), levels[-1])

    def _working_pieces(self, step: int) -> Iterator[Any]:
        """The step's intervals without the breaks, in which it frees its pools."""
        model, start = self.model, self.starts[step]
        if not any(variant.pauses for variant, _ in self._variants[step]):
            yield self._spans[step]
            return
        for variant, literal in self._variants[step]:
            edges = [start, *(edge for pause in variant.pauses for edge in pause), start + variant.length]
            for begin, end in zip(edges[::2], edges[1::2]):
                length = end - begin if variant.pauses else variant.length
                yield model.new_optional_interval_var(begin, length, end, literal, "")

    def completion(self, job: int) -> Any:
        network = self._network
        own = range(network.first[job], network.first[job + 1])
        closing = [self.ends[step] for step in own if network.next_step[step] < 0]
        if len(closing) < 2:
            return closing[0] if closing else int(network.costs.release[job])
        if job not in self._completions:
            self._completions[job] = self.new.integer(0, self._horizon, self._hinted_completions[job])
            self.model.add_max_equality(self._completions[job], closing)
        return self._completions[job]

    def objective(self, bound: float = -np.inf, costs: Costs | None = None) -> Any:
        """The network's costs, which are known to be at least `bound`. Other `costs` may have no other terms."""
        costs = costs or self._network.costs
        terms = [term for job in range(self._network.jobs) for term in self._job_costs(job, costs)]
        is_alone = costs.is_maximum and not (costs.makespan and costs.lateness)
        least = bound / (costs.makespan + costs.lateness) if is_alone and costs.makespan + costs.lateness else -np.inf
        if costs.makespan:
            terms.append((self._makespan(least), costs.makespan))
        if costs.lateness:
            terms.append((self._lateness(least, costs), costs.lateness))
        terms += [(literal, costs.setup * setup) for literal, setup in self._sequencing.charged_setups]
        return cp_model.LinearExpr.weighted_sum([term for term, _ in terms], [int(factor) for _, factor in terms])

    def _job_costs(self, job: int, costs: Costs) -> Iterator[tuple[Any, int]]:
        model = self.model
        due, hinted = int(costs.due[job]), self._hinted_completions[job]
        latest = max(self._horizon, int(costs.release[job]))
        if costs.completion[job]:
            yield self.completion(job), costs.completion[job]
        if costs.tardiness[job]:
            tardiness = self.new.integer(0, max(0, latest - due), max(0, hinted - due))
            model.add(tardiness >= self.completion(job) - due)
            yield tardiness, costs.tardiness[job]
        if costs.earliness[job]:
            earliness = self.new.integer(0, max(0, due), max(0, due - hinted))
            model.add(earliness >= due - self.completion(job))
            yield earliness, costs.earliness[job]
        if costs.late[job]:
            is_late = self.new.literal(hinted > due)
            model.add(self.completion(job) <= due).only_enforce_if(~is_late)
            yield is_late, costs.late[job]

    def _makespan(self, least: float) -> Any:
        low = int(min(self._horizon, max(0, least)))
        makespan = self.new.integer(low, self._horizon, int(self._hinted_ends.max(initial=0)))
        for step in self._network.closing_steps().tolist():
            self.model.add(self.ends[step] <= makespan)
        return makespan

    def _lateness(self, least: float, costs: Costs) -> Any:
        most = max(self._horizon, int(costs.release.max())) - int(costs.due.min())
        hinted = int((self._hinted_completions - costs.due).max())
        worst = self.new.integer(int(min(most, max(least, -costs.due.max()))), most, hinted)
        for job, due in enumerate(costs.due.tolist()):
            self.model.add(self.completion(job) - due <= worst)
        return worst

    def solution(self, value: Callable[[Any], int]) -> Solution:
        mode = [mode for mode, used in self.uses.items() if used is True or (used is not False and value(used))]
        return Solution(np.array(mode, dtype=np.int64), np.array(list(map(value, self.starts)), dtype=np.int64))
