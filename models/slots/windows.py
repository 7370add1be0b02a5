"""The slots in which each operation of a time-indexed model may start, and sums of their binaries."""

from bisect import bisect_right
from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np

from shopbound.data import Orders
from shopbound.data.instances.rules.pauses import ends_of
from shopbound.data.instances.shops import Shop
from shopbound.data.numbers import Array
from shopbound.models.formulation import Model, members
from shopbound.models.shops.parts import Operation, operations
from shopbound.models.slots.starts import Start


class Window(NamedTuple):
    """An operation's starts on one machine, with their ends. Downtime or a fixed operation rules out the `barred`."""

    slots: list[int]
    ends: list[int]
    barred: set[int]


# By operation and machine.
Windows = dict[Operation, dict[str, Window]]


def windows_of(ticks: Shop | Orders, last: int, machines: Collection[int], is_compact: bool) -> Windows:
    """A compact model has no barred starts, nor those that would miss a deadline."""
    steps, names, (heads, tails) = ticks.steps, operations(ticks), _heads_and_tails(ticks)
    latest = np.full(len(steps.job), last)
    if is_compact and ticks.deadline is not None:
        latest = np.minimum(latest, ticks.deadline[steps.job]).astype(np.int64)
    pauses = ticks.pauses() if isinstance(ticks, Shop) else {}
    windows: Windows = {a: {} for a in names}
    for option, (step, machine) in enumerate(zip(steps.owner.tolist(), steps.machine.tolist())):
        if machine in machines:
            slots = np.arange(heads[step], latest[step] - tails[step] - steps.time[option] + 1)
            if machine in pauses:
                slots = slots[pauses[machine].worked(slots + 1) > pauses[machine].worked(slots)]
            ends = ends_of(pauses, np.full(len(slots), machine), slots, np.full(len(slots), steps.time[option]))
            is_barred = _is_barred(ticks, step, option, slots, ends) if isinstance(ticks, Shop) else slots < 0
            is_kept = (ends <= latest[step] - tails[step]) & ~(is_barred & is_compact)
            window = Window(slots[is_kept].tolist(), ends[is_kept].tolist(), set(slots[is_barred].tolist()))
            windows[names[step]][ticks.machines[machine]] = window
    return windows


def _heads_and_tails(ticks: Shop | Orders) -> tuple[Array, Array]:
    """The time that must pass before and after each operation, for its job's release date and other operations."""
    steps, release = ticks.steps, ticks.first_start[ticks.steps.job]
    if isinstance(ticks, Orders) or not ticks.has_routes:
        return release, 0 * release
    done = np.append(0, np.cumsum(steps.shortest + ticks.wait_limits[0]))
    before = done[:-1] - done[steps.first[steps.job]]
    from_its_start = done[steps.first[steps.job + 1]] - done[:-1]
    return release + before, from_its_start - steps.shortest


def _is_barred(ticks: Shop, step: int, option: int, slots: Array, ends: Array) -> Array:
    is_barred = np.zeros(len(slots), dtype=bool)
    if ticks.downtime_windows is not None:
        for begin, until in ticks.downtime_windows[ticks.downtime_machines == ticks.steps.machine[option]]:
            is_barred |= (begin < ends) & (slots < until)
    if ticks.fixed_times is not None:
        first, last = ticks.steps.first_option[step : step + 2]
        for row in np.flatnonzero((first <= ticks.fixed_options) & (ticks.fixed_options < last)):
            start, end = ticks.fixed_times[row]
            is_barred |= (slots != start) | (ends != end) | (ticks.fixed_options[row] != option)
    return is_barred


def starts_in(windows: Windows) -> list[Start]:
    return [
        (*a, machine, slot) for a, own in windows.items() for machine, window in own.items() for slot in window.slots
    ]


class Sums:
    """Whether an operation has started or ended by a slot. Where it has running sums, those stand for its binaries."""

    def __init__(self, m: Model, windows: Windows) -> None:
        self.windows, self._binaries, self._running_sums = windows, members(m.starts_at), members(m.begun)

    def has_running_sums(self, a: Operation) -> bool:
        return all((*a, i, own.slots[0]) in self._running_sums for i, own in self.windows[a].items() if own.slots)

    def between(self, a: Operation, machine: str, first: int, last: int) -> Any:
        """The sum of the binaries at these places in the window, without the last."""
        slots = self.windows[a][machine].slots
        if first >= last:
            return 0
        if (*a, machine, slots[0]) not in self._running_sums:
            return sum(self._binaries[*a, machine, slot] for slot in slots[first:last])
        earlier = self._running_sums[*a, machine, slots[first - 1]] if first else 0
        return self._running_sums[*a, machine, slots[last - 1]] - earlier

    def started(self, a: Operation, slot: int) -> Any:
        return sum(self.between(a, i, 0, bisect_right(own.slots, slot)) for i, own in self.windows[a].items())

    def ended(self, a: Operation, slot: int) -> Any:
        return sum(self.between(a, i, 0, bisect_right(own.ends, slot)) for i, own in self.windows[a].items())

    def runs_on(self, a: Operation, machine: str, slot: int) -> Any:
        window = self.windows[a][machine]
        return self.between(a, machine, bisect_right(window.ends, slot), bisect_right(window.slots, slot))

    def runs(self, a: Operation, slot: int) -> Any:
        return sum(self.runs_on(a, machine, slot) for machine in self.windows[a])

    def by_end(self, a: Operation) -> list[tuple[int, Any]]:
        """Each binary with the end that it means."""
        own = self.windows[a].items()
        return [(end, self._binaries[*a, i, slot]) for i, window in own for slot, end in zip(window.slots, window.ends)]
