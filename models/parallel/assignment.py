"""The assignment model for the makespan of one stage."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyomo.environ as pyo

from shopbound.data import JobShop, Schedule
from shopbound.data.numbers import Array
from shopbound.models.formulation import Formulation, Model, new_model, set_values
from shopbound.models.plans import assigned_schedule
from shopbound.models.shops.parts import add_machine_choices, assign_machines, choices, runs_on, shop_horizon, visitors
from shopbound.models.slots.starts import holding

# Less than this, beside a job's greatest share, is a solver's tolerance.
_LEAST_SHARE = 1e-4


def assignment(shop: JobShop, *, horizon: float | None = None) -> Model:
    """See `shopbound.models.assignment`."""
    m = new_model("assignment", shop)
    horizon, times, eligible = shop_horizon(shop, horizon), choices(shop), visitors(shop)
    add_machine_choices(m, shop)
    m.makespan = pyo.Var(bounds=(0, horizon))
    m.DATES = pyo.Set(initialize=sorted({m.release[job] for job, _ in m.OPERATIONS}))

    def work_from(date: float, machine: str) -> Any:
        return sum(times[a][machine] * runs_on(m, a, machine) for a in eligible[machine] if m.release[a[0]] >= date)

    m.machine_load = pyo.Expression(m.MACHINES, rule=lambda m, machine: work_from(0, machine))

    # It is best to take a machine's jobs as they are released. Some job ends after each date, even if none is here.
    @m.Constraint(m.MACHINES, m.DATES)
    def covers_load(m: Model, machine: str, date: float) -> Any:
        return holding(date + work_from(date, machine) <= m.makespan)

    formulation = Formulation(m.name, shop, _schedules, _assign, horizon, takes_any_schedule=True, rounding=_rounded)
    return formulation.complete(m, m.makespan)


def rounded_options(m: Model, shop: JobShop) -> Array:
    """A job that is split among machines goes to the one of them where it ends first, the longest such job first."""
    steps = shop.steps
    variables = (runs_on(m, a, machine) for a, times in choices(shop).items() for machine in times)
    shares = np.array([pyo.value(variable, exception=False) or 0 for variable in variables])
    greatest = np.maximum.reduceat(shares, steps.first_option[:-1])[steps.owner]
    used = np.flatnonzero(shares >= _LEAST_SHARE * greatest)
    candidates = np.split(used, np.searchsorted(used, steps.first_option[1:-1]))
    option, loads = np.zeros(len(steps.job), dtype=np.int64), np.zeros(len(shop.machines))
    for step in np.lexsort((-steps.shortest, np.array([len(own) > 1 for own in candidates]))):
        own = candidates[step]
        option[step] = own[np.argmin(loads[steps.machine[own]] + steps.time[own])]
        loads[steps.machine[option[step]]] += steps.time[option[step]]
    return option


def _rounded(m: Model, shop: JobShop) -> Schedule:
    return assigned_schedule(shop, rounded_options(m, shop), shop.release[shop.steps.job])


def _schedules(m: Model, shop: JobShop) -> Iterator[Schedule]:
    yield _rounded(m, shop)


def _assign(m: Model, shop: JobShop, schedule: Schedule) -> None:
    assign_machines(m, shop, schedule)
    set_values(m.makespan, {None: schedule.ends.max(initial=0)})
