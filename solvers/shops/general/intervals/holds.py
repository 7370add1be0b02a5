"""The interval model's loads outside the operations: the crews of setups, and mounted tools."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from shopbound.data.instances.rules.changeovers.tools import MOUNTED, WITH_ITS_FAMILY
from shopbound.data.instances.rules.pauses import Pauses
from shopbound.solvers.shops.general.intervals.sequencing import Arrival, Events, Sequencing
from shopbound.solvers.shops.general.intervals.variables import Hinted
from shopbound.solvers.shops.network.form import Network
from shopbound.solvers.shops.network.solutions import step_ends


class Holds:
    """`loads` has the intervals with their units, by the pool's column."""

    def __init__(self, network: Network, new: Hinted, events: Events, sequencing: Sequencing, horizon: int) -> None:
        self._network, self._new, self._model, self._events = network, new, new.model, events
        self._sequencing, self._horizon = sequencing, horizon
        self._hinted_ends = step_ends(network, events.hint).tolist()
        self.loads = defaultdict[int, list[tuple[Any, int]]](list)
        for step, arrivals in sequencing.arrivals.items():
            tools = [column for column in network.holding.tools[step].tolist() if column >= 0]
            arrivals = [own for own in arrivals if not self._is_past(own.machine, step)]
            begins = [self._add_setup(step, own) if tools or self._crew(own) else None for own in arrivals]
            for column in tools if arrivals else ():
                self._add_tool(step, column, arrivals, begins)

    def _is_past(self, machine: int, step: int) -> bool:
        return bool(self._network.latest[step] <= self._network.machines.opens_at[machine])

    def _crew(self, arrival: Arrival) -> dict[int, int]:
        crews = self._network.holding.crews
        needs = crews[arrival.machine].tolist() if len(crews) and any(way.setup for way in arrival.ways) else []
        return {column: units for column, units in enumerate(needs) if units}

    def _add_setup(self, step: int, arrival: Arrival) -> tuple[Any, int]:
        """Returns when it begins, and the hint for that. It takes the last working time before the step."""
        new, model, start = self._new, self._model, self._events.starts[step]
        hinted_start, ways = int(self._events.hint.starts[step]), [way for way in arrival.ways if way.setup]
        if not ways:
            return start, hinted_start
        hinted = sum(way.setup for way in ways if way.is_hinted)
        length = new.one_of(cp_model.Domain.from_values([0, *(way.setup for way in ways)]), hinted)
        model.add(length == sum(way.setup * way.literal for way in ways))
        if len(self._network.machines.breaks_of(arrival.machine)):
            return self._add_pausing_setup(step, arrival, length, hinted)
        begin = new.integer(0, self._horizon, hinted_start - hinted)
        model.add(begin + length == start)
        if crew := self._crew(arrival):
            takes_time = new.literal(hinted > 0)
            model.add(takes_time == sum(way.literal for way in ways))
            self._load(crew, model.new_optional_interval_var(begin, length, start, takes_time, ""))
        return begin, hinted_start - hinted

    def _add_pausing_setup(self, step: int, arrival: Arrival, length: Any, hinted_length: int) -> tuple[Any, int]:
        network, visit, machine = self._network, arrival.visit, arrival.machine
        pauses, longest = Pauses.of(network.machines.breaks_of(machine)), max(way.setup for way in arrival.ways)
        worked = pauses.worked(np.array([network.earliest[step], visit.hinted_start])) - [longest, hinted_length]
        soonest, hinted = np.maximum(pauses.moment(worked, is_end=False), 0).tolist()
        latest = min(int(network.latest[step]), self._horizon)
        edges = zip([0, *pauses.ends.tolist()], [*pauses.begins.tolist(), latest + 1])
        windows = [(max(opens, soonest), min(closes, latest + 1)) for opens, closes in edges]
        windows = [(opens, closes) for opens, closes in windows if opens < closes]
        hinted = hinted if visit.is_hinted_here else windows[0][0]
        working = cp_model.Domain.from_intervals([[opens, closes - 1] for opens, closes in windows])
        begin = self._new.one_of(working, hinted)
        begins_after = self._sequencing.working_time(machine, begin, hinted, soonest, latest)
        self._model.add(begins_after + length == visit.arrives).only_enforce_if(visit.used)
        if crew := self._crew(arrival):
            for window in windows:
                self._load(crew, self._piece(step, arrival, begin, hinted, window))
        return begin, hinted

    def _piece(self, step: int, arrival: Arrival, begin: Any, hinted_begin: int, window: tuple[int, int]) -> Any:
        """The part of a setup that lies between two breaks."""
        new, model, visit, (opens, closes) = self._new, self._model, arrival.visit, window
        hinted_first, hinted_last = max(hinted_begin, opens), min(visit.hinted_start, closes)
        first, last = new.integer(opens, self._horizon, hinted_first), new.integer(0, closes, hinted_last)
        model.add_max_equality(first, [begin, opens])
        model.add_min_equality(last, [self._events.starts[step], closes])
        is_there = new.literal(visit.is_hinted_here and hinted_first < hinted_last)
        model.add(last <= first).only_enforce_if(~is_there, visit.used)
        model.add_bool_or(~is_there, visit.used)
        size = new.integer(1, closes - opens, max(1, hinted_last - hinted_first))
        return model.new_optional_interval_var(first, size, last, is_there, "")

    def _load(self, crew: dict[int, int], interval: Any) -> None:
        for column, units in crew.items():
            self.loads[column].append((interval, units))

    def _add_tool(self, step: int, column: int, arrivals: list[Arrival], begins: list[Any]) -> None:
        """It is held from the beginning of the setup, unless it stays from before."""
        new, model = self._new, self._model
        stays = [list(self._stays(arrival, column)) for arrival in arrivals]
        hints = [hinted for own in stays for way, _, hinted in own if way.is_hinted]
        hints += [hinted for arrival, (_, hinted) in zip(arrivals, begins) if arrival.visit.is_hinted_here]
        hinted_since = hints[0] if hints else 0
        since = new.integer(0, self._horizon, hinted_since)
        for arrival, (begin, _), own in zip(arrivals, begins, stays):
            model.add(since <= begin).only_enforce_if(arrival.visit.used)
            model.add(since >= begin).only_enforce_if(arrival.visit.used, *(~way.literal for way, *_ in own))
            for way, moment, _ in own:
                model.add(since == moment).only_enforce_if(way.literal)
        shortest = int(min(self._network.time[arrival.visit.mode] for arrival in arrivals))
        size = new.integer(shortest, max(shortest, self._horizon), self._hinted_ends[step] - hinted_since)
        interval = model.new_interval_var(since, size, self._events.ends[step], "")
        self.loads[column].append((interval, int(self._network.pools.needs[step, column])))

    def _stays(self, arrival: Arrival, column: int) -> Iterator[tuple[Any, Any, int]]:
        """Each way of arriving in which the tool is there already; since when; and the hint for that."""
        network, machine = self._network, arrival.machine
        state, opens_at = network.holding.mounts[machine, column], int(network.machines.opens_at[machine])
        is_mounted = state == MOUNTED or (
            state == WITH_ITS_FAMILY and network.holding.has_initial_family[arrival.visit.mode]
        )
        for way in arrival.ways:
            if way.before < 0 or self._is_past(machine, way.before):
                if is_mounted:
                    yield way, opens_at, opens_at
            elif network.pools.needs[way.before, column]:
                yield way, self._events.ends[way.before], self._hinted_ends[way.before]
