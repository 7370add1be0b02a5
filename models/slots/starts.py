"""What the models with a binary for each start share: their variables, and the ways between those and a schedule.

`starts_at[job, step, machine, slot]` counts slots of `unit` on the plant's clock. Of machines that are alike only the
first has such variables, and stands for them all.
"""

from collections.abc import Iterator
from itertools import groupby
from typing import Any

import numpy as np
import pyomo.environ as pyo

from shopbound.data import Orders, Schedule
from shopbound.data.instances.rules.pauses import ends_of
from shopbound.data.instances.shops import Shop
from shopbound.data.numbers import EPSILON, Array, plain
from shopbound.models.formulation import Model, members, set_values
from shopbound.models.shops.parts import operations

Start = tuple[str, Any, str, int]


def last_slot(instance: Shop | Orders, horizon: float) -> int:
    return int(horizon / instance.tick * (1 + 4 * EPSILON))


def add_starts(
    m: Model, instance: Shop | Orders, starts: list[Start], alike: list[list[int]], bounds: Any = None
) -> None:
    """`starts` are in the order of the operations. `ALIKE` pairs each machine with the one that stands for it."""
    names = instance.machines
    m.unit = pyo.Param(initialize=plain(instance.tick))
    m.OPERATIONS = pyo.Set(dimen=2, initialize=operations(instance))
    m.ALIKE = pyo.Set(dimen=2, initialize=[(names[machine], names[group[0]]) for group in alike for machine in group])
    m.STARTS = pyo.Set(dimen=4, initialize=starts)
    m.starts_at = pyo.Var(m.STARTS, bounds=bounds, domain=pyo.Binary)
    own = {a: list(keys) for a, keys in groupby(starts, lambda key: key[:2])}
    binaries = members(m.starts_at)

    @m.Constraint(m.OPERATIONS)
    def starts_once(m: Model, *a: Any) -> Any:
        return sum(binaries[key] for key in own[a]) == 1 if a in own else pyo.Constraint.Infeasible

    @m.Expression(m.OPERATIONS)
    def start(m: Model, *a: Any) -> Any:
        return m.unit * sum(key[3] * binaries[key] for key in own.get(a, ()))


def holding(relation: Any) -> Any:
    """A constraint without variables is true or false."""
    if not isinstance(relation, bool | np.bool_):
        return relation
    return pyo.Constraint.Skip if relation else pyo.Constraint.Infeasible


def likeliest_starts(m: Model) -> tuple[list[str], Array]:
    """For each operation, the machine that has most of it, and its mean slot there. Whole values give them exactly."""
    shares: dict[Any, dict[str, Array]] = {a: {} for a in m.OPERATIONS}
    for (job, step, machine, slot), binary in members(m.starts_at).items():
        if binary.value:
            own = shares[job, step]
            own[machine] = own.get(machine, 0) + binary.value * np.array([1, slot])
    chosen = [max(own.items(), key=lambda entry: entry[1][0]) for own in shares.values()]
    return [machine for machine, _ in chosen], np.array([round(slots / share) for _, (share, slots) in chosen])


def dealt_out(m: Model, instance: Shop | Orders) -> Schedule:
    """Among machines that are alike, each operation takes the one that is free first. An LP's values overlap."""
    steps, (standing, slots) = instance.steps, likeliest_starts(m)
    position = {name: machine for machine, name in enumerate(instance.machines)}
    alike: dict[str, list[int]] = {}
    for machine, first in m.ALIKE:
        alike.setdefault(first, []).append(position[machine])
    starts = slots * float(instance.tick.numerator) / instance.tick.denominator
    machines = np.array([position[name] for name in standing], dtype=np.int64)
    times = steps.time[steps.option_of(steps.job, machines, steps.item)]
    lengths = ends_of(instance.pauses() if isinstance(instance, Shop) else {}, machines, starts, times) - starts
    free = np.zeros(len(instance.machines))
    for step in np.argsort(slots, kind="stable").tolist():
        machines[step] = machine = min(alike[standing[step]], key=free.__getitem__)
        free[machine] = max(free[machine], starts[step]) + lengths[step]
    return Schedule.from_options(instance, steps, steps.option_of(steps.job, machines, steps.item), starts)


def start_schedules(m: Model, instance: Shop | Orders) -> Iterator[Schedule]:
    yield dealt_out(m, instance)


def assign_starts(m: Model, instance: Shop | Orders, schedule: Schedule) -> dict[tuple[str, Any, str], int]:
    """Returns each operation's slot, by the machine that stands for its own."""
    option, starts = schedule.options_and_starts(instance.steps)
    first = dict(list(m.ALIKE))
    machines = (instance.machines[machine] for machine in instance.steps.machine[option])
    slots = np.rint(starts / m.unit.value).astype(np.int64).tolist()
    slot_of = {(*a, first.get(machine, machine)): slot for a, machine, slot in zip(m.OPERATIONS, machines, slots)}
    set_values(m.starts_at, {key: slot_of.get(key[:3]) == key[3] for key in m.STARTS})
    return slot_of
