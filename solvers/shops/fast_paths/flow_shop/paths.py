"""Drives the searches for permutation flow shops beyond the plain makespan."""

import numpy as np

from shopbound.data.instances.shops import Shop
from shopbound.data.numbers import Array
from shopbound.solvers.engine import Run
from shopbound.solvers.search.beam import widths
from shopbound.solvers.search.cooling import Cooling, Walker, anneal
from shopbound.solvers.search.primitives import random_state
from shopbound.solvers.shops.fast_paths.flow_shop import lanes
from shopbound.solvers.shops.fast_paths.flow_shop.block_insertion import Line, anneal_blocks
from shopbound.solvers.shops.fast_paths.flow_shop.completion_beam import IDLE_WEIGHTS, beam_sequence
from shopbound.solvers.shops.fast_paths.flow_shop.drivers import current_sequence, table_of
from shopbound.solvers.shops.general.searches import Searches
from shopbound.solvers.steering.components import Turn

# The first temperature in typical steps, how far a round cools, and its seconds for each unit of the shop's size.
_HEAT, _COOLING, _SECONDS, _CAUTION = 0.25, 10, 2e-6, 0.2
# Without setups a move changes the makespan by less.
_HEAT_WITHOUT_SETUPS = 0.13
# For a sum: in what it costs to delay one job, and all jobs, by a typical step. See the family `flow-tardiness`.
_JOB_HEAT, _SHIFT_HEAT, _LANE_SECONDS = 0.2, 0.07, 5e-7
_MOST_BEAM_CELLS = 3_000_000


def search_blocks(run: Run[Shop], searches: Searches, turn: Turn) -> None:
    """The makespan with setups or blocking."""
    assert run.schedule is not None
    line, state = Line.of(searches.network), random_state(run.seed, turn.worker)
    sequence = current_sequence(run, run.schedule)
    best = sequence.copy()

    def advance(record: int, temperature: float, stop: Array) -> int:
        return anneal_blocks(line, sequence, best, record, temperature, state, stop)

    def keep(record: int) -> None:
        searches.lists[turn.worker].take_sequence(best, "sequence-search")

    hot = (_HEAT if line.setups.any() else _HEAT_WITHOUT_SETUPS) * searches.network.typical
    cooling = Cooling(hot, _COOLING, _SECONDS * line.times.size * len(sequence) ** 1.5, _CAUTION)
    anneal(Walker(advance, keep, lambda: run.objective), cooling, turn.budget)


def search_completion_beams(run: Run[Shop], searches: Searches, turn: Turn) -> None:
    table, idle_weight = run.shared(table_of), IDLE_WEIGHTS[turn.worker % len(IDLE_WEIGHTS)]
    for width in widths(turn.budget, _MOST_BEAM_CELLS // len(table.times)):
        sequence = beam_sequence(table, width, idle_weight, turn.budget)
        if sequence is not None:
            searches.lists[turn.worker].take_sequence(sequence, "beam-search")


def search_lanes(run: Run[Shop], searches: Searches, turn: Turn) -> None:
    """Tardiness and completion times."""
    assert run.schedule is not None
    network, line = searches.network, lanes.Line.of(searches.network)
    rng, state = np.random.default_rng([run.seed, turn.worker]), random_state(run.seed, turn.worker)
    walk = lanes.Walk.of(line, current_sequence(run, run.schedule), rng, state)

    def advance(record: float, temperature: float, stop: Array) -> float:
        return lanes.anneal_lanes(line, walk, float(record), temperature, stop)

    def keep(record: float) -> None:
        searches.lists[turn.worker].take_sequence(walk.best, "sequence-search")

    lanes.time_kept(line, walk, 0)
    hot = (_JOB_HEAT * np.mean(line.completion + line.tardiness) + _SHIFT_HEAT * walk.slope[-1]) * network.typical
    cooling = Cooling(float(hot), _COOLING, _LANE_SECONDS * line.times.size * network.jobs**1.5, _CAUTION)
    anneal(Walker(advance, keep, lambda: run.objective), cooling, turn.budget)
