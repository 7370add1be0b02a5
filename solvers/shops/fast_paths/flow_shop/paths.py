"""The fast paths for permutation flow shops beyond the plain makespan."""

from typing import Any

from shopbound.solvers.engine import Budget, Run
from shopbound.solvers.search.beam import widths
from shopbound.solvers.search.cooling import cooling
from shopbound.solvers.search.primitives import HUGE, random_state
from shopbound.solvers.shops.arrays import ShopArrays
from shopbound.solvers.shops.fast_paths.flow_shop.block_insertion import Line, anneal_blocks
from shopbound.solvers.shops.fast_paths.flow_shop.completion_beam import IDLE_WEIGHTS, beam_sequence
from shopbound.solvers.shops.fast_paths.flow_shop.drivers import current_sequence
from shopbound.solvers.shops.general.searches import Searches

# The first temperature in typical steps, how far a round cools, and its seconds for each unit of the shop's size.
_HEAT, _COOLING, _SECONDS = 0.25, 10, 2e-6
# Without setups a move changes the makespan by less.
_HEAT_WITHOUT_SETUPS = 0.13
_MOST_BEAM_CELLS, _BEAM_SHARE = 3_000_000, 0.85


def by_blocks(run: Run, searches: Searches) -> Any:
    """The makespan with setups or blocking."""
    line = Line.of(searches.network)

    def improve(stream: int, budget: Budget) -> None:
        assert run.schedule is not None
        sequence, state = current_sequence(run, run.schedule), random_state(run.seed, stream)
        best, record, seconds = sequence.copy(), HUGE, _SECONDS * line.times.size * len(sequence) ** 1.5
        heat = _HEAT if line.setups.any() else _HEAT_WITHOUT_SETUPS
        hot = heat * searches.network.typical * min(1.0, budget.remaining / seconds) ** 0.2
        for stretch, temperature in cooling(budget, hot, hot / _COOLING, seconds):
            record = anneal_blocks(line, sequence, best, record, temperature, state, stretch.flag)
            if record < run.objective:
                searches.lists[stream].take_sequence(best, "sequence-search")

    return improve


def by_completion_beams(run: Run, searches: Searches) -> Any:
    table = ShopArrays.of(run.instance)

    def improve(stream: int, budget: Budget) -> None:
        share = budget.part(_BEAM_SHARE)
        for width in widths(share, _MOST_BEAM_CELLS // len(table.times)):
            sequence = beam_sequence(table, width, IDLE_WEIGHTS[stream % len(IDLE_WEIGHTS)], share)
            if sequence is not None:
                searches.lists[stream].take_sequence(sequence, "beam-search")
        searches.anneal(stream, budget)

    return improve
