"""The assignment MILP for the makespan of one stage as arrays, on the options that its LP's duals cannot rule out.

For any weights on the machines, the makespan is at least the weighted mean of their loads. That mean is least if each
job goes where its weighted time is least, and any other option adds its excess. Release dates only add to it.
"""

from fractions import Fraction
from functools import partial

import numpy as np
from scipy import sparse

from shopbound.data import Schedule
from shopbound.data.instances.shops import Shop
from shopbound.data.numbers import Array
from shopbound.models.plans import assigned_schedule
from shopbound.solvers.backends.backend import Backend
from shopbound.solvers.backends.program import Program
from shopbound.solvers.engine import Budget, Run
from shopbound.solvers.engine.run import Proof
from shopbound.solvers.stage.exact.rounds import Restricted, solve_in_rounds

NAME = "assignment"
_MOST_WEIGHT = 2**24


def machine_weights(shop: Shop, budget: Budget) -> Array:
    """Whole numbers, from the duals of the LP without release dates."""
    options, count = np.arange(len(shop.steps.time)), len(shop.machines)
    program = assignment_program(shop, options, 0, shop.horizon, has_release_dates=False).relaxed()
    duals = Backend(program).solve(budget).duals
    shares = np.zeros(count) if duals is None else np.maximum(-duals[-count:], 0)
    # The sum of the weighted times has to fit an integer.
    most = min(_MOST_WEIGHT, int(2**61 / (shop.horizon * count)))
    return np.ceil(most * shares / shares.max()).astype(np.int64) if shares.any() else np.ones(count, dtype=np.int64)


def weighted_loads(shop: Shop, weights: Array) -> tuple[Proof, Array]:
    """The bound; and for each option, the whole bound on the schedules that use it."""
    steps, total = shop.steps, int(weights.sum())
    weighted = weights[steps.machine] * steps.time
    least = np.minimum.reduceat(weighted, steps.first_option[:-1])
    with_option = -(-(least.sum() + weighted - least[steps.owner]) // total)
    proof = Proof(Fraction(int(least.sum()), total), {"kind": "weighted-loads", "weights": weights})
    return proof, np.maximum(with_option, shop.release[steps.job[steps.owner]] + steps.time)


def prove_by_assignment(run: Run[Shop], weights: Array, budget: Budget) -> None:
    shop = run.instance

    def restrict(options: Array, sought: float) -> Restricted:
        most = min(sought, shop.horizon)
        program = assignment_program(shop, options, min(max(0, run.bound), most), most, has_release_dates=True)
        return Restricted(program, partial(_schedule, shop, options))

    solve_in_rounds(run, NAME, weighted_loads(shop, weights)[1], restrict, budget)


def assignment_program(shop: Shop, options: Array, least: float, most: float, has_release_dates: bool) -> Program:
    """The columns are the options, and then the makespan. The last constraints are the machines' whole loads."""
    steps, count = shop.steps, len(options)
    step, machine, times, columns = steps.owner[options], steps.machine[options], steps.time[options], np.arange(count)
    is_makespan = np.arange(count + 1) == count
    program = Program.of(is_makespan, least * is_makespan, np.where(is_makespan, most, 1), True)
    program = program.with_rows(sparse.csr_array((np.ones(count), (step, columns)), (len(steps.job), count + 1)), 1, 1)
    release = shop.release[steps.job] * has_release_dates
    # Some job ends after each release date, and no machine can begin sooner with the jobs from that date on.
    dates, blocks = np.unique(release)[::-1], []
    for date in dates:
        is_later = release[step] >= date
        loads = sparse.csr_array((times[is_later], (machine[is_later], columns[is_later])), (len(shop.machines), count))
        blocks.append([loads, -np.ones((len(shop.machines), 1))])
    return program.with_rows(sparse.block_array(blocks), upper=-dates.repeat(len(shop.machines)))


def _schedule(shop: Shop, options: Array, values: Array) -> Schedule:
    return assigned_schedule(shop, options[values[:-1] > 0.5], shop.release[shop.steps.job])
