"""Parts of a network: some of its steps, or some of their modes."""

import numpy as np

from shopbound.data.instances.rules.changeovers.lookup import NO_FAMILY, Layers
from shopbound.data.instances.rules.changeovers.tools import NOT_MOUNTED
from shopbound.data.numbers import Array
from shopbound.solvers.shops.network.form import Arcs, Costs, Holding, Network, Solution, firsts, whole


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
        holding=network.holding._replace(tools=network.holding.tools[steps]) if network.holds else network.holding,
        costs=Costs(*(term[jobs] if isinstance(term, np.ndarray) else term for term in network.costs)),  # type: ignore[arg-type]
    )
    return part.with_latest(network.latest[steps])


def without_openings(network: Network, machines: Array) -> Network:
    """These machines have no initial family, and no tool is on them at first."""
    opening, mounts = network.machines.opening.copy(), network.holding.mounts.copy()
    opening[machines] = NO_FAMILY
    if network.holds:
        mounts[machines] = NOT_MOUNTED
    return network._replace(
        machines=network.machines._replace(opening=opening), holding=network.holding._replace(mounts=mounts)
    )


def with_shortest_setups(network: Network) -> Network:
    """No setup is longer than the way through other steps. So any steps can be taken out, and no other starts later.

    Each machine gets a table of its own, for the families that some step has. Initial families are left out, and so
    is all that is held outside the operations: without the steps between them, two others might have to keep a tool.
    """
    network = without_openings(network, np.arange(network.machines.count))
    pools = network.pools._replace(shared=network.pools.needs.shape[1])
    network, machines = network._replace(pools=pools, holding=Holding.none()), network.machines
    if not len(machines.setups):
        return network
    present, family = np.unique(machines.family, return_inverse=True)
    setups = np.array([machines.lookup.table(machine, present) for machine in range(machines.count)])
    modes, steps = network.modes()
    # The way through a family that never visits the machine is longer than any setup.
    shortest = np.full((machines.count, len(present)), setups.max(initial=0))
    np.minimum.at(shortest, (network.machine[modes], family[steps]), network.time[modes])
    for via in range(len(present)):
        setups = np.minimum(setups, setups[:, :, [via]] + shortest[:, via, None, None] + setups[:, [via]])
    own = machines._replace(family=whole(family), setups=whole(setups), table=whole(np.arange(machines.count)))
    return network._replace(machines=own._replace(layers=Layers.none()))
