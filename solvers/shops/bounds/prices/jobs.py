"""Each job's cheapest schedule if it is alone, and pays for the time of the resources that it holds.

Prices are constant within *cells* of `size` ticks. A step's *delay* counts the cells by which it starts after its
`base`, the start of a job that never waits. Along a route the delay cannot fall. For each delay a step is charged its
least price over all starts that have it, so no schedule costs less than it is charged. A job's last delay stands for
all later ones, and is free.

A machine with breaks is priced by the time that it has worked, in which each step is one piece.
"""

from typing import NamedTuple

import numpy as np

from shopbound.data.numbers import Array
from shopbound.solvers.search.primitives import lean_kernel, natural
from shopbound.solvers.shops.network.calendars import worked_by, working_span
from shopbound.solvers.shops.network.form import ROUTED, Costs, Network

# A price is linear in the start between two edges of a cell. So the least is at one of so many starts within it.
_CANDIDATES = 5


class Charges(NamedTuple):
    """What holds whatever the size of a cell.

    Attributes:
        base, heads, latest, shortest: By step.
        origin, alone: By job: its completion at delay 0, and its soonest one.
        lead: By mode: the least setup, for which the machine takes no other step before this one.
        pauses: By machine. A step that may pause holds no pool for certain.
        in_cliques: By job: whether it pays for any clique.
    """

    base: Array
    heads: Array
    latest: Array
    shortest: Array
    origin: Array
    alone: Array
    lead: Array
    pauses: Array
    in_cliques: Array


class Tariff(NamedTuple):
    """The worth of all time up to each cell's edge. Time 0 is `zero` ticks after the first edge.

    The rows of `paid` and `use` are the machines, the pools and then, for its cliques, each job. `prices` are the
    machines', for a tick in each cell.
    """

    size: int
    zero: int
    horizon: int
    prices: Array
    paid: Array
    use: Array


class Tables(NamedTuple):
    """`least[k + 1, d]` is the least price of a job's step k if its end has at most the delay d.

    `prices` and `end_delays` are by the job's modes and the delay of their start. `free` is a row of zeros.
    """

    least: Array
    prices: Array
    end_delays: Array
    held: Array
    free: Array


@lean_kernel
def cheapest_schedule(shop: Network, charges: Charges, tariff: Tariff, tables: Tables, job: int) -> tuple[float, int]:
    """Its cost, and the number of delays. `tariff.use` gains the share of each cell that the schedule takes."""
    first, steps, is_routed = shop.first[job], shop.first[job + 1] - shop.first[job], shop.kind == ROUTED
    delays = 1
    for step in range(first, first + steps):
        delays = max(delays, (tariff.horizon - charges.base[step] + tariff.zero) // tariff.size + 2)
    for index in range(steps):
        _place_step(shop, charges, tariff, tables, first + index, index, delays)
    best, best_delay = np.inf, 0
    for delay in range(delays):
        cost = job_cost(shop.costs, charges, tariff, job, delay)
        for index in range(steps if is_routed else 1, steps + 1):
            cost += tables.least[index, delay]
        if cost < best:
            best = cost
            best_delay = delay
    for index in range(steps - 1 if best < np.inf else -1, -1, -1):
        delay = _take_cells(shop, charges, tariff, tables, first + index, index, best_delay, delays)
        if is_routed:
            best_delay = delay
    return best, delays


@lean_kernel
def job_cost(costs: Costs, charges: Charges, tariff: Tariff, job: int, delay: int) -> float:
    completion = max(charges.alone[job], charges.origin[job] + delay * tariff.size)
    cost: float = float(costs.completion[job]) * completion
    if completion > costs.due[job]:
        cost += float(costs.tardiness[job]) * (completion - costs.due[job]) + costs.late[job]
    return cost


@lean_kernel
def end_delay(shop: Network, charges: Charges, tariff: Tariff, step: int, mode: int) -> int:
    """By how much the delay of the mode's end exceeds that of its start; -1 if it may pause, and so varies."""
    return -1 if charges.pauses[shop.machine[mode]] else int((shop.time[mode] - charges.shortest[step]) // tariff.size)


@lean_kernel
def _row(shop: Network, step: int, mode: int) -> int:
    return natural(mode - shop.modes_from[shop.first[shop.job[step]]])


@lean_kernel
def _place_step(
    shop: Network, charges: Charges, tariff: Tariff, tables: Tables, step: int, index: int, delays: int
) -> None:
    row, before = tables.least[index + 1], tables.least[index if shop.kind == ROUTED else 0]
    for delay in range(delays):
        row[delay] = np.inf
    for mode in range(shop.modes_from[step], shop.modes_to[step]):
        _price_mode(shop, charges, tariff, tables, step, mode, 0, delays, delays)
        prices, ends = tables.prices[_row(shop, step, mode)], tables.end_delays[_row(shop, step, mode)]
        longer = end_delay(shop, charges, tariff, step, mode)
        for delay in range(delays):
            end = natural(min(ends[delay] if longer < 0 else delay + longer, delays - 1))
            row[end] = min(row[end], before[delay] + prices[delay])
    least = np.inf
    for delay in range(delays):
        least = min(least, row[delay])
        row[delay] = least


@lean_kernel
def _price_mode(
    shop: Network,
    charges: Charges,
    tariff: Tariff,
    tables: Tables,
    step: int,
    mode: int,
    low: int,
    high: int,
    delays: int,
) -> int:
    """Fills in the prices of the delays from `low` up to `high`. Returns the cheapest start with the first."""
    size, base, time, lead = tariff.size, charges.base[step], shop.time[mode], charges.lead[mode]
    prices, machine = tables.prices[_row(shop, step, mode)], shop.machine[mode]
    begin = max(low, min((charges.heads[step] - base) // size, delays - 1))
    end = min(high, (charges.latest[step] - time - base) // size + 1)
    priced = max(begin, min(end, (tariff.horizon + lead - base) // size + 1))
    for delay in range(low, high):
        prices[delay] = 0.0 if priced <= delay < end else np.inf
    is_held = _sum_held(shop, charges, tariff, tables, step, machine)
    held = tables.held if shop.pools.needs.shape[1] else tariff.paid[shop.machines.count + shop.job[step]]
    pauses, cheapest = charges.pauses[machine] > 0, base + low * size
    own = tables.free if pauses else tariff.paid[machine]
    for candidate in range(_CANDIDATES if size > 1 and (is_held or not pauses) else 1):
        start = base + begin * size + _offset(candidate, size, base, time, lead)
        if (candidate == _CANDIDATES - 1 and not (lead and is_held)) or begin >= priced:
            break
        at, before = start + tariff.zero, prices[begin]
        setup_cell, start_cell, end_cell = (at - lead) // size, at // size, (at + time) // size
        setup_share, start_share, end_share = (at - lead) % size / size, at % size / size, (at + time) % size / size
        out = prices[begin:priced]
        for k in range(len(out)):
            price = worth_at(own, end_cell + k, end_share) - worth_at(own, setup_cell + k, setup_share)
            if is_held:
                price += worth_at(held, end_cell + k, end_share) - worth_at(held, start_cell + k, start_share)
            out[k] = price if price < out[k] else out[k]
        if prices[begin] < before:
            cheapest = start
    for delay in range(low, high if pauses else low):
        _, price, finish = _price_worked(shop, charges, tariff, step, mode, delay)
        tables.end_delays[_row(shop, step, mode), delay] = (finish - base - charges.shortest[step]) // size
        if finish > charges.latest[step]:
            prices[delay] = np.inf
        else:
            prices[delay] += price
    for window in range(shop.machines.first_downtime[machine], shop.machines.first_downtime[machine + 1]):
        # All starts of these delays would overlap the window.
        first = (shop.machines.downtime[window, 0] - time - base) // size + 1
        for delay in range(max(low, first), min(high, delays - 1, (shop.machines.downtime[window, 1] - base) // size)):
            prices[delay] = np.inf
    return int(cheapest)


@lean_kernel
def _price_worked(
    shop: Network, charges: Charges, tariff: Tariff, step: int, mode: int, delay: int
) -> tuple[int, float, int]:
    """On a machine with breaks: the cheapest start with this delay in worked time, its price, and the soonest end."""
    size, time, lead, machine = tariff.size, shop.time[mode], charges.lead[mode], shop.machine[mode]
    soonest = max(0, charges.base[step] + delay * size)
    first, last = worked_by(shop.machines, machine, soonest), worked_by(shop.machines, machine, soonest + size - 1)
    cheapest, least = first, np.inf
    for candidate in range(_CANDIDATES - 1):
        start = min(last, first + _offset(candidate, size, first, time, lead), tariff.horizon + lead)
        begin, end = start - lead + tariff.zero, start + time + tariff.zero
        price = worth_at(tariff.paid[machine], end // size, end % size / size)
        price -= worth_at(tariff.paid[machine], begin // size, begin % size / size)
        if price < least:
            cheapest = start
            least = price
    return cheapest, least, working_span(shop.machines, machine, soonest, time)[1]


@lean_kernel
def _offset(candidate: int, size: int, base: int, time: int, lead: int) -> int:
    """The first and the last start of a delay, and those that put the end, the setup or the start on an edge."""
    if candidate < 2:
        return candidate * (size - 1)
    return (-base + (-time if candidate == 2 else lead if candidate == 3 else 0)) % size


@lean_kernel
def worth_at(paid: Array, cell: int, share: float) -> float:
    at_edge = paid[natural(cell)]
    return float(at_edge + share * (paid[natural(cell + 1)] - at_edge))


@lean_kernel
def _sum_held(shop: Network, charges: Charges, tariff: Tariff, tables: Tables, step: int, machine: int) -> bool:
    """In a shop with pools, adds up the worth of the step's cliques and pools. False if it has neither."""
    job, pools, held = shop.job[step], shop.pools.needs.shape[1], tables.held
    is_held = charges.in_cliques[job] > 0
    if pools:
        of_cliques = tariff.paid[shop.machines.count + pools + job]
        for cell in range(len(held)):
            held[cell] = of_cliques[cell]
    for pool in range(0 if charges.pauses[machine] else pools):
        units, of_pool = shop.pools.needs[step, pool], tariff.paid[shop.machines.count + pool]
        if units:
            is_held = True
            for cell in range(len(held)):
                held[cell] += units * of_pool[cell]
    return bool(is_held)


@lean_kernel
def _take_cells(
    shop: Network, charges: Charges, tariff: Tariff, tables: Tables, step: int, index: int, end: int, delays: int
) -> int:
    """Finds the step's cheapest place whose end has at most this delay, marks it, and returns its start's delay."""
    row, before = tables.least[index + 1], tables.least[index if shop.kind == ROUTED else 0]
    while end and row[end - 1] <= row[end]:
        end -= 1
    best, chosen, chosen_delay, start = np.inf, shop.modes_from[step], end, tariff.horizon
    for mode in range(shop.modes_from[step], shop.modes_to[step]):
        pauses = charges.pauses[shop.machine[mode]] > 0
        for delay in range(end - (shop.time[mode] - charges.shortest[step]) // tariff.size, -1, -1):
            cheapest = _price_mode(shop, charges, tariff, tables, step, mode, delay, delay + 1, delays)
            own_end = min(tables.end_delays[_row(shop, step, mode), delay], delays - 1) if pauses else end
            if own_end <= end and before[delay] + tables.prices[_row(shop, step, mode), delay] < best:
                best = before[delay] + tables.prices[_row(shop, step, mode), delay]
                chosen, chosen_delay, start = mode, delay, cheapest
            if not pauses or own_end < end:
                break
    machine, finish, pools = shop.machine[chosen], start + shop.time[chosen], shop.pools.needs.shape[1]
    begin = start
    if charges.pauses[machine]:
        begin = _price_worked(shop, charges, tariff, step, chosen, chosen_delay)[0]
    mark(tariff, machine, begin - charges.lead[chosen], begin + shop.time[chosen], 1)
    mark(tariff, shop.machines.count + pools + shop.job[step], start, finish, 1)
    for pool in range(0 if charges.pauses[machine] else pools):
        mark(tariff, shop.machines.count + pool, start, finish, shop.pools.needs[step, pool])
    return int(chosen_delay)


@lean_kernel
def mark(tariff: Tariff, row: int, begin: int, end: int, units: int) -> None:
    begin, end, size = max(begin, 0), min(end, tariff.horizon), tariff.size
    for cell in range(begin // size, (end + size - 1) // size):
        tariff.use[row, cell] += units * (min(end, (cell + 1) * size) - max(begin, cell * size)) / size
