"""Drives the compiled searches for a `Run`: cooling, restarts, and offering what they find."""

import numpy as np

from shopbound.data import FlowShop, Schedule
from shopbound.data.numbers import Array
from shopbound.data.schedules.checker.job_order import sequence_of
from shopbound.solvers.engine import Budget, Run
from shopbound.solvers.search.cooling import cooling
from shopbound.solvers.search.primitives import HUGE, ints, random_state
from shopbound.solvers.shops.arrays import ShopArrays

_MOST_BEAM_CELLS = 10_000_000
# How far a round of annealing cools, and its seconds for each unit of the instance's size.
_SEQUENCE_COOLING, _SEQUENCE_SECONDS, _LIST_COOLING, _LIST_SECONDS = 5, 2e-7, 4, 3e-5
# Shares of the time that is left: for each narrow beam, and for the wide ones.
_FIRST_WIDTH, _PROBING_SHARE, _WIDE_SHARES = 16, 0.04, (0.6, 0.7)
# A job's *pressure* is its weight in dispatching. It rises by this share for the job that ended last, less for others.
_PRESSURE_STEP, _PRESSURE_FOCUS, _PRESSURE_NOISE = 0.3, 30, (0.9, 1.1)


def current_sequence(run: Run, schedule: Schedule) -> Array:
    """The schedule's job order, or else its jobs by their mean start."""
    sequence = sequence_of(run.instance, schedule) if isinstance(run.instance, FlowShop) else []
    return ints(sequence or np.argsort(schedule.start_table().mean(axis=1), kind="stable"))


def search_sequences(run: Run, shop: ShopArrays, budget: Budget, stream: int, heat: float) -> None:
    """Anneals from the best schedule. `heat` is the first temperature, in mean operation times."""
    from shopbound.solvers.shops.fast_paths.flow_shop.sequence_search import anneal_sequence
    from shopbound.solvers.shops.rules.insertion import Paths, forward, sequence_starts

    assert run.schedule is not None
    sequence, paths, state = current_sequence(run, run.schedule), Paths.of(shop), random_state(run.seed, stream)
    best, mean_time = sequence.copy(), float(shop.times.mean())
    record = forward(shop, paths, sequence, 0, len(sequence))
    round_seconds = _SEQUENCE_SECONDS * shop.times.size * len(sequence) ** 1.5
    for step, temperature in cooling(budget, heat * mean_time, heat * mean_time / _SEQUENCE_COOLING, round_seconds):
        record = anneal_sequence(shop, paths, sequence, best, record, temperature, run.target, state, step.flag)
        if record < run.objective:
            run.offer(Schedule.from_starts(run.instance, sequence_starts(shop, best)), "sequence-search")


def search_lists(run: Run, shop: ShopArrays, budget: Budget, stream: int, heat: float) -> None:
    from shopbound.solvers.shops.fast_paths.open_shop.list_search import OPEN, PERMUTATION, ROUTED, Walk, anneal_list
    from shopbound.solvers.shops.fast_paths.open_shop.placement import Calendars

    instance, state, calendars = run.instance, random_state(run.seed, stream), Calendars.of(shop)
    kind = OPEN if not isinstance(instance, FlowShop) else PERMUTATION if instance.permutation else ROUTED
    mean_time, walk, previous = float(shop.times.mean()), None, 0.0
    hot = heat * mean_time
    for step, temperature in cooling(budget, hot, hot / _LIST_COOLING, _LIST_SECONDS * shop.times.size**2):
        if walk is None or (temperature > previous and walk.values[2] > run.objective):
            start = run.schedule
            assert start is not None
            walk = Walk.of(shop, start.start_table(), current_sequence(run, start))
        previous = temperature
        anneal_list(shop, calendars, walk, kind, temperature, run.target, state, step.flag)
        if walk.values[2] < run.objective:
            run.offer(Schedule.from_starts(instance, walk.best_starts.reshape(shop.times.shape)), "list-search")


def search_beams(run: Run, shop: ShopArrays, budget: Budget) -> None:
    from shopbound.solvers.shops.fast_paths.flow_shop.flow_beam import passes
    from shopbound.solvers.shops.rules.insertion import sequence_starts

    for sequence, bound in passes(shop, run.incumbent, budget):
        if sequence is not None:
            run.offer(Schedule.from_starts(run.instance, sequence_starts(shop, sequence)), "beam-search")
        if run.instance.permutation:
            run.prove(bound, "beam-search")


def search_chains(run: Run, shop: ShopArrays, budget: Budget, stream: int) -> None:
    """A narrow beam with each ranking, then wide ones with the best. Every other stream builds from the back."""
    from shopbound.solvers.shops.fast_paths.flow_shop.conflict_beam import RANKINGS, Ranking, beam_sequence
    from shopbound.solvers.shops.rules.insertion import sequence_starts

    conflicts, way = run.instance.conflicts.matrix(), 1 if stream % 2 or shop.release.any() else -1
    seen, makespans = shop._replace(times=ints(shop.times[:, ::way])), dict.fromkeys(RANKINGS, HUGE)

    def one_pass(ranking: Ranking, width: int) -> float:
        """Returns its seconds for each unit of width."""
        began, sequence = budget.now(), beam_sequence(seen, conflicts, run.objective, ranking, width, budget)
        if sequence is not None:
            starts = sequence_starts(shop, sequence[::way])
            makespans[ranking] = int((starts + shop.times).max())
            if makespans[ranking] < run.objective:
                run.offer(Schedule.from_starts(run.instance, starts), "beam-search")
        return max(budget.now() - began, 1e-6) / width

    pace, widest = one_pass(RANKINGS[0], _FIRST_WIDTH), _MOST_BEAM_CELLS // len(conflicts)
    for ranking in RANKINGS:
        if (width := min(widest, int(_PROBING_SHARE * budget.remaining / pace))) >= _FIRST_WIDTH:
            pace = one_pass(ranking, width)
    for ranking, share in zip(sorted(makespans, key=makespans.__getitem__), _WIDE_SHARES):
        if (width := min(widest, int(share * budget.remaining / pace))) > _FIRST_WIDTH:
            pace = one_pass(ranking, width)


def search_pressures(run: Run, shop: ShopArrays, budget: Budget, stream: int) -> None:
    """Dispatches an open shop again and again, each time with more pressure on the jobs that ended last."""
    from shopbound.solvers.shops.rules.dispatching import dispatch_open

    rng, starts = np.random.default_rng([run.seed, stream]), np.zeros_like(shop.times)
    pressure = 1.0 + run.instance.conflicts.degrees
    while dispatch_open(shop, pressure * rng.uniform(*_PRESSURE_NOISE, len(pressure)), starts, budget.flag):
        budget.spend(60_000)
        ends = ((starts + shop.times) * (shop.times > 0)).max(axis=1)
        if ends.max() < run.objective:
            run.offer(Schedule.from_starts(run.instance, starts), "dispatch")
        pressure *= 1 + _PRESSURE_STEP * (ends / max(1, ends.max())) ** _PRESSURE_FOCUS
        pressure /= pressure.max()
