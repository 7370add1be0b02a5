"""Moving steps within a list so that it still keeps the arcs."""

from shopbound.solvers.search.primitives import below, lean_kernel, natural
from shopbound.solvers.shops.general.lists.walk import Walk
from shopbound.solvers.shops.network.form import ROUTED, Network


@lean_kernel
def carry(network: Network, walk: Walk, origin: int, place: int, block: int) -> None:
    """Moves a step, with those between that must stay on its side: along its arcs, and then of their machines.

    So it overtakes only in pools, among conflicting jobs and, unless there is one job order, on its own machine.
    The first so many steps of the walk's `block` go along too.
    """
    order, marks, arcs = walk.order, walk.marks, network.arcs
    job_marks, machine_marks = marks[len(order) :], marks[len(order) + len(walk.sequence) :]
    marks[-1] += 1
    stamp, way = marks[-1], 1 if place > origin else -1
    first_arc = arcs.first_in if way > 0 else arcs.first_out
    neighbours = arcs.earlier if way > 0 else arcs.later
    own_machine = network.machine[walk.mode[order[origin]]]
    keeps_job = network.kind != ROUTED and below(walk.state, 2) > 0
    for index in range(block):
        marks[natural(walk.block[index])] = stamp
    carried, left = 0, origin
    for index in range(origin, place + way, way):
        step = natural(order[natural(index)])
        job, machine = natural(network.job[step]), natural(network.machine[natural(walk.mode[step])])
        goes_along = index == origin or marks[step] == stamp or machine_marks[machine] == stamp
        goes_along |= keeps_job and job_marks[job] == stamp
        for arc in range(first_arc[step], first_arc[step + 1]):
            goes_along |= marks[natural(neighbours[natural(arc)])] == stamp
        if goes_along:
            walk.path[natural(carried)] = step
            carried += 1
            marks[step] = job_marks[job] = stamp
            if machine != own_machine or network.one_order:
                machine_marks[machine] = stamp
        else:
            order[natural(left)] = step
            left += way
    for index in range(carried):
        order[natural(left + index * way)] = walk.path[index]
