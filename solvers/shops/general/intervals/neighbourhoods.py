"""Neighbourhood search with CP-SAT (Godard, Laborie and Nuijten 2005). It needs no compiled code.

A few steps are *freed*. The others keep their machines and their order, but not their times. Each kind of neighbourhood
grows while CP-SAT finishes it, and shrinks when it does not. On a large network only a window of time may move at all.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from shopbound.data import violations
from shopbound.data.instances.shops import Shop
from shopbound.data.numbers import Array
from shopbound.models.plans import useful_horizon
from shopbound.solvers.backends.cp_sat import run_cp_sat
from shopbound.solvers.engine import Budget, Run
from shopbound.solvers.shops.general.intervals.model import IntervalModel
from shopbound.solvers.shops.general.tuning import Neighbourhoods
from shopbound.solvers.shops.network.form import Network, Solution
from shopbound.solvers.shops.network.lowering import network_of, schedule_of, solution_of
from shopbound.solvers.shops.network.parts import only_steps, with_modes_of, without_openings
from shopbound.solvers.shops.network.retiming import timed_as_list
from shopbound.solvers.shops.network.solutions import completions, order_pairs, step_ends, successions, value_of

NAME = "neighbourhoods"
# Presolve and probing cost more than they gain on models that are solved in a tenth of a second.
_PARAMETERS = {"num_workers": 1, "cp_model_probing_level": 0, "symmetry_level": 0, "max_presolve_iterations": 1}
_NANOSECONDS_PER_STEP = 5000


class _View(NamedTuple):
    """A solution, and the steps that may move, in order of start."""

    network: Network
    solution: Solution
    ends: Array
    moving: Array


# Each kind gives every moving step a key. Those with the lowest keys are freed.
def _by_time(view: _View, rng: np.random.Generator) -> Array:
    places = np.arange(len(view.moving))
    distances: Array = np.abs(places - rng.integers(len(places)))
    return distances


def _by_job(view: _View, rng: np.random.Generator) -> Array:
    return rng.random(view.network.jobs)[view.network.job[view.moving]]


def _by_nearby_jobs(view: _View, rng: np.random.Generator) -> Array:
    """Around a job that costs something."""
    network, jobs = view.network, view.network.job[view.moving]
    sums = np.bincount(jobs, view.solution.starts[view.moving], network.jobs)
    middles = sums / np.maximum(np.bincount(jobs, minlength=network.jobs), 1)
    lateness, costs = completions(network, view.ends) - network.costs.due, network.costs
    is_costly = np.where(lateness > 0, costs.tardiness + costs.late, costs.earliness * lateness) != 0
    centre = rng.choice(jobs[is_costly[jobs]] if is_costly[jobs].any() else jobs)
    keys: Array = (np.abs(middles - middles[centre]) * rng.random(network.jobs))[jobs]
    return keys


def _by_machine(view: _View, rng: np.random.Generator) -> Array:
    """A stretch of time, which is longer on a few machines."""
    machines = view.network.machine[view.solution.mode[view.moving]]
    keys: Array = _by_time(view, rng) * np.exp(4 * rng.random(view.network.machines.count))[machines]
    return keys


Kind = Callable[[_View, np.random.Generator], Array]


class NeighbourhoodSearch:
    """One thread's search. It needs a schedule in the run to start from."""

    def __init__(self, run: Run[Shop], stream: int) -> None:
        self._run, self._network = run, network_of(run.instance)
        self._rng = np.random.default_rng([run.seed, stream])
        kinds = (
            (_by_job, _by_nearby_jobs) if self._network.one_order else (_by_time, _by_job, _by_nearby_jobs, _by_machine)
        )
        self._sizes: dict[Kind, float] = dict.fromkeys(kinds, Neighbourhoods.FIRST_FREE_STEPS)
        self._seconds = Neighbourhoods.SECONDS
        is_paired = self._network.one_order or len(self._network.machines.setups) > 0 or self._network.holds
        self._most_moving = Neighbourhoods.MOST_PAIRED_STEPS if is_paired else Neighbourhoods.MOST_MOVING_STEPS
        self._solution: Solution | None = None
        self._value: float = np.inf

    def improve(self, budget: Budget) -> None:
        run = self._run
        while not budget.expired and run.schedule is not None and len(self._network.job):
            with run.lock:
                if run.objective < self._value:
                    self._solution, self._value = solution_of(run.instance, run.schedule), run.objective
            assert self._solution is not None
            budget.spend(_NANOSECONDS_PER_STEP * len(self._network.job))
            before, kind = self._value, list(self._sizes)[self._rng.integers(len(self._sizes))]
            is_finished = self._solve(self._view(self._solution), kind, budget)
            size = self._sizes[kind] * Neighbourhoods.GROWTH ** (1 if is_finished else -2)
            self._sizes[kind] = min(max(size, Neighbourhoods.LEAST_FREE_STEPS), len(self._network.job))
            self._seconds = Neighbourhoods.SECONDS if self._value < before else self._seconds * Neighbourhoods.PATIENCE

    def _view(self, solution: Solution) -> _View:
        moving = np.argsort(solution.starts, kind="stable")
        if (spare := len(moving) - self._most_moving) > 0:
            # The two ends are drawn as often as any other place is covered.
            first = np.clip(self._rng.integers(-self._most_moving // 2, spare + self._most_moving // 2), 0, spare)
            moving = moving[first : first + self._most_moving]
        return _View(self._network, solution, step_ends(self._network, solution), moving)

    def _solve(self, view: _View, kind: Kind, budget: Budget) -> bool:
        """Returns whether CP-SAT finished."""
        keys, kept = kind(view, self._rng), np.ones(len(self._network.job), dtype=bool)
        kept[view.moving[keys <= np.sort(keys)[min(len(keys), int(self._sizes[kind])) - 1]]] = False
        is_whole = len(view.moving) == len(kept)
        steps, part = self._whole(view) if is_whole else _window(view)
        hint = Solution(view.solution.mode[steps], view.solution.starts[steps])
        arcs = np.pad(order_pairs(part, hint, kept[steps]), ((0, 0), (0, 1)))
        part = with_modes_of(part, hint, kept[steps])._replace(arcs=part.arcs.adding(arcs))
        intervals = IntervalModel(part, int(part.latest.max()), hint, kept[steps])
        cost = intervals.objective(self._run.bound if is_whole else -np.inf)
        intervals.model.add(cost <= value_of(part, hint))
        intervals.model.minimize(cost if is_whole else _with_closing_up(part, hint, intervals, cost))
        if intervals.model.validate():
            budget.stop()
            return False
        found: list[Solution] = []
        wants_lp = bool(part.costs.earliness.any())
        settings = _PARAMETERS | {"random_seed": int(self._rng.integers(2**30)), "linearization_level": int(wants_lp)}
        share = budget.part(most=self._seconds)
        run_cp_sat(
            intervals.model, lambda value: found.append(intervals.solution(value)), lambda _: None, share, settings
        )
        if found:
            mode, starts = view.solution.mode.copy(), view.solution.starts.copy()
            mode[steps], starts[steps] = found[-1]
            self._take(Solution(mode, starts), is_whole)
        return share.remaining > 0.1 * self._seconds

    def _whole(self, view: _View) -> tuple[Array, Network]:
        network, last_end = self._network, int(view.ends.max())
        horizon = min(useful_horizon(self._run.instance, self._value), last_end + network.job_work().max())
        return np.arange(len(network.job)), network.with_latest(np.minimum(network.latest, max(last_end, int(horizon))))

    def _take(self, solution: Solution, is_whole: bool) -> None:
        """A window knows nothing of what lies far outside it, so the checker has the last word. Then all closes up."""
        network, instance = self._network, self._run.instance
        closes_up = not is_whole and not (len(network.machines.blocks) or len(network.arcs.lags))
        for variant in (timed_as_list(network, *solution), solution) if closes_up else (solution,):
            value, schedule = value_of(network, variant), schedule_of(instance, variant)
            if value <= min(self._value, value_of(network, solution)) and (
                is_whole or not violations(instance, schedule)
            ):
                self._solution, self._value = variant, value
                self._run.offer(schedule, NAME)
                return


def _window(view: _View) -> tuple[Array, Network]:
    """The moving steps, which stay within their span of time, and pinned around them all that they can meet."""
    network, (_, starts), ends = view.network, view.solution, view.ends
    opens, closes = starts[view.moving].min(), ends[view.moving].max()
    margin = int(max(network.machines.longest_setup, network.arcs.gap.max(initial=0)))
    leaves = np.where(network.next_step >= 0, starts[network.next_step], ends) if len(network.machines.blocks) else ends
    is_moving = np.isin(np.arange(len(starts)), view.moving)
    is_near = (leaves + margin >= opens) & (starts - margin <= closes)
    is_present = is_near.copy()
    for a, b in (network.arcs.rows()[:, :2].T, network.arcs.lags[:, :2].T % len(starts)):
        is_present[a[is_near[b]]] = True
        is_present[b[is_near[a]]] = True
    before, after = successions(network, view.solution)
    if network.holds:
        # What a step holds depends on the one before it, however long ago that ended.
        is_present[before[is_near[after]]] = True
        is_present[after[is_near[before]]] = True
    # A job's cost needs its last step, and its place in one job order needs all of them.
    is_present |= np.isin(network.job, network.job[is_present]) & (network.one_order | (network.next_step < 0))
    earliest = np.where(is_moving, np.maximum(network.earliest, opens), starts)
    latest = np.where(is_moving, np.minimum(network.latest, closes), ends)
    steps = np.flatnonzero(is_present)
    is_first_left_out = ~is_present
    is_first_left_out[after] = False
    network = without_openings(network, network.machine[view.solution.mode[is_first_left_out]])
    return steps, only_steps(network._replace(earliest=earliest, latest=latest), steps)


def _with_closing_up(part: Network, hint: Solution, intervals: IntervalModel, cost: Any) -> Any:
    """What ends sooner at a window's edge lets the steps behind it close up, which its own cost does not show."""
    costs, moving = part.costs, np.flatnonzero(part.latest - part.earliest > part.time[hint.mode])
    slope = max(1, int((costs.completion + costs.tardiness).mean()) + costs.makespan + costs.lateness)
    if costs.earliness.any() or not len(moving):
        return cost
    machines, edges = part.machine[hint.mode[moving]], []
    for machine in np.unique(machines).tolist():
        own = moving[machines == machine]
        edges.append(edge := intervals.new.integer(0, int(part.latest.max()), int(step_ends(part, hint)[own].max())))
        for step in own.tolist():
            intervals.model.add(intervals.ends[step] <= edge)
    return cost + slope * sum(edges)
