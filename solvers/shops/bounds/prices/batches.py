"""Each machine's runs of one family, its *batches*, with the setups between them paid at the prices on time.

An operation's *regret* at a start is what its job must pay for that start, beyond its cheapest schedule. A job pays at
least each of its operations' regrets, and so any weighted mean of them: the weights are the operations' *shares*. Each
operation *bids*, for a start, its share of the amount by which its regret stays below its *reach*. Its weighted regret
is then at least its highest bid, less its bid for the start that it gets. Each machine picks the batches that win the
most bids for the least setups, and no schedule wins more. So the highest bids, less those gains, add to the bound.

A batch wins each operation's best bid within its cells, once. That is what a path through single operations lacks,
which could stay in one family for ever. A batch has no length, since the prices on time see to the load.
"""

from typing import NamedTuple

import numpy as np

from shopbound.data.numbers import Array
from shopbound.solvers.search.primitives import lean_kernel, natural
from shopbound.solvers.shops.bounds.prices.jobs import (
    Charges,
    Tables,
    Tariff,
    cheapest_schedule,
    end_delay,
    job_cost,
    mark,
    worth_at,
)
from shopbound.solvers.shops.network.form import ROUTED, Network

_STAYS = -1


class Changeovers(NamedTuple):
    """Beyond an operation's `lead`, a setup takes at least one family's `leaving` and the next one's `entering`.

    The lead lies just before the operation, and the entering just before that. The leaving is charged at the least
    price that it can have.

    Attributes:
        visits, lead, leaving, entering: By machine and family. `visits` counts the operations that may come. Without
            any rows there are no batches.
        longest: By machine, the most that a setup is charged for. 0 if the machine has no batches.
        worked: By machine, the time that it has worked at each cell's edge.
    """

    visits: Array
    lead: Array
    leaving: Array
    entering: Array
    longest: Array
    worked: Array


class Bids(NamedTuple):
    """Each operation's bids are raised so that they rise to one peak and then fall.

    Attributes:
        shares, reach, wins: By operation. `wins` counts the batches that win one of its bids.
        cells: By mode, its first and last cell with a bid.
        standing, rises: By machine, family and cell: the sum of the bids, and of their rises since the cell before.
    """

    shares: Array
    reach: Array
    wins: Array
    cells: Array
    standing: Array
    rises: Array


class Scratch(NamedTuple):
    """`rest` has two rows by delay, `bids` one by cell, and `gains` three by family. The others are by both."""

    rest: Array
    bids: Array
    gains: Array
    came_from: Array
    opened: Array
    closed: Array


@lean_kernel
def priced_total(
    shop: Network, charges: Charges, tariff: Tariff, tables: Tables, changes: Changeovers, bids: Bids, scratch: Scratch
) -> float:
    """The jobs' cheapest schedules, and what the batches add. `tariff.use` gains the time that they all take."""
    total, has_batches = 0.0, len(changes.leaving) > 0
    for job in range(len(shop.first) - 1):
        cheapest, delays = cheapest_schedule(shop, charges, tariff, tables, job)
        if cheapest == np.inf:
            return np.inf
        total += cheapest
        if has_batches:
            _find_regrets(shop, charges, tariff, tables, scratch, job, cheapest, delays)
            for step in range(shop.first[job], shop.first[job + 1]):
                total += _bid(shop, charges, tariff, tables, changes, bids, scratch, step, delays)
    for machine in range(len(changes.leaving)):
        if changes.longest[machine]:
            total -= _best_batches(tariff, changes, bids, scratch, machine)
            _count_wins(shop, bids, scratch, machine)
    return total


@lean_kernel
def _find_regrets(
    shop: Network,
    charges: Charges,
    tariff: Tariff,
    tables: Tables,
    scratch: Scratch,
    job: int,
    cheapest: float,
    delays: int,
) -> None:
    """Turns the prices of the job's modes into their regrets. `rest` is the least cost after an end at each delay."""
    first, is_routed = shop.first[job], shop.kind == ROUTED
    rest, other = scratch.rest[0], scratch.rest[1]
    for delay in range(delays):
        other[delay] = job_cost(shop.costs, charges, tariff, job, delay)
    for index in range(0 if is_routed else shop.first[job + 1] - first):
        for delay in range(delays):
            other[delay] += tables.least[index + 1, delay]
    for step in range(shop.first[job + 1] - 1, first - 1, -1):
        before, own, least = tables.least[step - first if is_routed else 0], tables.least[step - first + 1], np.inf
        for delay in range(delays - 1, -1, -1):
            if other[delay] < np.inf:
                least = min(least, other[delay] - (0.0 if is_routed else own[delay]))
            rest[delay] = least
        for delay in range(delays if is_routed else 0):
            other[delay] = np.inf
        for mode in range(shop.modes_from[step], shop.modes_to[step]):
            row = mode - shop.modes_from[first]
            prices, ends = tables.prices[row], tables.end_delays[row]
            longer = end_delay(shop, charges, tariff, step, mode)
            for delay in range(delays):
                onward = prices[delay] + rest[natural(min(ends[delay] if longer < 0 else delay + longer, delays - 1))]
                prices[delay] = before[delay] + onward - cheapest
                if is_routed:
                    other[delay] = min(other[delay], onward)


@lean_kernel
def _bid(
    shop: Network,
    charges: Charges,
    tariff: Tariff,
    tables: Tables,
    changes: Changeovers,
    bids: Bids,
    scratch: Scratch,
    step: int,
    delays: int,
) -> float:
    """Returns the operation's highest bid. Its reach is cut to the regret of any start that needs no batch."""
    cells, first_mode = len(scratch.bids), shop.modes_from[shop.first[shop.job[step]]]
    # The starts of one delay lie in up to two cells.
    shift = charges.base[step] // tariff.size
    spill = int(charges.base[step] % tariff.size > 0)
    reach, share = bids.reach[step], bids.shares[step]
    for mode in range(shop.modes_from[step], shop.modes_to[step]):
        regrets, has_batches = tables.prices[mode - first_mode], changes.longest[shop.machine[mode]] > 0
        for delay in range(max(0, min(cells - shift - spill, delays - 1)) if has_batches else 0, delays):
            reach = min(reach, regrets[delay])
    reach = max(reach, 0.0)
    bids.reach[step], bids.wins[step] = reach, 0
    for mode in range(shop.modes_from[step], shop.modes_to[step]):
        regrets, first, last = tables.prices[mode - first_mode], cells, -1
        for delay in range(delays if share * reach > 0 else 0):
            if regrets[delay] < reach:
                for cell in range(max(0, delay + shift), min(cells, delay + shift + spill + 1)):
                    scratch.bids[cell] = max(scratch.bids[cell], share * (reach - regrets[delay]))
                    first, last = min(first, cell), cell
        bids.cells[mode, 0], bids.cells[mode, 1] = first, last
        machine, family = shop.machine[mode], shop.machines.family[step]
        if first <= last:
            _add_bids(scratch.bids, first, last, bids.standing[machine, family], bids.rises[machine, family])
    return float(share * reach)


@lean_kernel
def _add_bids(own: Array, first: int, last: int, standing: Array, rises: Array) -> None:
    """Leaves `own` at 0."""
    highest, peak = 0.0, first
    for cell in range(first, last + 1):
        if own[cell] > highest:
            highest, peak = own[cell], cell
    highest = 0.0
    for cell in range(first, peak + 1):
        rises[cell] += max(0.0, own[cell] - highest)
        highest, own[cell] = max(highest, own[cell]), 0.0
        standing[cell] += highest
    highest = 0.0
    for cell in range(last, peak, -1):
        highest, own[cell] = max(highest, own[cell]), 0.0
        standing[cell] += highest


@lean_kernel
def _best_batches(tariff: Tariff, changes: Changeovers, bids: Bids, scratch: Scratch, machine: int) -> float:
    """The greatest gain. `gains` has that for each family to which the machine may be set at the end of a cell.

    Within a cell it keeps its family; or it leaves it, runs a brief batch of any others, and enters one.
    """
    standing, rises, leaving = bids.standing[machine], bids.rises[machine], changes.leaving[machine]
    kept, left, entering, families = scratch.gains[0], scratch.gains[1], scratch.gains[2], len(leaving)
    for family in range(families):
        kept[family] = 0.0 if changes.visits[machine, family] else -np.inf
    for cell in range(len(scratch.bids)):
        price, briefs, best, second = _cheapest_cell(tariff, changes, machine, cell)[0], 0.0, 0, 0
        for family in range(families):
            entering[family] = _entering_price(tariff, changes, machine, family, cell)[0]
            brief = max(0.0, standing[family, cell] - price * leaving[family] - entering[family])
            kept[family] += rises[family, cell]
            left[family], briefs = kept[family] - price * leaving[family] - brief, briefs + brief
            if left[family] > left[best]:
                best, second = family, best
            elif second == best or left[family] > left[second]:
                second = family
        for family in range(families):
            other = second if family == best else best
            # As a brief batch it is in the sum already, and it need not be left.
            entered = left[other] + min(standing[family, cell], price * leaving[family] + entering[family])
            gain = max(left[family], entered) + briefs - entering[family]
            source = family if left[family] >= entered else other
            scratch.came_from[family, cell] = source if gain > kept[family] else _STAYS
            kept[family] = max(kept[family], gain)
    last = 0
    for family in range(families):
        last = family if kept[family] > kept[last] else last
    _take_setups(tariff, changes, bids, scratch, machine, last)
    return float(kept[last])


@lean_kernel
def _cheapest_cell(tariff: Tariff, changes: Changeovers, machine: int, cell: int) -> tuple[float, int]:
    """For a setup before a start in this cell: the least price of a tick, and the cell that has it."""
    last = max(0, changes.worked[machine, cell + 1] - 1) // tariff.size
    cheapest = min(last, max(0, changes.worked[machine, cell] - changes.longest[machine]) // tariff.size)
    for other in range(cheapest + 1, last + 1):
        cheapest = other if tariff.prices[machine, other] <= tariff.prices[machine, cheapest] else cheapest
    return float(tariff.prices[machine, cheapest]), int(cheapest)


@lean_kernel
def _entering_price(tariff: Tariff, changes: Changeovers, machine: int, family: int, cell: int) -> tuple[float, int]:
    """The least before any start in this cell, and when that entering begins. It is infinite if there is none.

    The price is linear in the start, until either end of the entering crosses an edge.
    """
    length, size, paid = changes.entering[machine, family], tariff.size, tariff.paid[machine]
    before = changes.lead[machine, family] + length
    first, last = max(0, changes.worked[machine, cell] - before), changes.worked[machine, cell + 1] - 1 - before
    least, cheapest = np.inf, first
    for candidate in range(0 if first > last or not changes.visits[machine, family] else 4 if size > 1 else 1):
        offset = candidate * size if candidate < 2 else (-first - (candidate - 2) * length) % size
        begin = min(first + offset, last)
        since, until = begin + tariff.zero, begin + length + tariff.zero
        price = worth_at(paid, until // size, until % size / size) - worth_at(paid, since // size, since % size / size)
        if price < least:
            least, cheapest = price, begin
    return least, int(cheapest)


@lean_kernel
def _take_setups(tariff: Tariff, changes: Changeovers, bids: Bids, scratch: Scratch, machine: int, last: int) -> None:
    """Follows the best batches back. Counts, for each family, those that open and close in each cell or later."""
    leaving, entering, cells = changes.leaving[machine], changes.entering[machine], len(scratch.bids)
    opened, closed, current = scratch.opened, scratch.closed, last
    for family in range(len(leaving)):
        opened[family, cells], closed[family, cells] = 0, family == last
    for cell in range(cells - 1, -1, -1):
        for family in range(len(leaving)):
            opened[family, cell], closed[family, cell] = opened[family, cell + 1], closed[family, cell + 1]
        source = scratch.came_from[current, cell]
        if source != _STAYS:
            price, cheapest = _cheapest_cell(tariff, changes, machine, cell)
            closed[source, cell] += source != current
            opened[current, cell] += source != current
            for family in range(len(leaving)):
                cost, begin = _entering_price(tariff, changes, machine, family, cell)
                is_brief = bids.standing[machine, family, cell] > price * leaving[family] + cost
                is_brief &= family != source and family != current
                opened[family, cell] += is_brief
                closed[family, cell] += is_brief
                if is_brief or family == current:
                    mark(tariff, machine, begin, begin + entering[family], 1)
                if is_brief or family == source:
                    tariff.use[machine, cheapest] += leaving[family] / tariff.size
            current = source


@lean_kernel
def _count_wins(shop: Network, bids: Bids, scratch: Scratch, machine: int) -> None:
    """The batches that close in or after an operation's first cell, but for those that open after its last."""
    for step in range(len(shop.job)):
        for mode in range(shop.modes_from[step], shop.modes_to[step]):
            first, last, family = bids.cells[mode, 0], bids.cells[mode, 1], shop.machines.family[step]
            if shop.machine[mode] == machine and first <= last:
                bids.wins[step] += scratch.closed[family, first] - scratch.opened[family, last + 1]
