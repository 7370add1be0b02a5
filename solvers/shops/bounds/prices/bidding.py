"""What `batches` works on: the setups that it charges, and the operations' shares and reach."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from shopbound.data.numbers import Array
from shopbound.solvers.backends.backend import Backend
from shopbound.solvers.backends.program import Program
from shopbound.solvers.engine import Budget
from shopbound.solvers.shops.bounds.prices.batches import Bids, Changeovers, Scratch
from shopbound.solvers.shops.network.form import NEVER, Network, whole
from shopbound.solvers.shops.network.solutions import pauses_of

# With more families on all machines than this for each mode, the batches would take most of a round.
_MOST_FAMILIES_PER_MODE = 2
# Up to so many setups on all machines, an LP splits them.
_MOST_SPLIT_SETUPS, _WORTH_OF_LEAVING = 5000, 0.8
# Where time has no price yet, the machines share by their setups alone.
_LEAST_PRICE = 1e-9
# Shares are multiples of one over this, so that their sums are exact.
WHOLE_SHARE = 2**20


class Setups(NamedTuple):
    """The first four are as in `Changeovers`. On a machine without batches, `leaving` and `entering` are 0.

    Attributes:
        lead: The least setup after any other operation that may use the machine. The first finds that time idle.
        longest: By machine, the most that any setup is charged for.
    """

    visits: Array
    lead: Array
    leaving: Array
    entering: Array
    longest: Array

    @classmethod
    def of(cls, network: Network, budget: Budget | None) -> "Setups":
        """Without a budget for splitting the setups, there are no batches."""
        machines, (modes, steps) = network.machines, network.modes()
        families = machines.lookup.families
        visits, lead, leaving, entering = np.zeros((4, machines.count, families), dtype=np.int64)
        for machine in machines.with_setups():
            present, counts = np.unique(machines.family[steps[network.machine[modes] == machine]], return_counts=True)
            visits[machine, present] = counts
            if counts.sum() < 2:
                continue
            table = machines.lookup.table(machine, present)
            lead[machine, present] = least = np.where(np.diag(counts == 1), NEVER, table).min(axis=0)
            if budget and len(present) > 1 and leaving.size <= _MOST_FAMILIES_PER_MODE * len(modes):
                is_small = leaving.size * families <= _MOST_SPLIT_SETUPS
                leaving[machine, present], entering[machine, present] = _split(table - least, is_small, budget)
        longest = leaving.max(axis=1, initial=0) + (lead + entering).max(axis=1, initial=0)
        return cls(visits, lead, leaving, entering, longest)

    def leads_of_modes(self, network: Network) -> Array:
        leads, (modes, steps) = np.zeros_like(network.time), network.modes()
        if self.lead.size:
            leads[modes] = self.lead[network.machine[modes], network.machines.family[steps]]
        return leads

    @property
    def cycles(self) -> Array:
        """By machine, the least that its setups add to the leads if it runs each family once and returns."""
        cycles: Array = (self.leaving + self.entering).sum(axis=1)
        return cycles


def _split(table: Array, is_small: bool, budget: Budget) -> tuple[Array, Array]:
    """A time for leaving each family and one for entering it, whose sum no setup between two families is below.

    The LP that makes their total greatest is the dual of an assignment. It only proposes the times for leaving,
    which are to be short, since they are charged less.
    """
    count, is_change = len(table), ~np.eye(len(table), dtype=bool)
    table = np.where(is_change, table, NEVER)
    leaving = (table - table.min(axis=0)).min(axis=1)
    if is_small:
        before, after = np.nonzero(is_change)
        rows = np.tile(np.arange(len(before)), 2)
        matrix = sparse.csr_array((np.ones(len(rows)), (rows, np.append(before, count + after))))
        program = Program.of(-np.repeat([_WORTH_OF_LEAVING, 1], count), 0, np.inf).with_rows(
            matrix, upper=table[is_change]
        )
        if (values := Backend(program).solve(budget).values) is not None:
            leaving = np.clip(whole(np.round(values[:count])), 0, table.min(axis=1))
    return leaving, (table - leaving[:, None]).min(axis=0)


class Bidding:
    """The tables for one size of cell. Each job's regret goes to its operations by what their setups cost."""

    def __init__(self, network: Network, setups: Setups, prices: Array, size: int, width: int) -> None:
        has_batches, cells = setups.cycles > 0, prices.shape[1]
        machines, families = setups.leaving.shape if has_batches.any() else (0, 0)
        longest = (setups.longest * has_batches)[:machines]
        worked = np.tile(size * np.arange(cells + 1), (machines, 1))
        for machine, pauses in pauses_of(network).items() if machines else ():
            worked[machine] = pauses.worked(worked[machine])
        by_family = (
            table[:machines, :families] for table in (setups.visits, setups.lead, setups.leaving, setups.entering)
        )
        self.changeovers = Changeovers(*map(whole, (*by_family, longest, worked)))
        self.shares = _shares(network, (prices[: len(has_batches)].mean(axis=1) + _LEAST_PRICE) * setups.cycles)
        self.wins = np.zeros(len(network.job), dtype=np.int64)
        self._cells = np.zeros((len(network.time), 2), dtype=np.int64)
        self._sums = np.zeros((2, machines, families, cells))
        counts = np.zeros((3, families, cells + 1), dtype=np.int64)
        self.scratch = Scratch(np.zeros((2, width)), np.zeros(cells), np.zeros((3, families)), *counts)

    def fresh_bids(self, reach: Array) -> Bids:
        self._sums[:] = 0
        return Bids(self.shares, reach, self.wins, self._cells, *self._sums)


def _shares(network: Network, worth: Array) -> Array:
    """An operation that can go to a machine without batches gets none."""
    modes, steps = network.modes()
    weights = np.bincount(steps, worth[network.machine[modes]]) / np.bincount(steps)
    weights[steps[worth[network.machine[modes]] == 0]] = 0
    totals = np.bincount(network.job, weights)[network.job]
    shares: Array = np.floor(WHOLE_SHARE * weights / np.where(totals > 0, totals, 1)) / WHOLE_SHARE
    return shares
