"""How long each operation takes, and whether its time is its start or its end.

If times are starts, an operation takes no longer than the least gap from it to the next on its machine or its route.
If they are ends, the same goes for the gaps to it. Either reading is valid, and the wrong one gives short operations.
"""

from collections import defaultdict
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from shopbound.data.numbers import Array
from shopbound.solvers.changed_models.structure.terms import Column
from shopbound.solvers.from_scratch.finding.lags import DECIMALS
from shopbound.solvers.from_scratch.finding.layout import Layout, Link


class Lengths(NamedTuple):
    """`of` has each operation's length in each mode."""

    of: dict[Column, Array]
    are_ends: bool

    def after_start(self, time: Column | None) -> Array:
        """By mode, how far this variable lies behind its operation's start. 0 for one that is no operation."""
        lengths = self.of.get(time, np.zeros(1)) if time else np.zeros(1)
        return lengths * self.are_ends

    def between(self, link: Link) -> Array:
        """The link's gaps from the end of its early operation to the start of its late one."""
        own = self.of.get(link.early, np.zeros(1)) if link.early else np.zeros(1)
        gaps = link.gaps + (self.after_start(link.early) - own)[:, None] - self.after_start(link.late)
        return np.round(gaps, DECIMALS)


def lengths_of(layout: Layout) -> Lengths | None:
    """None if some job could start before time 0, or an operation has no length."""
    readings = filter(None, (_reading(layout, are_ends) for are_ends in (False, True)))
    return max(readings, key=lambda lengths: sum(own.sum() for own in lengths.of.values()), default=None)


def _reading(layout: Layout, are_ends: bool) -> Lengths | None:
    most = {time: np.full(count, np.inf) for time, count in layout.modes.items()}
    shortest = dict.fromkeys(layout.modes, np.inf)
    for modes, gap in layout.gaps.items():
        time, at = modes[are_ends]
        shortest[time] = min(shortest[time], gap)
        if layout.machine_of[modes[0]] == layout.machine_of[modes[1]] and gap < most[time][at]:
            most[time][at] = gap
    links = defaultdict[tuple[Column | None, Column | None], list[Link]](list)
    for link in layout.links:
        links[link.early, link.late].append(link)
    closing, measured = defaultdict[Column | None, list[Link]](list), layout.measured()
    for link in layout.links:
        if link.late in measured and link.is_exact:
            closing[link.early].append(link)
    shared, found = {variable for variable, times in measured.items() if len(times) > 1}, {}
    for route in layout.routes:
        if max((link.gaps.min() for link in links[None, route[0]]), default=-1) < 0:
            return None
        for time, (before, after) in zip(route, pairwise([None, *route] if are_ends else [*route, None])):
            own = links[before, after] if are_ends or after else []
            # A makespan has to stay one, while a due date can move.
            own = own or [link for link in closing[time] if link.late in shared and link.gaps.min() > 0]
            gaps = np.max([link.gaps.min(axis=int(not are_ends)) for link in own or closing[time]] or [0], axis=0)
            found[time] = _fitted(most[time], np.broadcast_to(gaps, most[time].shape), bool(own), shortest[time])
    return Lengths(found, are_ends) if all(0 < own.min() <= own.max() < np.inf for own in found.values()) else None


def _fitted(most: Array, gaps: Array, is_limit: bool, otherwise: float) -> Array:
    """As long as `most` allows, and if it can be with the differences between modes that a plain lag's `gaps` have."""
    shift = min((most - gaps).min(), 0 if is_limit else np.inf)
    if 0 < gaps.min() + shift < np.inf:
        return np.round(gaps + shift, DECIMALS)
    lengths: Array = np.minimum(most, gaps) if is_limit else np.where(most < np.inf, most, otherwise)
    return lengths
