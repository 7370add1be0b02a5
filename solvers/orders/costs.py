"""Orders as the plain arrays that kernels take, with one cost function for the three sums."""

from typing import NamedTuple

import numpy as np

from shopbound.data import Orders
from shopbound.data.numbers import Array
from shopbound.solvers.orders.machine_dominance import deciding_machines
from shopbound.solvers.search.compiling import lean_kernel
from shopbound.solvers.search.primitives import ints


class OrderArrays(NamedTuple):
    """Machines may start an order at `ready`, and it completes no sooner than `floor`.

    It costs its weight for each unit past `due`, up to `cap` units: total completion has all due dates at 0, and late
    orders have a cap of 1.
    """

    times: Array
    weights: Array
    ready: Array
    floor: Array
    due: Array
    cap: int

    @classmethod
    def of(cls, orders: Orders) -> "OrderArrays":
        due = np.zeros(len(orders.jobs)) if orders.objective == "total-completion" else orders.due
        cap = 1 if orders.objective == "late-orders" else 2**61
        times = orders.times[:, deciding_machines(orders)]
        return cls(ints(times), ints(orders.weights), ints(orders.first_start), ints(orders.release), ints(due), cap)


@lean_kernel
def cost_of(orders: OrderArrays, job: int, end: int) -> int:
    return int(orders.weights[job] * min(orders.cap, max(0, max(end, orders.floor[job]) - orders.due[job])))
