"""Drives the annealing of orders for a `Run`."""

import numpy as np

from shopbound.data import Orders, Schedule
from shopbound.data.numbers import Array
from shopbound.models.plans import order_completions, order_schedule, order_starts
from shopbound.solvers.engine import Budget, Run
from shopbound.solvers.orders.costs import OrderArrays
from shopbound.solvers.orders.search.annealing import anneal, anneal_waiting
from shopbound.solvers.search import cooling
from shopbound.solvers.search.primitives import HUGE, ints, random_state

_NAME = "annealing"
# Temperatures are in typical delay costs: at most this at first, falling by that factor, and this for one machine.
_HEAT, _COOLING, _ONE_MACHINE_HEAT = 1.2, 60, 0.01
_NEEDED_ROUNDS = 0.03


def improve(run: Run[Orders], budget: Budget, stream: int) -> None:
    orders = OrderArrays.of(run.instance)
    if len(orders.times) < 2:
        return
    waits = bool(orders.ready.any())
    _common_sequence(run, orders, budget.part(0.7 if waits else 1), stream)
    if waits:
        _machine_by_machine(run, orders, budget, stream)


def _cost_scale(orders: OrderArrays) -> float:
    """What a typical delay of a typical order costs."""
    delay = float(np.median(orders.times[orders.times > 0])) if orders.times.any() else 1
    return float(orders.weights.mean()) * min(delay, orders.cap / 4)


def _common_sequence(run: Run[Orders], orders: OrderArrays, budget: Budget, stream: int) -> None:
    assert run.schedule is not None
    count, machines = orders.times.shape
    sequence = ints(np.argsort(order_completions(run.instance, run.schedule.start_table()), kind="stable"))
    best, state = sequence.copy(), random_state(run.seed, stream)
    step_of = anneal_waiting if orders.ready.any() else anneal

    def advance(record: int, temperature: float, stop: Array) -> int:
        return step_of(orders, sequence, best, record, temperature, run.target, state, stop)

    def keep(record: int) -> None:
        run.offer(order_schedule(run.instance, best), _NAME)

    round_seconds = 1e-5 * count**2.5 * (1 + machines / 10)
    course = cooling.Cooling(_HEAT * _cost_scale(orders), _COOLING, round_seconds, 1, _NEEDED_ROUNDS)
    cooling.anneal(cooling.Walker(advance, keep, lambda: run.objective), course, budget)


def _machine_by_machine(run: Run[Orders], orders: OrderArrays, budget: Budget, stream: int) -> None:
    """With release dates machines may differ in sequence. Each in turn is annealed against the others' completions."""
    state, never = random_state(run.seed, stream), np.full(1, -HUGE)
    machines = np.flatnonzero(np.count_nonzero(orders.times, axis=0) > 1)
    rng = np.random.default_rng([run.seed, stream])
    while machines.size and not budget.expired:
        assert run.schedule is not None
        starts = run.schedule.start_table()
        ends, seconds = (starts + orders.times) * (orders.times > 0), min(0.05, budget.remaining / len(machines) / 3)
        for machine in rng.permutation(machines):
            if budget.expired:
                break
            jobs = np.flatnonzero(orders.times[:, machine])
            ends[:, machine], step = 0, budget.part(most=seconds)
            alone = _one_machine(orders, jobs, machine, ends[jobs].max(axis=1))
            sequence = ints(np.argsort(starts[jobs, machine]))
            best = sequence.copy()
            anneal_waiting(
                alone, sequence, best, HUGE, _cost_scale(orders) * _ONE_MACHINE_HEAT, never, state, step.flag
            )
            lengths = alone.times[best, 0]
            ends[jobs[best], machine] = np.cumsum(lengths) + np.maximum.accumulate(
                alone.ready[best] - np.cumsum(lengths) + lengths
            )
        sequences = np.argsort(ends, axis=0, kind="stable")
        run.offer(Schedule.from_starts(run.instance, order_starts(run.instance, sequences)), _NAME)


def _one_machine(orders: OrderArrays, jobs: Array, machine: int, elsewhere: Array) -> OrderArrays:
    floor = np.maximum(orders.floor[jobs], elsewhere)
    times = ints(orders.times[jobs, machine, None])
    return OrderArrays(times, orders.weights[jobs], orders.ready[jobs], floor, orders.due[jobs], orders.cap)
