"""Drives the compiled searches for a `Run`: cooling, restarts, and offering what they find."""

from collections.abc import Callable

import numpy as np

from shopbound.data import FlowShop, Schedule
from shopbound.data.instances.shops import Shop
from shopbound.data.instances.table_shops import TableShop
from shopbound.data.numbers import Array
from shopbound.data.schedules.checker.job_order import sequence_of
from shopbound.solvers.engine import Budget, Run
from shopbound.solvers.search.cooling import Cooling, Walker, anneal
from shopbound.solvers.search.primitives import HUGE, ints, random_state
from shopbound.solvers.shops.arrays import ShopArrays
from shopbound.solvers.steering.components import Turn

_MOST_BEAM_CELLS = 10_000_000
# Its place among the values of a walk on a list.
_RECORD = 2
# First temperatures, in mean operation times. Conflicts make the landscape rugged, above all for few jobs.
_PLAIN_HEAT, _FEW_JOBS_HEAT, _CONFLICT_HEAT, _LIST_HEAT, _SMALL_LIST_HEAT = 0.08, 1.0, 0.4, 0.03, 0.4
# Heat would melt a longer chain from the beam than this, which the annealing cannot build again.
_MOST_REBUILT_JOBS = 50
# How far a round of annealing cools, and its seconds for each unit of the instance's size.
_SEQUENCE_COOLING, _SEQUENCE_SECONDS, _LIST_COOLING, _LIST_SECONDS = 5, 2e-7, 4, 3e-5
# Shares of the time that is left: for each narrow beam, and for the wide ones.
_FIRST_WIDTH, _PROBING_SHARE, _WIDE_SHARES = 16, 0.04, (0.6, 0.7)
# A job's *pressure* is its weight in dispatching. It rises by this share for the job that ended last, less for others.
_PRESSURE_STEP, _PRESSURE_FOCUS, _PRESSURE_NOISE = 0.3, 30, (0.9, 1.1)


def table_of(run: Run[TableShop]) -> ShopArrays:
    return ShopArrays.of(run.instance)


def current_sequence(run: Run[Shop], schedule: Schedule) -> Array:
    """The schedule's job order, or else its jobs by their mean start."""
    sequence = sequence_of(run.instance, schedule) if isinstance(run.instance, FlowShop) else []
    return ints(sequence or np.argsort(schedule.start_table().mean(axis=1), kind="stable"))


def search_sequences(run: Run[TableShop], turn: Turn, has_few_jobs: bool, has_chains: bool) -> None:
    """Anneals from the best schedule."""
    from shopbound.solvers.shops.fast_paths.flow_shop.sequence_search import anneal_sequence
    from shopbound.solvers.shops.rules.insertion import Paths, forward, sequence_starts

    assert run.schedule is not None
    shop, sequence = run.shared(table_of), current_sequence(run, run.schedule)
    best, paths, state = sequence.copy(), Paths.of(shop), random_state(run.seed, turn.worker)

    def advance(record: int, temperature: float, stop: Array) -> int:
        return anneal_sequence(shop, paths, sequence, best, record, temperature, run.target, state, stop)

    def keep(record: int) -> None:
        run.offer(Schedule.from_starts(run.instance, sequence_starts(shop, best)), "sequence-search")

    heat = _PLAIN_HEAT
    if len(run.instance.conflicts):
        heat = _FEW_JOBS_HEAT if has_few_jobs else _CONFLICT_HEAT
        heat *= min(1, (_MOST_REBUILT_JOBS / len(sequence)) ** 0.5) if has_chains else 1
    round_seconds = _SEQUENCE_SECONDS * shop.times.size * len(sequence) ** 1.5
    walker = Walker(advance, keep, lambda: run.objective, forward(shop, paths, sequence, 0, len(sequence)))
    anneal(walker, Cooling(heat * float(shop.times.mean()), _SEQUENCE_COOLING, round_seconds), turn.budget)


def search_lists(run: Run[TableShop], turn: Turn, has_few_jobs: bool) -> None:
    from shopbound.solvers.shops.fast_paths.open_shop.list_search import OPEN, PERMUTATION, ROUTED, Walk, anneal_list
    from shopbound.solvers.shops.fast_paths.open_shop.placement import Calendars

    instance, shop, state = run.instance, run.shared(table_of), random_state(run.seed, turn.worker)
    kind = OPEN if not isinstance(instance, FlowShop) else PERMUTATION if instance.permutation else ROUTED
    calendars = Calendars.of(shop)

    def from_the_best() -> Walk:
        start = run.schedule
        assert start is not None
        return Walk.of(shop, start.start_table(), current_sequence(run, start))

    walk = from_the_best()

    def begin_round() -> None:
        nonlocal walk
        if walk.values[_RECORD] > run.objective:
            walk = from_the_best()

    def advance(record: int, temperature: float, stop: Array) -> int:
        anneal_list(shop, calendars, walk, kind, temperature, run.target, state, stop)
        return int(walk.values[_RECORD])

    def keep(record: int) -> None:
        run.offer(Schedule.from_starts(instance, walk.best_starts.reshape(shop.times.shape)), "list-search")

    if kind == OPEN:
        heat = _LIST_HEAT / 2 if len(instance.conflicts) else _LIST_HEAT
    else:
        heat = _SMALL_LIST_HEAT if has_few_jobs else _LIST_HEAT
    cooling = Cooling(heat * float(shop.times.mean()), _LIST_COOLING, _LIST_SECONDS * shop.times.size**2)
    anneal(Walker(advance, keep, lambda: run.objective, begin_round=begin_round), cooling, turn.budget)


def search_beams(run: Run[TableShop], turn: Turn) -> None:
    from shopbound.solvers.shops.fast_paths.flow_shop.flow_beam import passes
    from shopbound.solvers.shops.rules.insertion import sequence_starts

    shop = run.shared(table_of)
    for sequence, bound in passes(shop, run.incumbent, turn.budget):
        if sequence is not None:
            run.offer(Schedule.from_starts(run.instance, sequence_starts(shop, sequence)), "beam-search")
        if run.instance.permutation:
            run.prove(bound, "beam-search")


def search_chains(run: Run[TableShop], turn: Turn) -> None:
    """Every other worker builds from the back."""
    from shopbound.solvers.shops.rules.insertion import sequence_starts

    shop = run.shared(table_of)
    way = 1 if turn.worker % 2 or shop.release.any() else -1

    def take(sequence: Array) -> float:
        starts = sequence_starts(shop, sequence[::way])
        if (makespan := int((starts + shop.times).max())) < run.objective:
            run.offer(Schedule.from_starts(run.instance, starts), "beam-search")
        return makespan

    seen = shop._replace(times=ints(shop.times[:, ::way]))
    pass_beams(seen, run.instance.conflicts.matrix(), lambda: run.objective, take, turn.budget)


def pass_beams(
    shop: ShopArrays,
    conflicts: Array,
    best: Callable[[], float],
    take: Callable[[Array], float],
    budget: Budget,
    latest_starts: Array | None = None,
) -> None:
    """A narrow beam with each ranking, then wide ones with the best. `take` says what each sequence costs."""
    from shopbound.solvers.shops.fast_paths.flow_shop.conflict_beam import RANKINGS, Ranking, beam_sequence

    costs = dict.fromkeys(RANKINGS, float(HUGE))

    def one_pass(ranking: Ranking, width: int) -> float:
        """Returns its seconds for each unit of width."""
        began, sequence = budget.now(), beam_sequence(shop, conflicts, best(), ranking, width, budget, latest_starts)
        if sequence is not None:
            costs[ranking] = take(sequence)
        return max(budget.now() - began, 1e-6) / width

    pace, widest = one_pass(RANKINGS[0], _FIRST_WIDTH), _MOST_BEAM_CELLS // len(conflicts)
    for ranking in RANKINGS:
        if (width := min(widest, int(_PROBING_SHARE * budget.remaining / pace))) >= _FIRST_WIDTH:
            pace = one_pass(ranking, width)
    for ranking, share in zip(sorted(costs, key=costs.__getitem__), _WIDE_SHARES):
        if (width := min(widest, int(share * budget.remaining / pace))) > _FIRST_WIDTH:
            pace = one_pass(ranking, width)


def search_pressures(run: Run[TableShop], turn: Turn) -> None:
    """Dispatches an open shop again and again, each time with more pressure on the jobs that ended last."""
    from shopbound.solvers.shops.rules.dispatching import dispatch_open

    shop, budget = run.shared(table_of), turn.budget
    rng, starts = np.random.default_rng([run.seed, turn.worker]), np.zeros_like(shop.times)
    pressure = 1.0 + run.instance.conflicts.degrees
    while dispatch_open(shop, pressure * rng.uniform(*_PRESSURE_NOISE, len(pressure)), starts, budget.flag):
        budget.spend(60_000)
        ends = ((starts + shop.times) * (shop.times > 0)).max(axis=1)
        if ends.max() < run.objective:
            run.offer(Schedule.from_starts(run.instance, starts), "dispatch")
        pressure *= 1 + _PRESSURE_STEP * (ends / max(1, ends.max())) ** _PRESSURE_FOCUS
        pressure /= pressure.max()
