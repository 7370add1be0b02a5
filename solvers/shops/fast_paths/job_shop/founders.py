"""First solutions for a job shop whose routes drift, from some machines towards others.

Such a shop is a flow shop at heart, where the order of the jobs matters most. Moves of single steps change that order
only slowly, so a search should begin from a good one: Johnson's, on each job's early and late work.
"""

import numpy as np

from shopbound.data.numbers import Array
from shopbound.models.plans import johnson_order
from shopbound.solvers.shops.network.form import Network, Solution

# Routes drift if the machines' mean places on them spread by this much, and twice as much as random routes would.
_LEAST_DRIFT, _SPREAD_OF_A_PLACE = 0.15, 12**-0.5
# Each founder sees the jobs' work off by about this share.
_NOISE = 0.05


class Founders:
    """For steps without a choice of machines."""

    def __init__(self, network: Network) -> None:
        self._network, self._work = network, network.job_work()
        times, machine = network.time[network.modes_from], network.machine[network.modes_from]
        done = np.cumsum(times) - times
        self._middles = done - done[network.first[network.job]] + times / 2
        loads = np.bincount(machine, times)
        places = np.bincount(machine, times * self._middles / self._work[network.job]) / np.maximum(loads, 1)
        lateness: Array = places[machine] - np.average(places, weights=loads)
        self._early, self._late = (
            np.bincount(network.job, times * np.maximum(side * lateness, 0), network.jobs) for side in (-1, 1)
        )
        self._length, drift = loads.max(), np.sqrt(np.average(lateness**2, weights=times))
        self.has_drift = bool(drift > max(_LEAST_DRIFT, 2 * _SPREAD_OF_A_PLACE / network.jobs**0.5))

    def draw(self, rng: np.random.Generator) -> Solution:
        """Its starts are only keys: the jobs enter one after another, over the length of the greatest load."""
        early, late = (work * rng.normal(1, _NOISE, len(work)) for work in (self._early, self._late))
        order, entries = johnson_order(early, late), np.zeros(self._network.jobs)
        entries[order] = self._length * np.cumsum(self._work[order]) / self._work.sum()
        return Solution(self._network.modes_from, entries[self._network.job] + self._middles)
