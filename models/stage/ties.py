"""What ties the machines of one stage together, as constraints on the binaries of its starts."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from shopbound.data.instances.shops import Shop
from shopbound.data.numbers import Array
from shopbound.models.stage.stage import Stage, Starts


class Limit(NamedTuple):
    """`matrix` times the binaries is at most `most`. It has a constraint for each of `moments`."""

    rule: str
    name: Any
    moments: Array
    matrix: Any
    most: Array


def limits_of(stage: Stage, starts: Starts) -> Iterator[Limit]:
    shop, (begins, ends) = stage.shop, stage.clock_times(starts)
    job = shop.steps.job[starts.job]
    for number, clique in enumerate(conflict_cliques(shop)):
        moments = np.unique(begins[is_member := np.isin(job, clique)])
        yield Limit("conflicts", number, moments, _running(moments, begins, ends, is_member), np.ones(len(moments)))
    for pool, needs in zip(shop.capacities, () if shop.need_table is None else shop.need_table.T):
        if needs.any():
            yield _pool_limit(stage, starts, pool, needs[starts.job])
    for earlier, later in stage.precedence.tolist():
        # At no moment is the one still to end and the other begun. That is far stronger than one constraint on times.
        moments = np.unique(begins[starts.job == later])
        moments = moments[moments < ends[starts.job == earlier].max(initial=0)]
        unfinished = _running(moments, 0 * begins, ends, starts.job == earlier)
        begun = _running(moments, begins, np.full(len(ends), moments.max(initial=0) + 1), starts.job == later)
        names = tuple(shop.jobs[shop.steps.job[step]] for step in (earlier, later))
        yield Limit("precedence", names, moments, unfinished + begun, np.ones(len(moments)))


def _running(moments: Array, begins: Array, ends: Array, units: Array) -> Any:
    """Moments by starts: the units of those that have begun and not ended."""
    first = np.searchsorted(moments, begins)
    counts = np.where(units > 0, np.searchsorted(moments, ends) - first, 0)
    columns = np.repeat(np.arange(len(begins)), counts)
    rows = np.arange(len(columns)) + (first + counts - np.cumsum(counts))[columns]
    return sparse.csr_array((units[columns].astype(float), (rows, columns)), shape=(len(moments), len(begins)))


def _pool_limit(stage: Stage, starts: Starts, pool: str, units: Array) -> Limit:
    """The slack of a pool shrinks only when an operation starts or resumes, or an absence begins."""
    shop, (begins, ends) = stage.shop, stage.clock_times(starts)
    edges = [windows.ravel() for windows in (shop.break_windows, shop.absence_windows) if windows is not None]
    moments = np.unique(np.concatenate((begins[units > 0], *edges)))
    moments = moments[moments < ends.max(initial=0)]
    matrix = _running(moments, begins, ends, units).tocoo()
    is_working = np.array([group.worked(moments + 1) > group.worked(moments) for group in stage.groups])
    matrix.data *= is_working[starts.group[matrix.col], matrix.row]
    matrix.eliminate_zeros()
    return Limit("needs", pool, moments, matrix.tocsr(), pool_levels(shop, pool, moments))


def pool_levels(shop: Shop, pool: str, moments: Array) -> Array:
    levels, number = np.full(len(moments), shop.capacities[pool]), list(shop.capacities).index(pool)
    if shop.absence_windows is not None:
        is_own = shop.absence_pools == number
        for (begin, end), units in zip(shop.absence_windows[is_own], shop.absence_units[is_own]):
            levels[(begin <= moments) & (moments < end)] -= units
    left: Array = np.maximum(levels, 0)
    return left


def conflict_cliques(shop: Shop) -> Iterator[list[int]]:
    """Cliques of jobs that hold every conflict between them, each grown greedily until it is maximal."""
    rivals: dict[int, set[int]] = {}
    for a, b in shop.conflicts:
        rivals.setdefault(a, set()).add(b)
        rivals.setdefault(b, set()).add(a)
    uncovered = {job: set(own) for job, own in rivals.items()}
    for job in sorted(rivals):
        while uncovered[job]:
            clique, candidates = [job], set(rivals[job])
            while candidates:
                clique.append(min(candidates & uncovered[job] or candidates))
                candidates &= rivals[clique[-1]]
            for member in clique:
                uncovered[member].difference_update(clique)
            yield sorted(clique)
