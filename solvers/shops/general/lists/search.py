"""Drives the annealing: its grain, its temperatures, and a penalty on broken limits that adapts."""

from dataclasses import dataclass, field

import numpy as np

from shopbound.data.numbers import Array
from shopbound.solvers.engine import Budget
from shopbound.solvers.search import cooling
from shopbound.solvers.search.compiling import brief_work
from shopbound.solvers.search.primitives import random_state
from shopbound.solvers.shops.arrays import ShopArrays
from shopbound.solvers.shops.general.goal import Goal
from shopbound.solvers.shops.general.lists.annealing import Setting, Temperatures, anneal
from shopbound.solvers.shops.general.lists.job_moves import Guide
from shopbound.solvers.shops.general.lists.linear_rules import LinearRules
from shopbound.solvers.shops.general.lists.pushing import can_be_pushed
from shopbound.solvers.shops.general.lists.walk import BY_JOBS, BY_STEPS, IN_GAPS, PENALTY, RECORD, VIOLATION, Walk
from shopbound.solvers.shops.general.population import Member
from shopbound.solvers.shops.general.tuning import Annealing, Breeding
from shopbound.solvers.shops.network.form import ROUTED, Network, Solution
from shopbound.solvers.shops.network.placing import needs_placing
from shopbound.solvers.shops.network.solutions import job_ranks, job_sequence, step_list
from shopbound.solvers.shops.network.timing import margin_of
from shopbound.solvers.shops.network.trial import Trial

NAME = "annealing"
# Plain Python times so many within about a second.
_MOST_INTERPRETED_STEPS = 2000
_NO_STOP = np.zeros(1, dtype=np.int64)


@dataclass(frozen=True)
class UsersRules:
    """What a changed model adds to its network.

    Attributes:
        slope: What it costs to delay a job by a unit of time, if the objective is the rules'.
        warmth, interleaving: Factors on the first temperature for a sequence, and for the list that follows it.
        has_soft_limits: Whether the penalty is lower while the walk is hot, so that a job which a limit pins in one
            place can get to another.
    """

    rules: LinearRules = field(default_factory=LinearRules.none)
    slope: float = 1.0
    warmth: float = 1.0
    interleaving: float = 1.0
    has_soft_limits: bool = False


class ListSearch:
    """One thread's search. `grain` is what it begins with, and `culprit` a step that breaks a limit or -1."""

    def __init__(self, goal: Goal, seed: int, stream: int, users: UsersRules | None = None) -> None:
        self.goal, self._network, self._users = goal, goal.network, users or UsersRules()
        self.rng, self.culprit = np.random.default_rng([seed, stream]), -1
        network, rules = self._network, self._users.rules
        self.grain = _grain_of(network)
        self._trial, self._typical_setup = Trial.of(network), network.machines.typical_setup()
        pushes = can_be_pushed(network) and not len(rules.column)
        columns = len(rules.features) + len(rules.lower)
        penalty = Annealing.FIRST_PENALTY * self._slope
        self._walk = Walk.of(network, columns, pushes, penalty, random_state(seed, stream))
        self.holds_early_jobs = bool(network.costs.earliness.any()) and not pushes
        # Pushing, and the sum of the setups, take a machine's order from the list.
        fills_gaps = not (network.one_order or pushes or network.costs.setup or len(network.arcs.lags))
        self._setting = Setting(
            self.grain, margin_of(network), fills_gaps, network.has_precedence, self.holds_early_jobs
        )
        self._guide = Guide.of(ShopArrays.of_network(network) if self._is_guided else ShopArrays.none())

    def take_list(self, order: Array, mode: Array, name: str) -> float:
        """Returns the penalised cost."""
        self._walk.order[:] = order
        self._walk.mode[:] = mode
        return self._start_afresh(BY_STEPS, name)

    def take_sequence(self, sequence: Array, name: str) -> float:
        self._walk.sequence[:] = sequence
        return self._start_afresh(self.grain, name)

    def resume(self) -> bool:
        """Goes to the best solution so far, if there is one."""
        best = self.goal.best()
        if best is not None:
            self._take(best)
        return best is not None

    def improve(self, budget: Budget, warmth: float | None = None) -> None:
        """`warmth` takes the place of that of the user's rules."""
        network = self._network
        if not len(network.job):
            return
        if self.grain != BY_JOBS:
            # Where setups hold pools, a job that is placed cannot use the gaps. A list can, unless machines block.
            lists_follow = self.grain == IN_GAPS and network.holds and not len(network.machines.blocks)
            placing = budget.part(Annealing.PLACING_SHARE) if lists_follow else budget
            self._anneal(placing, self.grain, Annealing.GAP_WARMTH if self._uses_gaps else 1.0)
            if lists_follow and not budget.expired:
                self.resume()
                self._anneal(budget, BY_STEPS, Annealing.INTERLEAVING_WARMTH)
            return
        # Fixed rows of conflicting jobs may interleave, which no sequence can follow.
        is_small = network.jobs <= Annealing.MOST_INTERLEAVED_JOBS or len(network.fixed) > 1
        interleaves = not network.one_order or (is_small and (len(network.conflicts) > 0 or network.has_pools))
        share = Annealing.SEQUENCE_SHARES[not network.one_order] if interleaves else 1
        self._anneal(budget.part(share), BY_JOBS, warmth or self._users.warmth)
        if interleaves and not budget.expired:
            self.resume()
            self._anneal(budget, BY_STEPS, Annealing.INTERLEAVING_WARMTH * self._users.interleaving)

    def repair(self, start: Solution, name: str, budget: Budget) -> None:
        """From a good solution that may break some limits. Heat would melt it, so the walk stays cool."""
        grain = self.grain if self._network.one_order or self.grain == IN_GAPS else BY_STEPS
        self._take(start)
        self._start_afresh(grain, name)
        self._anneal(budget, grain, Annealing.REPAIRING_WARMTH)

    def anneal_briefly(self, start: Solution, is_founder: bool, budget: Budget) -> Member | None:
        """One short round from these modes and keys, as a population's local search."""
        warmth = 1 if is_founder else Breeding.CHILD_WARMTH
        return self.anneal_once(start, Temperatures(warmth, 1 / Annealing.COOLING, self.child_nanoseconds), budget)

    def anneal_once(self, start: Solution, course: Temperatures, budget: Budget) -> Member | None:
        """One round on a list of steps. The temperatures are shares of the usual first one."""
        walk, heat = self._walk, self._heat(BY_STEPS)
        self._take(start)
        walk.figures[RECORD] = np.inf
        self._run(BY_STEPS, course._replace(hot=heat * course.hot, cold=heat * course.cold), budget.flag)
        self._report(NAME)
        self._adapt_penalty()
        if walk.figures[RECORD] == np.inf:
            return None
        return Member(walk.figures[RECORD], Solution(walk.best_mode.copy(), walk.best_starts.copy()))

    @property
    def child_nanoseconds(self) -> float:
        return max(Breeding.LEAST_CHILD_NANOSECONDS, Breeding.CHILD_NANOSECONDS * len(self._network.job) ** 3)

    def round_seconds(self, grain: int) -> float:
        steps = len(self._network.job)
        if grain == BY_STEPS:
            return float(Annealing.LIST_SECONDS * steps**2.5)
        return float(Annealing.SEQUENCE_SECONDS * steps * self._network.jobs**1.5)

    def _take(self, solution: Solution) -> None:
        network, walk = self._network, self._walk
        walk.mode[:] = solution.mode
        walk.order[:] = step_list(network, solution.starts)
        if self.grain != BY_STEPS:
            walk.sequence[:] = job_sequence(network, job_ranks(network, solution))
        if self.holds_early_jobs:
            self._hold_early_jobs(solution.starts)

    def _start_afresh(self, grain: int, name: str) -> float:
        if self.holds_early_jobs:
            self._hold_early_jobs(np.where(self._network.next_step < 0, self._latest_on_time, 0))
        with brief_work(len(self._walk.order) <= _MOST_INTERPRETED_STEPS):
            cost = self._run(grain, Temperatures(0, 0, 0), _NO_STOP)
        self._report(name)
        return cost

    @property
    def _latest_on_time(self) -> Array:
        """For each step, the start at which it would end on its job's due date, or at its latest end."""
        network = self._network
        starts: Array = np.minimum(network.costs.due[network.job], network.latest) - network.time[self._walk.mode]
        return starts

    def _hold_early_jobs(self, starts: Array) -> None:
        network = self._network
        is_held = (network.next_step < 0) & (network.costs.earliness[network.job] > 0)
        floors = np.maximum(network.earliest, np.minimum(starts, self._latest_on_time))
        self._trial.floor[:] = np.where(is_held, floors, network.earliest)

    def _anneal(self, budget: Budget, grain: int, warmth: float) -> None:
        goal, figures, hot = self.goal, self._walk.figures, warmth * self._heat(grain)
        course = cooling.Cooling(hot, Annealing.COOLING, self.round_seconds(grain), Annealing.CAUTION)
        coldest = course.first_temperature(budget) / Annealing.COOLING if self._users.has_soft_limits else np.inf

        def advance(record: float, temperature: float, stop: Array) -> float:
            coldness = min(1.0, coldest / temperature) or 1.0
            figures[PENALTY] *= coldness
            self._run(grain, Temperatures(temperature, temperature, np.inf), stop)
            figures[PENALTY] /= coldness
            if coldness > Annealing.COLD_ENOUGH:
                self._adapt_penalty()
            return float(figures[RECORD])

        def is_done() -> bool:
            return goal.value() <= goal.bound()

        walker = cooling.Walker(advance, lambda record: self._report(NAME), goal.value, is_done=is_done)
        cooling.anneal(walker, course, budget)

    def _adapt_penalty(self) -> None:
        figures = self._walk.figures
        change = Annealing.PENALTY_RISE if figures[VIOLATION] else Annealing.PENALTY_FALL
        figures[PENALTY] = self._slope * np.clip(change * figures[PENALTY] / self._slope, *Annealing.PENALTY_RANGE)

    def _run(self, grain: int, temperatures: Temperatures, stop: Array) -> float:
        setting, target = self._setting._replace(grain=grain), float(self.goal.bound())
        temperatures = Temperatures(*(max(float(figure), 1e-9) for figure in temperatures))
        state = self._network, self._users.rules, self._trial, self._walk, self._guide
        cost, self.culprit = anneal(*state, setting, temperatures, target, stop)
        return cost

    def _report(self, name: str) -> None:
        walk = self._walk
        if walk.figures[RECORD] < self.goal.value():
            solution = Solution(walk.best_mode.copy(), walk.best_starts.copy())
            self.goal.keep(solution, walk.figures[RECORD], name, walk.best_x.copy())

    @property
    def _uses_gaps(self) -> bool:
        return self.grain == IN_GAPS and not self._network.one_order

    @property
    def _is_guided(self) -> bool:
        network, costs = self._network, self._network.costs
        is_makespan = costs.is_maximum and not costs.lateness and costs.makespan == 1
        return self.grain == BY_JOBS and is_makespan and self._users.rules.guides and not len(network.machines.setups)

    @property
    def _slope(self) -> float:
        """What it costs to delay a job by a unit of time."""
        if not self._users.rules.guides:
            return self._users.slope
        costs = self._network.costs
        per_job = costs.completion + np.maximum(costs.tardiness, costs.earliness) + costs.late / self._network.typical
        return float(per_job.mean() + costs.makespan + costs.lateness + costs.setup) or 1.0

    def _heat(self, grain: int) -> float:
        costs, typical, column = self._network.costs, self._network.typical, int(grain != BY_STEPS)
        if not self._users.rules.guides:
            return Annealing.SUM_HEAT[column] * self._users.slope * typical
        heat = Annealing.SUM_HEAT[column] * (costs.completion + np.maximum(costs.tardiness, costs.earliness)).mean()
        heat += Annealing.MAKESPAN_HEAT[column] * costs.makespan + Annealing.LATENESS_HEAT[column] * costs.lateness
        heat = heat * typical + Annealing.LATE_HEAT[column] * costs.late.mean()
        if costs.setup:
            heat += Annealing.SETUP_HEAT[column] * costs.setup * self._typical_setup
        return float(heat)


def reaches_every_schedule(network: Network) -> bool:
    """Whether some list or sequence stands for the best schedule."""
    holds_early_jobs = network.costs.earliness.any() and not can_be_pushed(network)
    return not (needs_placing(network) or holds_early_jobs)


def _grain_of(network: Network) -> int:
    """Flow shops are searched as sequences first, even where machines may differ in their order."""
    if needs_placing(network):
        return IN_GAPS
    machine = network.machine[network.modes_from]
    flows_on = machine[network.next_step] > machine
    is_flow = network.kind == ROUTED and not network.has_choices and flows_on[network.next_step >= 0].all()
    return BY_JOBS if network.one_order or (is_flow and len(network.job) > network.jobs) else BY_STEPS
