"""Unit times as a path cover of the agreement graph: the makespan is the number of jobs plus the number of paths."""

from functools import partial
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from shopbound.data import FlowShop
from shopbound.data.numbers import Array
from shopbound.models.plans import unit_schedule
from shopbound.solvers.backends.backend import Backend
from shopbound.solvers.backends.program import Program
from shopbound.solvers.engine import Budget, Run
from shopbound.solvers.two_machines.unit.rotations import MOST_EDGES, Cover, adjacency, links_of


class Agreements:
    """The agreement graph of a run's shop. Of a very large one, `neighbours` holds only a sample of the edges."""

    def __init__(self, run: Run[FlowShop]) -> None:
        self._run, self._graph = run, run.instance.conflicts.complement()
        self.neighbours = adjacency(self._graph, run.seed)
        self._first_cover = Cover(self.neighbours, np.full((len(run.instance.jobs), 2), -1), run.seed, 0)

    def bound_by_degrees(self) -> None:
        neighbours = self.neighbours if len(self._graph) <= MOST_EDGES else None
        self._run.prove(len(self._run.instance.jobs) + _least_paths(self._graph.degrees, neighbours), "degrees")

    def rotate_first_cover(self, budget: Budget) -> None:
        _rotate(self._run, self._first_cover, budget)

    def rotate(self, worker: int, budget: Budget) -> None:
        """The second worker goes on with the first cover, and each other one starts from the best schedule."""
        run = self._run
        cover = self._first_cover if worker == 1 else Cover(self.neighbours, _best_links(run), run.seed, worker)
        _rotate(run, cover, budget)


def path_cuts(run: Run[FlowShop], budget: Budget, neighbours: Any = None, threads: int = 1) -> None:
    """The most edges with degrees of at most 2. Each cycle in the answer is forbidden, and the model solved again.

    With `neighbours`, rotations try to meet the bound from each answer first.
    """
    shop, name = run.instance, "path-cuts"
    size, edges = len(shop.jobs), shop.conflicts.complement().pairs()
    if not len(edges):
        run.prove_optimal(unit_schedule(shop, np.arange(size)), name)
        return
    graph = _graph(size, edges)
    incidence = sparse.csr_array((np.ones(2 * len(edges)), (edges.T.ravel(), np.tile(np.arange(len(edges)), 2))))
    # A cover with e edges has size - e paths.
    backend = Backend(
        Program.of(-np.ones(len(edges)), 0, 1, True, 2 * size).with_rows(incidence, upper=2),
        run.solver,
        threads,
        run.seed,
    )
    _forbid_cycles(backend, edges, graph, only_small=True)
    run.prove(size + connected_components(graph, return_labels=False), name)
    while not budget.expired:
        outcome = backend.solve(budget, whole_objective=True, on_bound=partial(run.prove, method=name))
        run.prove(outcome.bound, name)
        if outcome.values is None:
            return
        chosen = edges[outcome.values > 0.5]
        cover = Cover(graph if neighbours is None else neighbours, links_of(size, chosen), run.seed, 0)
        run.offer(unit_schedule(shop, cover.sequence()), name)
        if neighbours is not None:
            _rotate(run, cover, budget.part(0.3, most=0.002 + 1e-7 * size**2))
        if not _forbid_cycles(backend, edges, _graph(size, chosen), only_small=False):
            return


def _graph(size: int, edges: Array) -> Any:
    one_way = sparse.csr_array((np.ones(len(edges)), (edges[:, 0], edges[:, 1])), shape=(size, size))
    return one_way + one_way.T


def _forbid_cycles(backend: Backend, edges: Array, graph: Any, only_small: bool) -> bool:
    """For each component of `graph` that has a cycle, the edges among its vertices must be fewer than those."""
    count, label = connected_components(graph)
    vertices = np.bincount(label)
    cyclic = np.bincount(label, np.diff(graph.indptr)) >= 2 * vertices
    if only_small:
        # One long row would only slow the solver, which stops at the bound from the components anyway.
        cyclic &= vertices <= 200
    inside = np.flatnonzero((label[edges[:, 0]] == label[edges[:, 1]]) & cyclic[label[edges[:, 0]]])
    rows = sparse.csr_array((np.ones(len(inside)), (label[edges[inside, 0]], inside)), shape=(count, len(edges)))
    if cyclic.any():
        backend.add_rows(rows[np.flatnonzero(cyclic)], upper=vertices[cyclic] - 1)
    return bool(cyclic.any())


def _least_paths(degrees: Array, neighbours: Any) -> int:
    """Each component needs a path, and one for every two of its leaves."""
    label = (
        np.where(degrees == 0, np.cumsum(degrees == 0), 0)
        if neighbours is None
        else connected_components(neighbours)[1]
    )
    leaves = np.bincount(label, degrees == 1)[np.bincount(label) > 0]
    return int(np.maximum(1, np.ceil(leaves / 2)).sum())


def dense_methods(run: Run[FlowShop], budget: Budget) -> None:
    from shopbound.solvers.two_machines.unit.lists import closed_form, list_sequence, root_bound

    run.prove(closed_form(run.instance) or 0, "clique")
    run.offer(unit_schedule(run.instance, list_sequence(run.instance, 1, 2)), "h12")
    for bound in (1, 4):
        run.prove(root_bound(run.instance, bound, budget.flag), f"lb{bound}")


def _best_links(run: Run[FlowShop]) -> Array:
    assert run.schedule is not None
    sequence = np.argsort(run.schedule.start_table()[:, 0])
    steps = np.column_stack((sequence[:-1], sequence[1:]))
    return links_of(len(sequence), steps[~run.instance.conflicts.joins(*steps.T)])


def _rotate(run: Run[FlowShop], cover: Cover, budget: Budget) -> None:
    while True:
        step = budget.part(most=0.25)
        cover.rotate(run.target, step.flag)
        if len(run.instance.jobs) + cover.paths < run.objective:
            run.offer(unit_schedule(run.instance, cover.sequence()), "rotations")
        if budget.expired or not step.expired:
            return
