"""Rows that settle which of two operations comes first, as arcs of the network."""

from collections.abc import Iterator

import numpy as np

from shopbound.data.instances.shops import Shop
from shopbound.solvers.changed_models.structure.translation import Translation
from shopbound.solvers.shops.network.form import Network, whole
from shopbound.solvers.shops.network.solutions import in_keeping_order


def fixed_pairs(translation: Translation) -> Iterator[tuple[int, int]]:
    """Two operations of different jobs, of which the first ends before the second starts."""
    if not isinstance(translation.instance, Shop):
        return
    job = translation.instance.steps.job
    for terms, limit, _ in translation.rows:
        pair = None
        if len(terms) == 1 and next(iter(terms))[0] == "before":
            (((_, first, second), factor),) = terms.items()
            if 0 <= limit < factor:
                pair = second, first
            elif factor <= limit < 0:
                pair = first, second
        elif len(terms) == 2 and not sum(terms.values()) and all(column[0] == "start" for column in terms):
            (_, second), (_, first) = sorted(terms, key=terms.__getitem__)
            if 0 < translation.step_time(first) <= -limit / max(terms.values()):
                pair = first, second
        if pair and job[pair[0]] != job[pair[1]]:
            yield pair


def with_fixed_pairs(network: Network, pairs: list[tuple[int, int]]) -> Network:
    """As it is if the pairs put the jobs in a circle, since bounds and moves of whole jobs take them in one order."""
    if not pairs:
        return network
    arcs = np.pad(whole(_on_every_machine(network, pairs) if network.one_order else pairs), ((0, 0), (0, 1)))
    earlier, later = network.job[np.concatenate((network.arcs.rows(), arcs))[:, :2]].T
    order = in_keeping_order(np.argsort(network.job_order), earlier[earlier != later], later[earlier != later])
    if len(order) < network.jobs:
        return network
    return network._replace(arcs=network.arcs.adding(arcs), job_order=order)


def _on_every_machine(network: Network, pairs: list[tuple[int, int]]) -> list[tuple[int, int]]:
    """With one order of the jobs, a job that is ahead on one machine is ahead on all."""
    job, machine = network.job.tolist(), network.machine[network.modes_from].tolist()
    step_at = {place: step for step, place in enumerate(zip(job, machine))}
    found = set(pairs)
    for first, second in (pair for pair in pairs if machine[pair[0]] == machine[pair[1]]):
        both = ((step_at.get((job[first], own)), step_at.get((job[second], own))) for own in set(machine))
        found.update((a, b) for a, b in both if a is not None and b is not None)
    return sorted(found)
