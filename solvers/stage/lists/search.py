"""Drives the annealing on machines' lists."""

import numpy as np

from shopbound.data.instances.shops import Shop
from shopbound.data.numbers import Array
from shopbound.solvers.engine import Run
from shopbound.solvers.search import cooling
from shopbound.solvers.search.primitives import random_state
from shopbound.solvers.shops.network.form import NEVER, Network, Solution, whole
from shopbound.solvers.shops.network.lowering import network_of, schedule_of, solution_of
from shopbound.solvers.shops.network.solutions import pauses_of, sum_of_job_costs
from shopbound.solvers.stage.lists.annealing import Best, Objective, aim_below, anneal
from shopbound.solvers.stage.lists.line import Line, Lists, Prices, sum_up
from shopbound.solvers.steering.components import Turn

NAME = "list-annealing"
X = dict(
    crit=2,
    same=2,
    empty=8,
    single=8,
    longest=16,
    run=4,
    width=8,
    near=8,
    delay=0.5,
    late=0.3,
    shift=0.0,
    load=0.3,
    pen=3.0,
    cool=60,
    secs=1e-4,
    caution=0.3,
    lat=0.1,
    setup=0.3,
)
STATS = []


def anneal_lists(run: Run[Shop], turn: Turn) -> None:
    """From the best schedule, in each round anew if another search has found a better one."""
    shop, network, state = run.instance, network_of(run.instance), random_state(run.seed, turn.worker)
    line = Line.of(network, _prices(network), np.random.default_rng([run.seed, turn.worker]))
    objective, lists, best = _objective(network), Lists.empty(line), Best.of(len(network.job))
    records = [np.inf]
    T = np.array([X[k] for k in ["crit", "same", "empty", "single", "longest", "run", "width", "near"]] + [0, 0, 0])
    STATS[:] = [T]

    def begin_round() -> None:
        with run.lock:
            schedule, value = run.schedule, run.objective
        if schedule is not None and value < records[0]:
            records[0] = value
            _load(line, lists, network, solution_of(shop, schedule))

    def advance(record: float, temperature: float, stop: Array) -> float:
        to_beat = float(min(record, run.objective))
        found = anneal(line, objective, lists, best, to_beat, temperature, run.target, state, stop, T)
        if found < to_beat:
            records[0] = record = found
        return record

    def keep(record: float) -> None:
        run.offer(schedule_of(shop, _solution(network, best)), NAME)

    begin_round()
    course = cooling.Cooling(_heat(network, line, lists), X["cool"], X["secs"] * len(network.job) ** 2, X["caution"])
    cooling.anneal(cooling.Walker(advance, keep, lambda: run.objective, begin_round=begin_round), course, turn.budget)


def _prices(network: Network) -> Prices:
    costs = network.costs
    if costs.is_one_maximum:
        return Prices(0.0, 1.0 if costs.makespan else X["lat"], X["pen"] * costs.makespan, float(costs.lateness))
    return Prices(
        float(costs.setup), costs.makespan / network.machines.count, float(costs.makespan), float(costs.lateness)
    )


def _heat(network: Network, line: Line, lists: Lists) -> float:
    costs, typical, setup = network.costs, float(np.median(network.shortest())), network.machines.typical_setup()
    slopes = lists.slope[np.arange(len(lists.lengths)), lists.lengths].mean()
    heat = (
        X["delay"] * (np.mean(line.completion + line.tardiness) + line.prices.late_job) * typical
        + X["late"] * line.late.mean()
    )
    heat += X["shift"] * slopes * setup + X["setup"] * line.prices.setup * setup
    spent = lists.setups[np.arange(len(lists.lengths)), lists.lengths].sum() / len(line.due)
    detours = np.mean([np.diff(np.sort(c[c > 0])[:2]).sum() for c in line.times.T])
    heat += X["load"] * line.prices.load * (detours + spent + X.get("ty", 0.02) * typical)
    return float(heat)


def _objective(network: Network) -> Objective:
    costs, is_idle = network.costs, np.diff(network.first) == 0
    of_idle_jobs = costs._replace(
        **{name: getattr(costs, name) * is_idle for name in ("completion", "tardiness", "earliness", "late")}
    )
    constant = sum_of_job_costs(network._replace(costs=of_idle_jobs), costs.release)
    least_lateness = int((costs.release - costs.due)[is_idle].max(initial=-NEVER))
    return Objective(costs.makespan, costs.lateness, costs.setup, float(constant), least_lateness)


def _load(line: Line, lists: Lists, network: Network, solution: Solution) -> None:
    order = np.argsort(solution.starts)
    machine = network.machine[solution.mode[order]]
    for own in range(len(lists.lengths)):
        jobs = order[machine == own]
        lists.jobs[own, : len(jobs)], lists.lengths[own] = jobs, len(jobs)
        sum_up(line, lists, own, 0)
    aim_below(line, lists)


def _solution(network: Network, best: Best) -> Solution:
    modes, steps = network.modes()
    mode = modes[network.machine[modes] == best.machine[steps]]
    starts = best.end - network.time[mode]
    for machine, pauses in pauses_of(network).items():
        own = best.machine == machine
        starts[own] = pauses.moment(pauses.worked(best.end[own]) - network.time[mode[own]], is_end=False)
    return Solution(whole(mode), starts)
