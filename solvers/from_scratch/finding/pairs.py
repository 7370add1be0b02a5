"""Which two times take turns, and on which of their machines.

A *block* holds the rows on one pair of times that some binaries tie together. Every value of those binaries is tried,
for every pair of alternatives of the two times' own choices. If each value that the rows allow puts one time some gap
after the other, the two take turns. So it makes no difference how that was written: with one binary or two, for the
pair or for each machine, as a disjunction or with a row that links it to the choice of machines.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import compress, product
from operator import not_
from typing import NamedTuple

import numpy as np

from shopbound.solvers.changed_models.structure.terms import Column, Literal
from shopbound.solvers.from_scratch.finding.lags import Choices, Lag, as_decimals

# Of a block's own binaries.
_MOST_VALUES = 16
_CELLS_AT_ONCE = 2_000_000
# A row puts the second time after the first, or the first after the second, or has only binaries.
_FORWARDS, _BACKWARDS, _LOGIC = range(3)
_TOLERANCE = 1e-9

Pair = tuple[Column, Column]
# A time, and the number of an alternative of its own choice.
Mode = tuple[Column, int]


@dataclass(eq=False)
class Block:
    """`reach` is the greatest gap that any of its rows can ask for."""

    pair: Pair
    choices: list[Column]
    lags: list[Lag]
    reach: float = math.inf


class Turn(NamedTuple):
    """In these modes `second` is at least `forwards` after `first`, or `first` is `backwards` after `second`.

    `order` is the literal that holds just when `first` comes first, if there is one.
    """

    first: Mode
    second: Mode
    forwards: float
    backwards: float
    block: Block
    order: Literal | None


class Pairs:
    """Attributes:
    choice_of: For each time that has one, the choice that stands only in rows with it: that of its machine.
    plain: The lags on one or two times that are in no block.
    """

    def __init__(self, lags: list[Lag], choices: Choices) -> None:
        self._choices = choices
        directed = {lag[:2] for lag in lags}
        is_two_way = [bool(lag.early and lag.late) and (lag.late, lag.early) in directed for lag in lags]
        shared, uses = self._shared_times(list(compress(lags, is_two_way)))
        logic = list(self._placed_logic(lags, shared, uses))
        self._narrow_by_lengths(shared, list(compress(lags, map(not_, is_two_way))))
        by_use = sorted((choice for choice, times in shared.items() if len(times) == 1), key=uses.__getitem__)
        self.choice_of = {shared[choice][0]: choice for choice in by_use}
        self.plain: list[Lag] = []
        by_shape = defaultdict[tuple[int, ...], list[Block]](list)
        for block in self._blocks(lags, logic, {choice for choice, times in shared.items() if len(times) != 1}):
            shape = tuple(len(choices.alternatives(choice)) for choice in block.choices)
            if math.prod(shape) <= _MOST_VALUES:
                by_shape[shape].append(block)
        self._tables = [_Table(shape, blocks, self, choices) for shape, blocks in by_shape.items()]
        self.blocks = [block for table in self._tables for block in table.blocks]
        self.turns = [turn for table in self._tables for turn in table.turns()]

    def modes(self, time: Column) -> int:
        return len(self._choices.alternatives(self.choice_of[time])) if time in self.choice_of else 1

    def roomiest(
        self, times: dict[Column, float], modes: dict[Column, int]
    ) -> Iterator[tuple[Block, dict[Column, float]]]:
        """For each block, the values of its binaries that leave its rows the most room."""
        for table in self._tables:
            yield from table.roomiest(times, modes)

    def _shared_times(self, lags: list[Lag]) -> tuple[dict[Column, tuple[Column, ...]], Counter[Column]]:
        """For each choice, the times that all its rows among these have; and the number of those rows."""
        shared, uses, choice_of = dict[Column, tuple[Column, ...]](), Counter[Column](), self._choices.of
        for early, late, _, terms, _ in lags:
            if early and late:
                pair = (early, late) if early < late else (late, early)
                for choice in dict.fromkeys(map(choice_of, terms)):
                    known = shared.get(choice, pair)
                    shared[choice] = known if known == pair else tuple(time for time in known if time in pair)
                    uses[choice] += 1
        return shared, uses

    def _narrow_by_lengths(self, shared: dict[Column, tuple[Column, ...]], lags: list[Lag]) -> None:
        """An operation with a single rival shows whose a choice is by a lag that it lengthens, and never lifts."""
        for lag in lags:
            if lag.terms and (lag.early or lag.late) and lag.gap + self._choices.least(lag.terms) > 0:
                for choice in map(self._choices.of, lag.terms):
                    if len(times := shared.get(choice, ())) == 2:
                        shared[choice] = tuple(time for time in times if time in lag[:2]) or times

    def _placed_logic(
        self, lags: list[Lag], shared: dict[Column, tuple[Column, ...]], uses: Counter[Column]
    ) -> Iterator[tuple[Pair, Lag]]:
        """The rows of binaries alone that belong to one pair. They also show whose the other choices in them are."""
        of_pairs = {choice: times for choice, times in shared.items() if len(times) == 2}
        for lag in (lag for lag in lags if not (lag.early or lag.late)):
            own = list(dict.fromkeys(map(self._choices.of, lag.terms)))
            placed = [choice for choice in own if choice in of_pairs]
            pairs = {of_pairs[choice] for choice in [c for c in placed if self._choices.is_lone(c)] or placed}
            if len(pairs) == 1:
                first, second = pairs.pop()
                for choice in own:
                    if len(known := shared.get(choice, (first, second))) == 2:
                        shared[choice] = tuple(time for time in known if time in (first, second))
                    uses[choice] += 1
                yield (first, second), lag

    def _blocks(self, lags: list[Lag], logic: list[tuple[Pair, Lag]], local: set[Column]) -> list[Block]:
        paired = list[tuple[Pair, Lag]]()
        for lag in lags:
            if lag.early and lag.late:
                paired.append(((lag.early, lag.late) if lag.early < lag.late else (lag.late, lag.early), lag))
            elif lag.early or lag.late:
                self.plain.append(lag)
        block_of, choice_of = dict[tuple[Pair, Column], Block](), self._choices.of
        for pair, lag in (*paired, *logic):
            own = [choice for choice in dict.fromkeys(map(choice_of, lag.terms)) if choice in local]
            if not own:
                self.plain += [lag] * bool(lag.early)
                continue
            block = block_of.setdefault((pair, own[0]), Block(pair, own[:1], []))
            for choice in own[1:]:
                if (other := block_of.get((pair, choice)) or Block(pair, [choice], [])) is not block:
                    block.choices += other.choices
                    block.lags += other.lags
                    block_of.update(((pair, moved), block) for moved in other.choices)
            block.lags.append(lag)
        return list(dict.fromkeys(block_of.values()))


class _Table:
    """The rows of all blocks whose choices have these sizes. A gap is a constant plus a part for each of three axes."""

    def __init__(self, shape: tuple[int, ...], blocks: list[Block], pairs: Pairs, choices: Choices) -> None:
        self.blocks, self._choices = blocks, choices
        self._values = list(product(*map(range, shape)))
        modes = {time: pairs.modes(time) for time in {time for block in blocks for time in block.pair}}
        self._modes = np.array([[modes[time] for time in block.pair] for block in blocks])
        width, offsets = int(self._modes.max()), np.cumsum([0, *shape]).tolist()
        mode_at = {
            binary: (time, at)
            for time in modes.keys() & pairs.choice_of.keys()
            for at, (binary, value) in enumerate(choices.alternatives(pairs.choice_of[time]))
            if value
        }
        constants, kinds, cells, factors = [], list[int](), [], []
        for block in blocks:
            slots = {
                binary: 2 * width + offset + at
                for choice, offset in zip(block.choices, offsets)
                for at, (binary, _) in enumerate(choices.alternatives(choice))
            }
            for early, _, gap, terms, _ in block.lags:
                for binary, factor in terms.items():
                    if binary in slots:
                        cells.append((len(kinds), slots[binary]))
                    elif binary in mode_at and (own := mode_at[binary])[0] in block.pair:
                        cells.append((len(kinds), own[1] + width * (own[0] == block.pair[1])))
                    else:
                        # Any other binary is given the value that asks for least.
                        gap += min(0, factor)
                        continue
                    factors.append(factor)
                constants.append(gap)
                kinds.append(_LOGIC if early is None else _FORWARDS if early == block.pair[0] else _BACKWARDS)
        table = np.zeros((len(kinds), 2 * width + offsets[-1]))
        table[tuple(np.array(cells).T)] = factors
        block_of = np.repeat(np.arange(len(blocks)), [len(block.lags) for block in blocks])
        order = np.lexsort((np.array(kinds), block_of))
        table, self._block, self._kind = table[order], block_of[order], np.array(kinds)[order]
        self._firsts = np.searchsorted(self._block, np.arange(len(blocks) + 1))
        self._constants = np.array(constants)[order]
        self._sizes = np.maximum.reduceat(np.abs(self._constants) + np.abs(table).max(axis=1), self._firsts[:-1])
        self._by_first, self._by_second = table[:, :width], table[:, width : 2 * width]
        self._by_value = table[:, 2 * width :][:, np.array(self._values) + offsets[:-1]].sum(axis=2)

    def turns(self) -> Iterator[Turn]:
        cells = self._by_first.shape[1] ** 2 * len(self._values) * max(3, len(self._block) / len(self.blocks))
        count = max(1, int(_CELLS_AT_ONCE / cells))
        for first in range(0, len(self.blocks), count):
            yield from self._turns_of(first, min(first + count, len(self.blocks)))

    def _turns_of(self, first: int, last: int) -> Iterator[Turn]:
        """The axes are the block, the first time's mode, the second's, and the value of the block's binaries."""
        rows = slice(self._firsts[first], self._firsts[last])
        gaps = self._by_first[rows, :, None, None] + self._by_second[rows, None, :, None]
        gaps = gaps + (self._by_value[rows] + self._constants[rows, None])[:, None, None, :]
        keys, starts = np.unique(3 * (self._block[rows] - first) + self._kind[rows], return_index=True)
        greatest = np.full((3 * (last - first), *gaps.shape[1:]), -np.inf)
        greatest[keys] = np.maximum.reduceat(gaps, starts)
        ahead, behind, excess = (greatest[kind::3] for kind in (_FORWARDS, _BACKWARDS, _LOGIC))
        has_first, has_second = (np.arange(gaps.shape[1]) < self._modes[first:last, [side]] for side in (0, 1))
        exists = (has_first[:, :, None] & has_second[:, None, :])[..., None]
        reaches = np.where(exists, np.maximum(ahead, behind), -np.inf).max(axis=(1, 2, 3))
        for block, reach in zip(self.blocks[first:last], reaches.tolist()):
            block.reach = reach
        is_allowed, is_ahead = exists & (excess <= _TOLERANCE), ahead >= behind
        forwards = np.where(is_allowed & is_ahead, ahead, np.inf).min(axis=3)
        backwards = np.where(is_allowed & ~is_ahead, behind, np.inf).min(axis=3)
        at = np.nonzero((np.minimum(forwards, backwards) > 0) & np.isfinite(np.maximum(forwards, backwards)))
        both = (as_decimals(own[at], self._sizes[first + at[0]]).tolist() for own in (forwards, backwards))
        for number, one, two, *own, is_on in zip(*(axis.tolist() for axis in at), *both, is_ahead[at][:, -1].tolist()):
            block = self.blocks[first + number]
            is_order = len(self._values) == 2 and self._modes[first + number].max() == 1
            if min(own) > 0:
                order = (block.choices[0], int(is_on)) if is_order else None
                yield Turn((block.pair[0], one), (block.pair[1], two), own[0], own[1], block, order)

    def roomiest(
        self, times: dict[Column, float], modes: dict[Column, int]
    ) -> Iterator[tuple[Block, dict[Column, float]]]:
        first, second = np.array([[modes.get(time, 0) for time in block.pair] for block in self.blocks])[self._block].T
        lead = np.array([times.get(block.pair[1], 0) - times.get(block.pair[0], 0) for block in self.blocks])
        rows = np.arange(len(self._block))
        gaps = self._by_value + (self._constants + self._by_first[rows, first] + self._by_second[rows, second])[:, None]
        excess = gaps - np.where(self._kind == _FORWARDS, 1, -1)[:, None] * lead[self._block, None]
        excess = np.where((self._kind == _LOGIC)[:, None], np.where(gaps > _TOLERANCE, np.inf, -np.inf), excess)
        for block, best in zip(self.blocks, np.maximum.reduceat(excess, self._firsts[:-1]).argmin(axis=1).tolist()):
            values = dict[Column, float]()
            for choice, taken in zip(block.choices, self._values[best]):
                values |= self._choices.values(choice, taken)
            yield block, values
