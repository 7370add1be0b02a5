"""Kernels for the pools other than tools: what is free of each over time, as steps are placed."""

from typing import NamedTuple

import numpy as np

from shopbound.data.numbers import Array
from shopbound.solvers.search.primitives import lean_kernel, natural
from shopbound.solvers.shops.network.calendars import first_ending_after, first_fit, working_span
from shopbound.solvers.shops.network.form import NEVER, Network

# Entries of `Profile.sizes`: the rows in use, how many of the pools' own moments they cover, and the clearings.
_ROWS, _LOADED, _CLEARINGS = range(3)
# Columns of a row, before what is free of each pool: when it begins, and a step that ends then or -1.
_MOMENT, _ENDING_STEP, _FIRST_POOL = range(3)
# Columns of a jam: the kind of step, the first start that was tried and the first that fitted, and the step waited for.
_KIND, _SINCE, _UNTIL, _BLOCKER = range(4)
_JAMS = 4096
# A search looks for a known jam after the first of these many rows, and notes a new one after the second.
_ROWS_BEFORE_RECALL, _ROWS_OF_A_JAM = 8, 512
# Lengths that agree in their first four bits are of one kind.
_LENGTHS_OF_A_KIND = 16
_MIXER, _HASHES = 1_000_003, 2**40 - 87


class Profile(NamedTuple):
    """Rows in order of time. Absences enter only as steps reach them, so a new row seldom has many to shift.

    A *jam* is a long stretch in which a step found no room. Pools only fill up, so the next step of its kind skips it:
    one with the same machine and needs, and nearly the same length. Else a crew that is years behind would make each
    step walk through all those years.
    """

    rows: Array
    sizes: Array
    jams: Array

    @classmethod
    def of(cls, network: Network) -> "Profile":
        pools = network.pools
        spans = len(pools.needs) * (2 if len(network.holding.crews) else 1)
        most = len(pools.moments) + 2 * (spans + network.has_pools * len(network.machines.breaks)) + 1
        jams = np.zeros((_JAMS if most > _ROWS_OF_A_JAM else 1, _BLOCKER + 1), np.int64)
        return cls(np.zeros((most, _FIRST_POOL + pools.shared), np.int64), np.zeros(3, np.int64), jams)


@lean_kernel
def clear(profile: Profile) -> None:
    profile.sizes[_ROWS] = 0
    profile.sizes[_LOADED] = 0
    profile.sizes[_CLEARINGS] += 1


@lean_kernel
def needs_pools(network: Network, step: int) -> bool:
    for pool in range(network.pools.shared):  # noqa: SIM110
        if network.pools.needs[step, pool]:
            return True
    return False


@lean_kernel
def fit(network: Network, profile: Profile, step: int, mode: int, time: int) -> tuple[int, int, int]:
    """The first start from `time` on that the calendar and the pools allow, its end, and a step waited for or -1."""
    machine, length, rows = natural(network.machine[mode]), network.time[mode], profile.rows
    start, end = first_fit(network.machines, machine, time, length)
    if not needs_pools(network, step):
        return start, end, -1
    blocker = -1
    _load(network, profile, end)
    row, since, passed, jams = _row_at(profile, start), start, 0, profile.jams
    recall_at = _ROWS_BEFORE_RECALL if profile.sizes[_ROWS] > _ROWS_OF_A_JAM else NEVER
    while row < profile.sizes[_ROWS] and rows[row, _MOMENT] < end:
        is_short = _is_short(network, profile, network.pools.needs[step], row)
        row = natural(row + 1)
        passed += 1
        if not is_short:
            continue
        if row == profile.sizes[_ROWS]:
            _load(network, profile, network.pools.moments[profile.sizes[_LOADED]])
        # A shortage that lies within a break is in nobody's way.
        works_from = working_span(network.machines, machine, max(start, rows[row - 1, _MOMENT]), 0)[0]
        if works_from < rows[row, _MOMENT]:
            blocker = rows[row, _ENDING_STEP]
            start, end = first_fit(network.machines, machine, rows[row, _MOMENT], length)
            if passed >= recall_at:
                kind = _kind_of(network, profile, step, mode)
                jam, recall_at = natural(kind % len(jams)), 2 * passed
                if jams[jam, _KIND] == kind and jams[jam, _SINCE] <= start <= jams[jam, _UNTIL]:
                    since, blocker, passed = min(since, jams[jam, _SINCE]), jams[jam, _BLOCKER], _ROWS_OF_A_JAM
                    start, end = first_fit(network.machines, machine, jams[jam, _UNTIL], length)
                    row, recall_at = _row_at(profile, start), NEVER
            _load(network, profile, end)
    if passed >= _ROWS_OF_A_JAM:
        kind = _kind_of(network, profile, step, mode)
        jam = natural(kind % len(jams))
        jams[jam, _KIND], jams[jam, _SINCE], jams[jam, _UNTIL], jams[jam, _BLOCKER] = kind, since, start, blocker
    return start, end, blocker


@lean_kernel
def _kind_of(network: Network, profile: Profile, step: int, mode: int) -> int:
    """A hash. Two kinds that share one only cost a step a gap that it might have used."""
    length, kind = network.time[mode], profile.sizes[_CLEARINGS] * network.machines.count + network.machine[mode]
    halvings = 0
    while length >= _LENGTHS_OF_A_KIND:
        length >>= 1
        halvings += 1
    kind = (kind * _MIXER + halvings * _LENGTHS_OF_A_KIND + length) % _HASHES
    for pool in range(network.pools.shared):
        kind = (kind * _MIXER + network.pools.needs[step, pool]) % _HASHES
    return int(kind) + 1


@lean_kernel
def reserve(network: Network, profile: Profile, step: int, machine: int, start: int, end: int) -> None:
    if needs_pools(network, step):
        take(network, profile, network.pools.needs[step], 1, step, machine, start, end)


@lean_kernel
def free_from(network: Network, profile: Profile, needs: Array, machine: int, begin: int, end: int) -> tuple[int, int]:
    """The end of the first shortage while the machine works in this span, or `begin`. And a step waited for or -1."""
    _load(network, profile, end)
    rows, row = profile.rows, _row_at(profile, begin)
    while row < profile.sizes[_ROWS] and rows[row, _MOMENT] < end:
        is_short = _is_short(network, profile, needs, row)
        row = natural(row + 1)
        if is_short:
            if row == profile.sizes[_ROWS]:
                _load(network, profile, network.pools.moments[profile.sizes[_LOADED]])
            works_from = working_span(network.machines, machine, max(begin, rows[row - 1, _MOMENT]), 0)[0]
            if works_from < min(end, rows[row, _MOMENT]):
                return rows[row, _MOMENT], rows[row, _ENDING_STEP]
    return begin, -1


@lean_kernel
def take(
    network: Network, profile: Profile, needs: Array, sign: int, step: int, machine: int, start: int, end: int
) -> None:
    """For each stretch between the machine's breaks. A `sign` of -1 gives the units back."""
    _load(network, profile, end)
    breaks, last = network.machines.breaks, network.machines.first_break[machine + 1]
    at = first_ending_after(breaks, network.machines.first_break[machine], last, start)
    while start < end:
        until, resumes = end, NEVER
        if at < last and breaks[at, 0] < end:
            until, resumes = breaks[at, 0], breaks[at, 1]
            at += 1
        first_row = _split_at(profile, start)
        end_row = _split_at(profile, until)
        profile.rows[end_row, _ENDING_STEP] = step
        for row in range(first_row, end_row):
            for pool in range(network.pools.shared):
                profile.rows[natural(row), _FIRST_POOL + pool] -= sign * needs[pool]
        start = resumes
    if sign < 0:
        _merge(network, profile)


@lean_kernel
def _merge(network: Network, profile: Profile) -> None:
    """Drops the rows at which nothing changes, so that taking and giving back never uses up the room. No jam holds."""
    rows, kept = profile.rows, 0
    for row in range(1, profile.sizes[_ROWS]):
        differs = False
        for pool in range(network.pools.shared):
            differs |= rows[row, _FIRST_POOL + pool] != rows[kept, _FIRST_POOL + pool]
        if differs:
            kept += 1
            for column in range(rows.shape[1]):
                rows[kept, column] = rows[row, column]
    profile.sizes[_ROWS] = kept + 1
    profile.sizes[_CLEARINGS] += 1


@lean_kernel
def _is_short(network: Network, profile: Profile, needs: Array, row: int) -> bool:
    is_short = False
    for pool in range(network.pools.shared):
        is_short |= profile.rows[row, _FIRST_POOL + pool] < needs[pool]
    return is_short


@lean_kernel
def _load(network: Network, profile: Profile, until: int) -> None:
    """Nothing is reserved beyond the moments that are loaded, so the next ones go at the end."""
    pools, sizes = network.pools, profile.sizes
    while sizes[_LOADED] < len(pools.moments) and pools.moments[sizes[_LOADED]] <= until:
        profile.rows[sizes[_ROWS], _MOMENT] = pools.moments[sizes[_LOADED]]
        profile.rows[sizes[_ROWS], _ENDING_STEP] = -1
        for pool in range(pools.shared):
            profile.rows[sizes[_ROWS], _FIRST_POOL + pool] = pools.levels[sizes[_LOADED], pool]
        sizes[_ROWS] += 1
        sizes[_LOADED] += 1


@lean_kernel
def _row_at(profile: Profile, time: int) -> int:
    """The row that holds this moment. It is mostly near the end, so the search gallops back from there."""
    high, stride = profile.sizes[_ROWS], 4
    low = max(0, high - stride)
    while profile.rows[natural(low), _MOMENT] > time:
        high = low
        stride *= 4
        low = max(0, low - stride)
    while low + 1 < high and profile.rows[natural(low + 1), _MOMENT] <= time:
        middle = natural((low + high + 1) >> 1)
        if profile.rows[middle, _MOMENT] <= time:
            low = middle
        else:
            high = middle
    return natural(low)


@lean_kernel
def _split_at(profile: Profile, time: int) -> int:
    """The row that begins at this moment, which is made if there is none."""
    rows, row = profile.rows, _row_at(profile, time)
    if rows[row, _MOMENT] == time:
        return row
    for later in range(profile.sizes[_ROWS], row, -1):
        for column in range(rows.shape[1]):
            rows[natural(later), column] = rows[natural(later - 1), column]
    profile.sizes[_ROWS] += 1
    rows[row + 1, _MOMENT] = time
    rows[row + 1, _ENDING_STEP] = -1
    return row + 1
