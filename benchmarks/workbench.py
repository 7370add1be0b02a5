"""Models from scratch beside the same shop as an instance, and a user's rows on P1. Each run has two threads."""

import math
import random
from functools import partial
from itertools import product
from statistics import fmean

import further_models
import own_models
from changed_models import rules_around, with_rules
from common import THREADS, Benchmark, seed_of

import shopbound as sb

SECONDS, P1_SECONDS, REFERENCE_SEED = 10, 30, 99


def _job_shop(name, options, objective):
    """Due dates are 1.3 times a job's work, as Singer and Pinedo (1998) draw them, with weights of 1, 2 and 4."""
    shop = sb.generate("job-shop", seed=seed_of(name), jobs=20, machines=10, density=0, options=options)
    if objective == "makespan":
        return shop
    due = [int(1.3 * work) for work in shop.job_work.tolist()]
    return shop.replace(objective=objective, due=due, weights=random.Random(name).choices([1, 2, 2, 2, 4], k=20))


def _warm():
    """So that no run pays for imports."""
    for options, objective in product((1, 3), ("makespan", "total-tardiness")):
        shop = sb.generate("job-shop", jobs=8, machines=8, density=0, options=options, objective=objective)
        sb.solve_model(own_models.starts(own_models.Data(shop))[0], time_limit=1, threads=THREADS)


def _by_model(build, shop, solver):
    model, rows_of = build(shop)
    result = sb.solve_model(sb.attach(model, shop, rows_of), solver, time_limit=SECONDS, threads=THREADS)
    assert result.objective is None or sb.check(shop, result) == result.objective
    return result


def _row(benchmark, name, shop, style, build, reference):
    ours = _by_model(build, shop, "auto")
    plain = benchmark.kept(f"{name} {style}", partial(_by_model, build, shop, "highs")) if benchmark.has_peers else ours
    excess = math.inf if ours.objective is None else ours.objective / reference.objective - 1
    cells = (name, style, reference.objective, ours.objective, f"{excess:+.1%}", ours.bound, reference.bound)
    print("|", " | ".join(map(str, (*cells, plain.objective, ours.seconds))), "|", flush=True)
    return excess, plain.objective is None or (ours.objective is not None and ours.objective < plain.objective)


def _table(benchmark, cases):
    """A case is a name, a shop, and its builders by style."""
    _warm()
    print("\n| shop | style | instance | model | above | its bound | the instance's | HiGHS alone | seconds |")
    rows = []
    for name, shop, builders in cases:
        # On tardiness one run differs from the next by several per cent.
        runs = [sb.solve(shop, time_limit=SECONDS, threads=THREADS, seed=seed) for seed in range(3)]
        reference = sorted(runs, key=lambda run: run.objective)[1]
        rows += [_row(benchmark, name, shop, *builder, reference) for builder in builders.items()]
    excesses, ahead = zip(*rows)
    print(f"Above the instance: {fmean(excesses):.1%}, at most {max(excesses):.1%}")
    print(f"Ahead of HiGHS: {sum(ahead)} of {len(ahead)}" * benchmark.has_peers)


def _in_style(style, shop):
    return style(own_models.Data(shop))


def styles(benchmark):
    builders = {name: partial(_in_style, style) for name, style in own_models.STYLES.items()}
    kinds = product((("job shop", 1), ("flexible", 3)), ("makespan", "total-tardiness"))
    named = ((f"{kind} {objective}", options, objective) for (kind, options), objective in kinds)
    _table(benchmark, ((name, _job_shop(f"{name} {benchmark.draw}", *more), builders) for name, *more in named))


def further(benchmark):
    drawn = ((model.__name__, *model(benchmark.draw)) for model in further_models.MODELS)
    _table(benchmark, ((name, shop, {"its own": build}) for name, shop, build in drawn))


def p1(benchmark):
    """Ten rows leave a reference schedule 5% of slack. `solve` finds it without them, in a quarter of the time."""
    excesses = []
    for turn, (jobs, machines) in enumerate(product((20, 50, 100), (5, 10))):
        name = f"n={jobs} m={machines} p={(0.2, 0.5, 0.3)[turn % 3]} #{benchmark.draw}"
        shop = sb.generate(
            "flow-shop", seed=seed_of(name), jobs=jobs, machines=machines, density=(0.2, 0.5, 0.3)[turn % 3]
        )
        limits = {"time_limit": P1_SECONDS / 4, "threads": THREADS, "seed": REFERENCE_SEED}
        reference = benchmark.kept(name, partial(sb.solve, shop, **limits))
        model = with_rules(sb.models.p1, shop, rules_around(reference.schedule, name))
        result = sb.solve_model(model, time_limit=P1_SECONDS, threads=THREADS)
        excesses.append(result.objective / reference.objective - 1)
        print(
            f"| {name} | {reference.objective} | {result.objective} | {excesses[-1]:+.2%} | {result.bound} |",
            flush=True,
        )
    print(f"Above the reference: {fmean(excesses):.2%}")


if __name__ == "__main__":
    Benchmark(__doc__, styles, further, p1)
