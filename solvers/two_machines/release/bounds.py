"""Release dates on two machines: bounds for all the jobs from some release date on.

Why they are valid for what they leave out. Taking jobs away never makes the others end later. Their scope admits no
rule but release dates, and on two machines some best schedule has one job order.
"""

from collections.abc import Iterator

import numpy as np

from shopbound.data.numbers import Array
from shopbound.solvers.search.compiling import kernel
from shopbound.solvers.search.primitives import HUGE, is_over
from shopbound.solvers.two_machines.release.ready_johnson import Jobs

# The knapsack table is coarsened until it has about this many cells.
_MOST_CELLS = 50_000_000
_WINDOW_JOBS = 14


@kernel
def johnson_bounds(jobs: Jobs, by_release: Array, stop: Array) -> Array:
    """For each k, Johnson's makespan of the jobs from the k-th released on, started at that release date.

    It is a bound since none of them starts sooner, and Johnson's order is optimal if all are there at once.
    """
    bounds, dropped = np.zeros(len(by_release), dtype=np.int64), np.zeros(len(by_release), dtype=np.bool_)
    for index, earliest in enumerate(by_release):
        if is_over(stop, 3 * len(dropped)) and index:
            break
        one = two = jobs.release[earliest]
        for job in range(len(dropped)):
            if not dropped[job]:
                one += jobs.first[job]
                two = max(two, one) + jobs.second[job]
        bounds[index], dropped[earliest] = two, True
    return bounds


def knapsack_bound(jobs: Jobs) -> int:
    return int(knapsack_profile(jobs).max())


def knapsack_unit(jobs: Jobs) -> int:
    return 1 + int(jobs.release.max() + jobs.first.sum()) * len(jobs.first) // _MOST_CELLS


def knapsack_profile(jobs: Jobs) -> Array:
    """A bound for each t: if machine 1 can pass on at most f(t) of machine 2's work by then, the rest starts later.

    Large times are rounded down to a coarser unit, which only lets more work through.
    """
    order = jobs.by_release()
    unit = knapsack_unit(jobs)
    release, first = jobs.release[order] // unit, jobs.first[order] // unit
    passed = _most_passed(release, first, jobs.second[order], int(release.max() + first.sum()) + 1)
    waiting = jobs.second.sum() - passed
    return np.where(waiting > 0, (np.arange(len(passed)) + 1) * unit + waiting, 0)


@kernel
def _most_passed(release: Array, first: Array, second: Array, horizon: int) -> Array:
    """f(t). A set that can be done by t can be done in order of release, so one pass over the jobs gives every t."""
    passed = np.zeros(horizon, dtype=np.int64)
    for job in range(len(release)):
        for time in range(horizon - 1, release[job] + first[job] - 1, -1):
            passed[time] = max(passed[time], passed[time - first[job]] + second[job])
    return passed


def window_bounds(jobs: Jobs, makespan: int, stop: Array) -> Iterator[int]:
    """The knapsack bound for all times of a window at once, for windows around its critical time.

    The jobs released within the window are sequenced exactly. All earlier jobs are one pool: after y units of machine
    1's time, it has passed on at most f(y).
    """
    if knapsack_unit(jobs) > 1:
        return
    order = jobs.by_release()
    release, first, second = jobs.release[order], jobs.first[order], jobs.second[order]
    critical = int(np.searchsorted(release, knapsack_profile(jobs).argmax()))
    for begin in dict.fromkeys(max(0, critical - back) for back in (10, 13, 7, 4)):
        window = slice(begin, begin + _WINDOW_JOBS)
        opens, closes = int(release[begin]), int(release[window.stop]) if window.stop < len(order) else makespan
        if 0 < (closes - opens) << _WINDOW_JOBS <= _MOST_CELLS and makespan < 2**31 and not stop[0]:
            waiting = second.sum() - _most_passed(release[:begin], first[:begin], second[:begin], closes)[opens:]
            bound = _through_window(
                release[window] - opens, first[window], second[window], waiting, makespan - opens, stop
            )
            yield opens + bound if bound else 0


@kernel
def _through_window(release: Array, first: Array, second: Array, waiting: Array, limit: int, stop: Array) -> int:
    """The least makespan, up to `limit`, that any way through the window implies; 0 if stopped.

    `least[s, y]` is that figure on reaching the set s with y units given to the pool; `waiting[y]` is then the
    machine 2 work not yet passed on, but for that of s.
    """
    length, best = len(waiting), limit
    least = np.full((1 << len(release), length), limit, dtype=np.int32)
    least[0, 0] = 0
    for members in range(len(least)):
        if is_over(stop, 4 * len(release) * least.shape[1]):
            return 0
        used = passed = 0
        for job in range(len(release)):
            used, passed = used + first[job] * (members >> job & 1), passed + second[job] * (members >> job & 1)
        for pool in range(length - used):
            value, time, rest = least[members, pool], pool + used, waiting[pool] - passed
            if value >= best:
                continue
            for job in range(-1, len(release)):
                if job >= 0 and (members >> job & 1 or release[job] > time):
                    continue
                end = time + (1 if job < 0 else first[job])
                after = max(value, end + rest) if rest > 0 else value
                following = (members, pool + 1) if job < 0 else (members | 1 << job, pool)
                if end >= length:
                    best = min(best, after)
                elif after < least[following]:
                    least[following] = after
    return best


def promising_suffixes(jobs: Jobs, johnson: Array, critical_time: int) -> list[int]:
    """Where to cut off the jobs released first so that the rest is nearly as hard; shortest suffix first."""
    order = jobs.by_release()
    critical = int(np.searchsorted(jobs.release[order], critical_time))
    cuts = {0, *(max(0, critical - back) for back in (6, 12, 20, 32, 50))}
    work_from = (np.cumsum(times[order][::-1])[::-1] for times in (jobs.first, jobs.second))
    for score in (johnson, *(jobs.release[order] + work for work in work_from)):
        later_best = np.append(np.maximum.accumulate(score[::-1])[::-1][1:], -HUGE)
        records = np.flatnonzero(score > later_best)
        cuts |= set(records[[k for k in (0, 1, 2, 4, 8) if k < len(records)]].tolist())
    return sorted(cuts, reverse=True)
