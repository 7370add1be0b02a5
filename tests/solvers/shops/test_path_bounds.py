"""`paths`, `positional` and `tour` against every sequence."""

import random
from itertools import permutations

import pytest

import shopbound as sb


def drawn(seed, objective, has_setups=False, **rules):
    rng = random.Random(seed)
    jobs, machines = rng.randint(2, 5), rng.randint(1, 3)
    setups = [
        (i, f"J{a}", f"J{b}", rng.randint(0, 9)) for i in range(machines) for a, b in permutations(range(1, 6), 2)
    ]
    return sb.FlowShop(
        [[rng.randint(1, 9) for _ in range(machines)] for _ in range(jobs)],
        release=[rng.randint(0, 6) * (seed % 2) for _ in range(jobs)],
        due=[rng.randint(3, 25) for _ in range(jobs)],
        weights=[rng.randint(1, 3) if seed % 3 == 0 else 2 for _ in range(jobs)],
        setups=setups if has_setups else None,
        objective=objective,
        **rules,
    )


def best_sequence(shop, max_wait=None):
    """Each job starts as early as it can; a wait that is too long puts off the step before it."""
    values, setups = [], dict(shop.setups)
    for sequence in permutations(range(len(shop.jobs))):
        rows, free, before = [], [0] * len(shop.machines), None
        for job in sequence:
            name, times = shop.jobs[job], shop.times[job].tolist()
            starts = [end + setups.get(i, {}).get(before, {}).get(name, 0) for i, end in zip(shop.machines, free)]
            starts[0] = max(starts[0], shop.release[job].item())
            for i in [*range(1, len(times))] * len(times):
                starts[i] = max(starts[i], starts[i - 1] + times[i - 1])
                if max_wait is not None:
                    starts[i - 1] = max(starts[i - 1], starts[i] - times[i - 1] - max_wait)
            free, before = [start + time for start, time in zip(starts, times)], name
            rows += zip([name] * len(times), shop.machines, starts, free)
        values.append(sb.check(shop, rows))
    return min(values)


@pytest.mark.parametrize("objective", ["makespan", "total-completion", "total-tardiness", "makespan + total-tardiness"])
def test_paths_bound_every_sequence_and_are_sometimes_close(objective, seeds, count_cases):
    ratios = []
    for seed in seeds(8):
        shop = drawn(seed, objective, has_setups=objective == "makespan" or seed % 5 == 0)
        bound, optimum = sb.lower_bound(shop, "paths", time_limit=None), best_sequence(shop)
        assert bound <= optimum
        ratios.append(bound / optimum if optimum else 1)
        count_cases()
    assert max(ratios) > 0.97


@pytest.mark.parametrize("objective", ["total-completion", "total-tardiness", "late-orders", "max-lateness"])
def test_positional_takes_sums_and_due_dates(objective, seeds, count_cases):
    for shop in (drawn(seed, objective) for seed in seeds(6)):
        model, optimum = sb.models.positional(shop), best_sequence(shop)
        assert sb.relax(model).bound <= optimum == sb.solve_model(model, "highs").objective
        assert sb.solve(shop, "positional").bound == optimum
        assert sb.describe(model).count("row")
        count_cases()


@pytest.mark.parametrize("max_wait", [None, 0, 2])
def test_tour_takes_setups_and_waits(max_wait, seeds, count_cases):
    for shop in (drawn(seed, "makespan", seed % 4 > 0, max_wait=max_wait) for seed in seeds(8)):
        model, optimum = sb.models.tour(shop), best_sequence(shop, max_wait)
        assert sb.relax(model).bound <= optimum == sb.solve_model(model, "highs").objective
        assert sb.solve(shop, "tour").bound == optimum
        assert sb.describe(model).count("row")
        count_cases()


@pytest.mark.parametrize(
    ("build", "rules"), [(sb.models.tour, {"families": 12}), (sb.models.positional, {"objective": "total-completion"})]
)
def test_a_relaxation_is_rounded_to_a_schedule(build, rules):
    shop = sb.generate("flow-shop", jobs=12, machines=4, density=0, **rules).replace(weights=None)
    relaxed = sb.relax(build(shop))
    assert relaxed.bound <= sb.check(shop, relaxed.rounded) <= 1.4 * relaxed.bound
