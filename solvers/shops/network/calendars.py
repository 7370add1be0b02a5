"""Kernels for one machine's time: setups, breaks and downtime."""

from shopbound.data.instances.rules.changeovers.lookup import NO_FAMILY
from shopbound.data.numbers import Array
from shopbound.solvers.search.primitives import large_kernel, lean_kernel, natural
from shopbound.solvers.shops.network.form import Machines


@lean_kernel
def first_ending_after(windows: Array, low: int, high: int, time: int) -> int:
    """Among the sorted rows from `low` up to `high`; `high` if there is none."""
    while low < high:
        middle = natural((low + high) >> 1)
        if windows[middle, 1] <= time:
            low = middle + 1
        else:
            high = middle
    return low


@lean_kernel
def working_span(machines: Machines, machine: int, time: int, length: int) -> tuple[int, int]:
    """The start and end of work that may begin at `time`, and pauses in the machine's breaks."""
    if not len(machines.breaks):
        return time, time + length
    breaks, last = machines.breaks, machines.first_break[machine + 1]
    at = first_ending_after(breaks, machines.first_break[machine], last, time)
    if at < last and breaks[at, 0] <= time:
        time = breaks[at, 1]
        at += 1
    end = time + length
    while at < last and breaks[at, 0] < end:
        end += breaks[at, 1] - breaks[at, 0]
        at += 1
    return time, end


@lean_kernel
def worked_by(machines: Machines, machine: int, time: int) -> int:
    """The time up to this moment, less the breaks. The machine must have some."""
    breaks, last = machines.breaks, machines.first_break[machine + 1]
    at = min(first_ending_after(breaks, machines.first_break[machine], last, time), last - 1)
    return int(time - breaks[at, 2] - max(0, min(time, breaks[at, 1]) - breaks[at, 0]))


@lean_kernel
def first_fit(machines: Machines, machine: int, time: int, length: int) -> tuple[int, int]:
    """As `working_span`, but clear of the machine's downtime."""
    while True:
        start, end = working_span(machines, machine, time, length)
        if not len(machines.downtime):
            return start, end
        last = machines.first_downtime[machine + 1]
        at = first_ending_after(machines.downtime, machines.first_downtime[machine], last, start)
        if at == last or machines.downtime[at, 0] >= end:
            return start, end
        time = machines.downtime[at, 1]


@lean_kernel
def setup_of_families(machines: Machines, machine: int, before: int, after: int) -> int:
    """As `SetupLookup.between`. There must be setups."""
    if len(machines.layers.rows):
        return _setup_with_attributes(machines, machine, before, after)
    return int(machines.setups[natural(machines.table[machine]), natural(before), natural(after)])


@large_kernel
def _setup_with_attributes(machines: Machines, machine: int, before: int, after: int) -> int:
    table, layers = natural(machines.table[machine]), machines.layers
    setup = machines.setups[table, natural(layers.rows[natural(before)]), natural(layers.rows[natural(after)])]
    for attribute in range(len(layers.width)):
        old, new = layers.values[natural(before), attribute], layers.values[natural(after), attribute]
        width = layers.width[attribute]
        is_paired = old < width and new < width
        if is_paired or old != new:
            cell = layers.first_cell[machine, attribute] + (old if is_paired else width) * width + new
            part = layers.cells[natural(cell)]
            setup = max(setup, part) if layers.takes_greatest else setup + part
    return int(setup)


@lean_kernel
def setup_between(machines: Machines, machine: int, before: int, after: int) -> int:
    if not len(machines.setups):
        return 0
    return setup_of_families(machines, machine, machines.family[before], machines.family[after])


@lean_kernel
def setup_before(machines: Machines, machine: int, before: int, step: int) -> int:
    """`before` is -1 if the step is the machine's first."""
    family = machines.family[natural(before)] if before >= 0 else machines.opening[machine]
    if family == NO_FAMILY or not len(machines.setups):
        return 0
    return setup_of_families(machines, machine, family, machines.family[natural(step)])


@lean_kernel
def set_up_at(machines: Machines, machine: int, before: int, left_at: int, after: int) -> int:
    """When the machine is ready for the step `after`, if the step `before` has left it at `left_at`."""
    setup = setup_between(machines, machine, before, after)
    if not setup:
        return left_at
    return working_span(machines, machine, left_at, setup)[1]


@lean_kernel
def opened_at(machines: Machines, machine: int, step: int) -> int:
    """When the machine is ready for this step as its first."""
    setup = setup_before(machines, machine, -1, step)
    return working_span(machines, machine, machines.opens_at[machine], setup)[1] if setup else 0


@lean_kernel
def setup_begin(machines: Machines, machine: int, start: int, setup: int) -> int:
    """When a setup begins that takes the last working time before this start."""
    begin = start - setup
    if setup and len(machines.breaks):
        breaks, first = machines.breaks, machines.first_break[machine]
        at = first_ending_after(breaks, first, machines.first_break[machine + 1], start) - 1
        while at >= first and breaks[natural(at), 1] > begin:
            begin -= breaks[natural(at), 1] - breaks[natural(at), 0]
            at -= 1
    return begin
