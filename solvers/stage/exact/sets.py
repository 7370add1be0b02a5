"""One machine: dynamic programming over the sets of jobs that come first, pruned by the credits of column generation.

No job gains by waiting, so a partial schedule is its set, its last family, its end and its cost. Of two with the same
set and family, the one that ends no later and costs no more is enough. The credits of the other jobs, and the shortest
path after the end, bound what is still to pay; see `relaxation`. If a level holds too many, those with the lowest
bounds stay. The least bound of any that was dropped is then a bound on all that the pass has missed.
"""

from typing import NamedTuple

import numpy as np

from shopbound.data.numbers import Array
from shopbound.models.stage.stage import NEVER, Starts
from shopbound.solvers.engine import Budget, Run
from shopbound.solvers.search.beam import traced, widths
from shopbound.solvers.stage.columns.relaxation import Relaxation
from shopbound.solvers.stage.columns.sizes import MOST_ENTRIES

NAME = "set-search"
_FIRST_WIDTH, _MOST_CHILDREN = 50, 3_000_000
_NANOSECONDS_PER_CHILD, _NANOSECONDS_PER_LEVEL = 40, 150_000


class _Level(NamedTuple):
    """Partial schedules of one length. `unpaid` is the scaled credits of the jobs that they lack."""

    has: Array
    family: Array
    end: Array
    cost: Array
    unpaid: Array


def search_sets(run: Run, relaxation: Relaxation, credits: Array, budget: Budget) -> None:
    """Ever wider passes, until one drops nothing. The relaxation must count in ticks."""
    stage = relaxation.stage
    last = int(stage.groups[0].worked(np.array([stage.sufficient_horizon(run.objective)]))[0])
    if last * stage.size > MOST_ENTRIES:
        return
    search = _Search(run, relaxation, credits, last)
    for width in widths(budget, max(1, _MOST_CHILDREN // _FIRST_WIDTH // len(credits))):
        search.one_pass(_FIRST_WIDTH * width, budget)


class _Search:
    def __init__(self, run: Run, relaxation: Relaxation, credits: Array, last: int) -> None:
        self._run, self._relaxation, self._credits, self._stage = run, relaxation, credits, relaxation.stage
        stage, (self._group,) = self._stage, self._stage.groups
        rest = relaxation.rest_after(credits)
        # A job that ends after the relaxation's last cell is left out, and so are those after it.
        self._rest = np.vstack((rest, np.zeros_like(rest[:1])))
        self._costs = np.vstack((stage.cost_table(self._group, last), np.full(stage.size, NEVER)))
        slots = np.where(self._costs < NEVER, np.arange(last + 1)[:, None], last)
        self._next_start = np.minimum.accumulate(slots[::-1])[::-1]
        # The last row is for the first job.
        self._setups = np.vstack((self._group.setups, np.zeros_like(self._group.setups[:1])))

    def one_pass(self, width: int, budget: Budget) -> None:
        count, zero = self._stage.size, np.zeros(1, dtype=np.int64)
        level = _Level(np.zeros((1, count), dtype=bool), zero - 1, zero, zero, zero + self._credits.sum())
        history, missed = list[tuple[Array, Array]](), self._run.objective
        while len(history) < count and len(level.end):
            budget.spend(_NANOSECONDS_PER_LEVEL + _NANOSECONDS_PER_CHILD * level.has.size)
            if budget.expired:
                return
            level, parents, jobs, bounds = self._children(level)
            kept = _undominated(level)
            if len(kept) > width:
                kept = kept[np.argpartition(bounds[kept], width)]
                kept, missed = kept[:width], min(missed, int(self._relaxation.in_units(bounds[kept[width]])))
            level = _Level(*(values[kept] for values in level))
            history.append((parents[kept], jobs[kept]))
        if len(level.end):
            self._offer(traced(history, int(level.cost.argmin())))
            missed = min(missed, self._stage.constant + int(level.cost.min()))
        self._run.prove(min(missed, self._run.objective), NAME)

    def _children(self, level: _Level) -> tuple[_Level, Array, Array, Array]:
        """Those that may beat the best schedule; each with its parent, its last job and its scaled bound."""
        stage, group, relaxation, is_next = self._stage, self._group, self._relaxation, ~level.has
        for earlier, later in stage.precedence.tolist():
            is_next[:, later] &= level.has[:, earlier]
        parent, job = np.nonzero(is_next)
        setup = self._setups[level.family[parent], group.family[job]]
        start = self._next_start[np.minimum(level.end[parent] + setup, len(self._costs) - 1), job]
        end, own = start + group.times[job], self._costs[start, job]
        cost = level.cost[parent] + stage.setup_cost * setup + np.where(own < NEVER, own, 0)
        unpaid = level.unpaid[parent] - self._credits[job]
        bound = relaxation.scaled(cost) + unpaid + self._rest[np.minimum(end, len(self._rest) - 1), job]
        kept = np.flatnonzero((own < NEVER) & (relaxation.in_units(bound) < self._run.objective))
        has = level.has[parent[kept]]
        has[np.arange(len(kept)), job[kept]] = True
        children = _Level(has, group.family[job[kept]], end[kept], cost[kept], unpaid[kept])
        return children, parent[kept], job[kept], bound[kept]

    def _offer(self, sequence: Array) -> None:
        group, starts, end, family = self._group, np.zeros(len(sequence), dtype=np.int64), 0, -1
        for job in sequence.tolist():
            starts[job] = self._next_start[end + self._setups[family, group.family[job]], job]
            end, family = starts[job] + group.times[job], group.family[job]
        jobs = np.arange(len(sequence))
        self._run.offer(self._stage.schedule(Starts(0 * jobs, jobs, jobs, starts, 0 * jobs)), NAME)


def _undominated(level: _Level) -> Array:
    if not len(level.end):
        return np.zeros(0, dtype=np.int64)
    octets = np.packbits(level.has, axis=1)
    words = np.pad(octets, ((0, 0), (0, -octets.shape[1] % 8))).view(np.int64)
    keys = np.column_stack((level.family, words))
    order = np.lexsort((level.cost, level.end, *keys.T))
    state = np.append(0, np.cumsum(np.any(keys[order[1:]] != keys[order[:-1]], axis=1)))
    # Each state's ranks lie below all earlier ones, so one running minimum serves them all.
    ranks = np.unique(level.cost[order], return_inverse=True)[1] - state * len(order)
    undominated: Array = order[np.append(True, ranks[1:] < np.minimum.accumulate(ranks)[:-1])]
    return undominated
