"""The interval model's variables for one step: its machine, its start and its end, around its machine's calendar."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from shopbound.data.instances.rules.pauses import Pauses
from shopbound.solvers.shops.network.form import Network


class Hinted:
    """A CP-SAT model whose variables each get their hint as they are made. It takes a complete hint at once."""

    def __init__(self, has_hint: bool) -> None:
        self.model: Any = cp_model.CpModel()
        self._has_hint = has_hint

    def integer(self, low: int, high: int, hint: int) -> Any:
        return self._hinted(self.model.new_int_var(low, high, ""), hint)

    def one_of(self, domain: Any, hint: int) -> Any:
        return self._hinted(self.model.new_int_var_from_domain(domain, ""), hint)

    def literal(self, hint: bool) -> Any:
        return self._hinted(self.model.new_bool_var(""), int(hint))

    def _hinted(self, variable: Any, hint: int) -> Any:
        if self._has_hint:
            self.model.add_hint(variable, hint)
        return variable


class Variant(NamedTuple):
    """A mode with one length from start to end.

    Attributes:
        starts: The starts that give this length, or None if all do.
        pauses: The breaks that it meets, if the step needs a pool and so frees it then.
    """

    mode: int
    length: int
    starts: Any = None
    pauses: tuple[tuple[int, int], ...] = ()

    def fits(self, mode: int, start: int) -> bool:
        return mode == self.mode and (self.starts is None or self.starts.contains(start))


def variants_of(network: Network, step: int, latest_end: int, pauses: dict[int, Pauses]) -> list[Variant]:
    """Those that fit the step's window."""
    earliest, variants = int(network.earliest[step]), []
    needs_pool = network.has_pools and bool(network.pools.needs[step, : network.pools.shared].any())
    for mode in range(network.modes_from[step], network.modes_to[step]):
        machine, time = int(network.machine[mode]), int(network.time[mode])
        # A job may wait on a blocking machine during its downtime, so there that is no interval to keep clear of.
        is_blocking = len(network.machines.blocks) > 0 and network.machines.blocks[machine]
        downtime = network.machines.downtime_of(machine).tolist() if is_blocking else []
        if machine not in pauses and not downtime:
            variants += [Variant(mode, time)] if earliest + time <= latest_end else []
            continue
        ranges = defaultdict(list)
        own = pauses.get(machine) or Pauses.of(np.zeros((0, 2), dtype=np.int64))
        for low, high, met in _start_ranges(own, time, earliest, latest_end):
            ranges[time + sum(end - begin for begin, end in met), met if needs_pool else ()].append([low, high])
        for (length, met), intervals in ranges.items():
            in_downtime = cp_model.Domain.from_intervals([[begin - length + 1, end - 1] for begin, end in downtime])
            starts = cp_model.Domain.from_intervals(intervals).intersection_with(in_downtime.complement())
            variants += [] if starts.is_empty() else [Variant(mode, length, starts, met)]
    return variants


def _start_ranges(
    pauses: Pauses, time: int, earliest: int, latest_end: int
) -> Iterator[tuple[int, int, tuple[tuple[int, int], ...]]]:
    """Ranges of starts in working time, each with the breaks that work of this time then meets."""
    first, last = np.searchsorted(pauses.ends, earliest, "right"), np.searchsorted(pauses.begins, latest_end)
    breaks = list(zip(pauses.begins[first:last].tolist(), pauses.ends[first:last].tolist()))
    opens = [earliest, *(end for _, end in breaks)]
    closes = [*(begin for begin, _ in breaks), latest_end]
    for begun_in, low in enumerate(opens):
        length = time
        for ended_in in range(begun_in, len(opens)):
            high = min(closes[begun_in] - 1, closes[ended_in] - length)
            if low <= high:
                yield low, high, tuple(breaks[begun_in:ended_in])
                low = high + 1
            if low >= closes[begun_in] or ended_in == len(breaks):
                break
            length += breaks[ended_in][1] - breaks[ended_in][0]
