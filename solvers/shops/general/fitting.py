"""For blocking and greatest waits: a sequence in which each job is the one that fits best behind those before it.

With many jobs for each machine this packs far closer than moves on a sequence get to. Each round keeps a first part of
the best sequence, and builds the rest again with other preferences.
"""

from typing import NamedTuple

import numpy as np

from shopbound.data.numbers import Array
from shopbound.solvers.engine import Budget
from shopbound.solvers.search.primitives import is_over, lean_kernel, random_state, uniform
from shopbound.solvers.shops.general.goal import Goal
from shopbound.solvers.shops.general.tuning import Fitting
from shopbound.solvers.shops.network.form import Network, Solution
from shopbound.solvers.shops.network.placing import needs_placing, place_jobs
from shopbound.solvers.shops.network.solutions import value_of
from shopbound.solvers.shops.network.trial import TIMED, UNMET, Trial

NAME = "best-fit"
_NANOSECONDS_PER_STEP, _MOST_CANDIDATES = 27, 150


class _Preferences(NamedTuple):
    """A job's score is its start, plus `waits` times what it then waits, less its `bonus` and some noise."""

    waits: float
    noise: float
    bonus: Array


def suits(network: Network) -> bool:
    """Only a makespan is served by packing, and nothing here looks out for deadlines or the order of jobs."""
    is_free = not (network.one_order or len(network.limited) or network.has_precedence or len(network.fixed))
    is_makespan = network.costs.is_one_maximum and not network.costs.lateness and np.diff(network.first).all()
    has_choice = network.jobs >= Fitting.LEAST_JOBS_PER_MACHINE * network.machines.count
    return bool(is_free and is_makespan and has_choice and needs_placing(network))


def fit_jobs(goal: Goal, seed: int, stream: int, budget: Budget) -> None:
    network, rng, state = goal.network, np.random.default_rng([seed, stream]), random_state(seed, stream)
    trial, mode, work = Trial.of(network), network.modes_from.copy(), network.job_work()
    load = np.bincount(network.machine[mode], network.shortest())
    # Work on the busiest machines is worth placing early: what is left of it cannot overlap at the end.
    pressure = np.bincount(
        network.job, network.shortest() * (load / load.max())[network.machine[mode]] ** Fitting.FOCUS
    )
    best, record, kept = np.argsort(-work, kind="stable"), np.inf, 0
    while not budget.expired:
        bonus = rng.uniform(0, Fitting.MOST_BONUS) * (pressure if rng.random() < 0.5 else work)
        preferences = _Preferences(rng.uniform(0, 1), rng.uniform(0, Fitting.MOST_NOISE) * network.typical, bonus)
        sequence = best.copy()
        if not _build(network, trial, sequence, mode, kept, work, preferences, state, budget.flag):
            return
        solution = Solution(mode.copy(), trial.times[: len(mode)].copy())
        if not trial.tallies[UNMET] and (value := value_of(network, solution)) <= record:
            best, record = sequence, value
            if value < goal.value():
                goal.keep(solution, value, NAME, None)
        kept = 0 if rng.random() < Fitting.FRESH_SHARE else int(network.jobs * rng.random() ** 0.5)


@lean_kernel
def _build(
    network: Network,
    trial: Trial,
    sequence: Array,
    mode: Array,
    kept: int,
    work: Array,
    preferences: _Preferences,
    state: Array,
    stop: Array,
) -> bool:
    """Rearranges the sequence behind its first `kept` jobs, and times it. False if the time ran out."""
    steps, count = len(network.job), len(sequence)
    for step in range(steps):
        trial.place[step] = count
    place_jobs(network, trial, sequence[:kept], mode, 0, np.inf)
    for place in range(kept, count):
        best, chosen = np.inf, place
        for other in range(place, min(count, place + _MOST_CANDIDATES)):
            sequence[place], sequence[other] = sequence[other], sequence[place]
            job = sequence[place]
            place_jobs(network, trial, sequence[: place + 1], mode, place, np.inf)
            start, end = trial.times[network.first[job]], trial.times[steps + network.first[job + 1] - 1]
            score = start + preferences.waits * (end - start - work[job]) - preferences.bonus[job]
            score -= preferences.noise * uniform(state)
            if score < best:
                best = score
                chosen = other
            for step in range(network.first[job], network.first[job + 1]):
                trial.place[step] = count
            sequence[place], sequence[other] = sequence[other], sequence[place]
        sequence[place], sequence[chosen] = sequence[chosen], sequence[place]
        place_jobs(network, trial, sequence[: place + 1], mode, place, np.inf)
        timed, trial.tallies[TIMED] = trial.tallies[TIMED], 0
        if is_over(stop, _NANOSECONDS_PER_STEP * timed):
            return False
    return True
