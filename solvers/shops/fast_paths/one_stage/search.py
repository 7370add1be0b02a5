"""Drives the annealing on machines' lists: its prices, its temperatures and its rounds."""

import numpy as np

from shopbound.data.numbers import Array
from shopbound.solvers.engine import Budget
from shopbound.solvers.search import cooling
from shopbound.solvers.search.primitives import random_state
from shopbound.solvers.shops.fast_paths.one_stage.annealing import Objective, Walk, aim_below, anneal, time_again
from shopbound.solvers.shops.fast_paths.one_stage.line import Line, Lists, Prices
from shopbound.solvers.shops.general.goal import Goal
from shopbound.solvers.shops.network.form import NEVER, Network, Solution, whole
from shopbound.solvers.shops.network.solutions import pauses_of, sum_of_job_costs

NAME = "list-annealing"
# The figures were set on the families of one stage in `benchmarks/families/`.
# The first temperature is a sum of shares: of what it costs to delay a job by a typical time, to make one late, to
# delay a whole list by a typical setup, to make that setup, and to add a job's usual waste to a load.
_DELAY_HEAT, _LATE_HEAT, _SHIFT_HEAT, _SETUP_HEAT, _LOAD_HEAT = 0.5, 0.3, 0.1, 0.3, 1.5
# Even without setups or slower machines, the waste is this share of a typical time.
_LEAST_WASTE = 0.02
# How many times colder a round ends, for a makespan and for the rest; and its seconds for each pair of jobs.
_LOAD_COOLING, _COOLING, _ROUND_SECONDS, _CAUTION = 12, 100, 5e-5, 0.3
# Every other round polishes the best schedule, within this coldest share of the temperatures' logarithms.
_POLISHING = 0.4
# For a maximum alone, the price of a load beside that of a unit beyond the aim.
_LOAD_FOR_MAKESPAN, _LOAD_FOR_LATENESS = 1 / 3, 0.1
# While it is hot, a sum would let the setups grow and then settle on what suits a slow machine. So a typical setup
# always costs this many temperatures more.
_THRIFT = 1.5


class ListAnnealing:
    """One thread's search. It starts from the goal's best solution. `setup_price` adds to the objective."""

    def __init__(self, goal: Goal, seed: int, stream: int, setup_price: float = 0.0) -> None:
        self._goal, self._network, network = goal, goal.network, goal.network
        self._line = Line.of(network, _prices(network, setup_price), np.random.default_rng([seed, stream]))
        self._lists, self._walk = Lists.empty(self._line), Walk.of(network, random_state(seed, stream))
        self._objective, self._typical_setup = _objective(network, setup_price), network.machines.typical_setup()
        self._ratio = _LOAD_COOLING if network.costs.is_maximum and not network.costs.lateness else _COOLING
        self._record, self._heat, self._is_polishing = np.inf, 0.0, True

    def improve(self, budget: Budget) -> None:
        walker = cooling.Walker(self._advance, self._keep, self._goal.value, begin_round=self._begin_round)
        seconds = _ROUND_SECONDS * len(self._network.job) ** 2
        cooling.anneal(walker, cooling.Cooling(1.0, self._ratio, seconds, _CAUTION), budget)

    def _begin_round(self) -> None:
        """The heat follows the lists, since a delay costs far less once few jobs are late."""
        value, self._is_polishing = self._goal.value(), not self._is_polishing
        is_behind = value < self._record or self._record == np.inf
        if (is_behind or self._is_polishing) and (best := self._goal.best()) is not None:
            self._record = value
            self._load(best)
        self._heat = self._first_temperature()

    def _advance(self, record: float, share: float, stop: Array) -> float:
        if self._is_polishing:
            share = (share * self._ratio) ** _POLISHING / self._ratio
        line, temperature = self._line, max(self._heat * share, 1e-9)
        if self._network.costs.has_sums and self._typical_setup and not self._walk.waits:
            load = line.prices.load + _THRIFT * temperature / self._typical_setup
            line = line._replace(prices=line.prices._replace(load=load))
        to_beat = float(min(record, self._goal.value()))
        found = anneal(
            line, self._objective, self._lists, self._walk, to_beat, temperature, float(self._goal.bound()), stop
        )
        if found < to_beat:
            self._record = record = found
        return record

    def _keep(self, record: float) -> None:
        network, machine, ends = self._network, self._walk.best_machine, self._walk.best_end
        modes, steps = network.modes()
        mode = modes[network.machine[modes] == machine[steps]]
        starts = ends - network.time[mode]
        for own, pauses in pauses_of(network).items():
            here = machine == own
            starts[here] = pauses.moment(pauses.worked(ends[here]) - network.time[mode[here]], is_end=False)
        self._goal.keep(Solution(whole(mode), starts), record, NAME, None)

    def _load(self, solution: Solution) -> None:
        lists, order = self._lists, np.argsort(solution.starts)
        machine = self._network.machine[solution.mode[order]]
        for own in range(len(lists.lengths)):
            jobs = order[machine == own]
            lists.jobs[own, : len(jobs)], lists.lengths[own] = jobs, len(jobs)
            time_again(self._line, lists, self._walk, own, 0)
        aim_below(self._line, lists)

    def _first_temperature(self) -> float:
        line, prices, setup = self._line, self._line.prices, self._typical_setup
        ends = np.arange(len(self._lists.lengths)), self._lists.lengths
        shortest = self._network.shortest()
        typical, weights = float(np.median(shortest)), line.completion + np.maximum(line.tardiness, line.earliness)
        heat = _DELAY_HEAT * (weights.mean() + prices.late_job) * typical + _LATE_HEAT * line.late.mean()
        heat += (_SHIFT_HEAT * self._lists.slope[ends].mean() + _SETUP_HEAT * prices.setup) * setup
        second_choice = line.choices[np.minimum(line.first_choice[:-1] + 1, line.first_choice[1:] - 1)]
        detours = line.times[second_choice, np.arange(len(shortest))] - shortest
        waste = detours.mean() + self._lists.setups[ends].sum() / len(shortest) + _LEAST_WASTE * typical
        return float(heat + _LOAD_HEAT * prices.load * waste)


def _prices(network: Network, setup_price: float) -> Prices:
    costs = network.costs
    if costs.is_one_maximum:
        load = _LOAD_FOR_MAKESPAN if costs.makespan else _LOAD_FOR_LATENESS
    else:
        load = costs.makespan / network.machines.count
    return Prices(costs.setup + setup_price, float(load), float(costs.makespan), float(costs.lateness))


def _objective(network: Network, setup_price: float) -> Objective:
    costs, is_idle = network.costs, np.diff(network.first) == 0
    weights = {name: getattr(costs, name) * is_idle for name in ("completion", "tardiness", "earliness", "late")}
    constant = sum_of_job_costs(network._replace(costs=costs._replace(**weights)), costs.release)
    least_lateness = int((costs.release - costs.due)[is_idle].max(initial=-NEVER))
    return Objective(costs.makespan, costs.lateness, costs.setup + setup_price, float(constant), least_lateness)
