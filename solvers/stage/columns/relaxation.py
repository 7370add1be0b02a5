"""The Lagrangian relaxation of one stage in which a job need not run exactly once.

Each job is paid a credit whenever it runs. Whatever the credits, their sum plus each machine's cheapest schedule is a
lower bound, and the best credits give the bound of the LP over machine schedules. All sums are in integers.

Why it is valid for what it leaves out. Conflicts, pools and precedence only remove schedules. A job may also be *left
out* at a cost that it has at least if it ends after the horizon, so any horizon will do. Where time counts in cells,
starts, lengths and setups are rounded down, which keeps every schedule. A job that is then of no length is left out at
its least cost, and each setup is cut to what the way through such jobs takes.
"""

from collections.abc import Iterator
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from shopbound.data.numbers import Array
from shopbound.models.stage.stage import NEVER, Group, Stage
from shopbound.solvers.engine import Budget
from shopbound.solvers.engine.run import Witness
from shopbound.solvers.search.primitives import ints
from shopbound.solvers.stage.columns.pricing import FAR, Labels, Machine, shortest_paths, trace
from shopbound.solvers.stage.columns.sizes import round_seconds

# Costs are scaled to stay below 2 to this power. With at most 2^20 cells, no path then comes near `FAR`.
_COST_BITS = 36
_MOST_CREDIT = 2 ** (_COST_BITS + 2)
_FINEST_SCALE_BITS = 16
# The bounds with each start take as long as so many rounds of pricing.
_ROUNDS_PER_FIXING = 20


class Column(NamedTuple):
    """A machine's schedule: the stage's jobs in their order, the cells in which they end, and its scaled cost."""

    group: int
    jobs: Array
    ends: Array
    cost: int


class Pricing(NamedTuple):
    """`value` is the scaled bound. `uses` counts how often each job runs in the columns, on all machines."""

    value: int
    columns: list[Column]
    uses: Array


class Relaxation:
    """Costs count in parts of a unit, `scale` of them.

    Attributes:
        left_out: What it costs to leave each job out, and so the most that its credit can usefully be.
    """

    def __init__(self, stage: Stage, horizon: int, cell: int = 1, penalties: Array | None = None) -> None:
        """With `penalties`, running a job is free and leaving it out costs its penalty."""
        self.stage, self.horizon, self.cell = stage, horizon, cell
        self.round_seconds = round_seconds(stage, horizon, cell)
        left_out, tables = np.full(stage.size, NEVER), []
        for group in stage.groups:
            table, outside = self._costs(group)
            if penalties is not None:
                table, outside = (np.where(costs < NEVER, 0, NEVER) for costs in (table, outside))
            tables.append(table)
            left_out[group.jobs] = np.minimum(left_out[group.jobs], outside)
        left_out = left_out if penalties is None else np.minimum(left_out, penalties)
        setup_cost = stage.setup_cost if penalties is None else 0
        dearest = max(int(costs.max(initial=0, where=costs < NEVER)) for costs in (*tables, left_out))
        dearest += setup_cost * max(int(group.setups.max()) for group in stage.groups)
        self._shift = min(_FINEST_SCALE_BITS, _COST_BITS - dearest.bit_length())
        self.scale = Fraction(2) ** self._shift
        self.left_out = np.minimum(self.scaled(left_out), _MOST_CREDIT)
        self.machines = [self._machine(group, table, setup_cost) for group, table in zip(stage.groups, tables)]
        self.counts = np.array([len(group.machines) for group in stage.groups])
        self._labels = [Labels.of(machine) for machine in self.machines]
        self._path = np.zeros((max(machine.last for machine in self.machines), 2), dtype=np.int64)

    def _costs(self, group: Group) -> tuple[Array, Array]:
        """By cell and job for the starts within the horizon; and by job for all others."""
        lengths, last = group.times // self.cell, int(group.worked(np.array([self.horizon]))[0]) // self.cell
        first_outside = np.where(lengths > 0, np.maximum(last - lengths + 1, 0), 0)
        table = self.stage.cost_table(group, int(first_outside.max()), self.cell)
        table[np.arange(len(table))[:, None] >= first_outside] = NEVER
        return table, self.stage.cost_from(group, first_outside * self.cell)

    def scaled(self, costs: Array) -> Array:
        """Rounded down."""
        finite = np.where(costs < NEVER, costs, 0)
        return np.where(costs < NEVER, finite << self._shift if self._shift >= 0 else finite >> -self._shift, FAR)

    def in_units(self, scaled: Any) -> Any:
        """The whole bound on the objective that a scaled bound gives."""
        return self.stage.constant + (-(-scaled >> self._shift) if self._shift >= 0 else scaled << -self._shift)

    def _machine(self, group: Group, table: Array, setup_cost: int) -> Machine:
        lengths, setups = group.times // self.cell, group.setups
        for via in np.unique(group.family[lengths == 0]):
            setups = np.minimum(setups, setups[:, [via]] + setups[via])
        return Machine.of(
            self.scaled(table), lengths, group.family, setups // self.cell, self.scaled(setup_cost * setups)
        )

    def witness(self, credits: Array) -> Witness:
        return {"kind": "columns", "credits": credits, "scale": self.scale, "horizon": self.horizon, "cell": self.cell}

    def whole(self, credits: Array) -> Array:
        """Credits as `price` takes them: within these limits no sum overflows. A NaN becomes 0."""
        return ints(np.minimum(np.fmax(credits, 0), self.left_out))

    def price(self, credits: Array, budget: Budget) -> Pricing:
        value, columns, uses = int(credits.sum()), [], np.zeros(len(credits))
        budget.spend(1e9 * self.round_seconds)
        for number, (group, machine, labels) in enumerate(zip(self.stage.groups, self.machines, self._labels)):
            own = credits[group.jobs]
            shortest_paths(machine, own, labels)
            length, count = int(labels.best[-1, 0]), trace(machine, own, labels, machine.last, self._path)
            places, ends = self._path[:count][::-1].T
            jobs = group.jobs[places]
            columns.append(Column(number, jobs, ends.copy(), length + int(credits[jobs].sum())))
            value += len(group.machines) * length
            uses += len(group.machines) * np.bincount(jobs, minlength=len(credits))
        return Pricing(value, columns, uses)

    def rest_after(self, credits: Array) -> Array:
        """For a stage of one group. By cell and job: the shortest path that may follow the job if it ends there."""
        (machine,) = self.machines
        shortest_paths(mirror := machine.mirrored(), credits, backward := Labels.of(mirror))
        return backward.before(mirror, machine.last - np.arange(machine.last + 1)[:, None], np.arange(len(credits)))

    def bounds_with_each_start(self, credits: Array, budget: Budget) -> Iterator[Array]:
        """For each group, by cell and job: the scaled bound on the schedules in which the job starts there."""
        value = self.price(credits, budget).value
        budget.spend(1e9 * _ROUNDS_PER_FIXING * self.round_seconds)
        for group, machine, forward in zip(self.stage.groups, self.machines, self._labels):
            mirror, own = machine.mirrored(), credits[group.jobs]
            shortest_paths(mirror, own, backward := Labels.of(mirror))
            end, job = np.nonzero(machine.costs < FAR)
            start = end - machine.times[job]
            around = forward.before(machine, start, job) + backward.before(mirror, machine.last - end, job)
            bounds = np.full(machine.costs.shape, FAR)
            bounds[start, job] = around + machine.costs[end, job] - own[job] + (value - int(forward.best[-1, 0]))
            yield bounds
