"""Parts of a network: some of its steps, or some of their modes."""

import numpy as np

from shopbound.data.numbers import Array
from shopbound.solvers.shops.network.form import Arcs, Costs, Network, Solution, firsts, whole


def with_modes_of(network: Network, solution: Solution, kept: Array) -> Network:
    return network._replace(
        modes_from=np.where(kept, solution.mode, network.modes_from),
        modes_to=np.where(kept, solution.mode + 1, network.modes_to),
    )


def only_steps(network: Network, steps: Array) -> Network:
    """These steps, in rising order, with their jobs and the arcs and lags among them. Modes keep their numbers."""
    count = len(network.job)
    jobs, job = np.unique(network.job[steps], return_inverse=True)
    # The entry after the last is for -1.
    number = np.full(count + 1, -1)
    number[steps] = np.arange(len(steps))
    arcs, lags = network.arcs.rows(), network.arcs.lags.copy()
    arcs[:, :2] = number[arcs[:, :2]]
    ends = number[lags[:, :2] % count]
    lags[:, :2] = ends + len(steps) * (lags[:, :2] >= count)
    conflicts = network.conflicts
    if len(conflicts):
        padded = np.pad(network.conflict_matrix(jobs), ((0, 0), (0, -len(jobs) % 64)))
        conflicts = np.packbits(padded, axis=1, bitorder="little").view(np.uint64)
    part = network._replace(
        job=whole(job),
        first=firsts(job, len(jobs)),
        modes_from=network.modes_from[steps],
        modes_to=network.modes_to[steps],
        earliest=network.earliest[steps],
        fixed=whole([]),
        next_step=number[network.next_step[steps]],
        job_order=whole(np.argsort(np.argsort(network.job_order)[jobs])),
        conflicts=conflicts,
        arcs=Arcs.of(len(steps), arcs[(arcs[:, :2] >= 0).all(axis=1)], lags[(ends >= 0).all(axis=1)]),
        machines=network.machines._replace(family=network.machines.family[steps]),
        pools=network.pools._replace(needs=network.pools.needs[steps]) if network.has_pools else network.pools,
        costs=Costs(*(term[jobs] if isinstance(term, np.ndarray) else term for term in network.costs)),  # type: ignore[arg-type]
    )
    return part.with_latest(network.latest[steps])


def with_shortest_setups(network: Network) -> Network:
    """No setup is longer than the way through other steps. So any steps can be taken out, and no other starts later.

    Each machine gets a table of its own, for the families that some step has.
    """
    machines = network.machines
    if not len(machines.setups):
        return network
    present, family = np.unique(machines.family, return_inverse=True)
    setups = machines.setups[np.ix_(machines.table, present, present)]
    modes, steps = network.modes()
    # The way through a family that never visits the machine is longer than any setup.
    shortest = np.full((machines.count, len(present)), setups.max(initial=0))
    np.minimum.at(shortest, (network.machine[modes], family[steps]), network.time[modes])
    for via in range(len(present)):
        setups = np.minimum(setups, setups[:, :, [via]] + shortest[:, via, None, None] + setups[:, [via]])
    own = machines._replace(family=whole(family), setups=whole(setups), table=whole(np.arange(machines.count)))
    return network._replace(machines=own)
