"""A flow or open shop as a table of jobs by machines, which the sources' rules and their fast paths work on."""

from typing import NamedTuple

import numpy as np

from shopbound.data.instances.table_shops import TableShop
from shopbound.data.numbers import Array
from shopbound.solvers.shops.network.form import Network


class ShopArrays(NamedTuple):
    """`conflicts` is a bit matrix, with no rows at all if there is no conflict. A job without work has release 0."""

    times: Array
    release: Array
    conflicts: Array

    @classmethod
    def of(cls, shop: TableShop) -> "ShopArrays":
        times = np.array(shop.times, dtype=np.int64, order="C")
        bits = shop.conflicts.bit_matrix.copy() if len(shop.conflicts) else np.zeros((0, 0), dtype=np.uint64)
        return cls(times, np.array(shop.release * times.any(axis=1), dtype=np.int64), bits)

    @classmethod
    def of_network(cls, network: Network) -> "ShopArrays":
        """For one in which no step has a choice, and no job visits a machine twice."""
        times = np.zeros((network.jobs, network.machines.count), dtype=np.int64)
        times[network.job, network.machine[network.modes_from]] = network.time[network.modes_from]
        release = np.append(network.earliest, 0)[network.first[:-1]] * times.any(axis=1)
        return cls(times, release, network.conflicts)

    @classmethod
    def none(cls) -> "ShopArrays":
        return cls(np.zeros((0, 0), np.int64), np.zeros(0, np.int64), np.zeros((0, 0), np.uint64))
