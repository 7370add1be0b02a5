"""Models with a user's constraints, and plans that are revised.

Each starts from the schedule of a published heuristic, and not of `auto`, so that it is the same task in every commit.
"""

import random
from functools import partial
from itertools import product

from common import generated

import shopbound as sb
from families.family import PLAIN_CP_SAT, ROUGH, Family, Peer


def _drawn(family, cells, source):
    instances = {}
    for cell in cells:
        name = " ".join([family, *(f"{key}={value}" for key, value in cell.items())]) + source.tag
        instances |= generated(family, name, **cell)
    return instances


def _grid(**values):
    return [dict(zip(values, cell)) for cell in product(*values.values())]


def _rules(instance, heuristic):
    from changed_models import rules_around

    return rules_around(sb.solve(instance, heuristic).schedule, heuristic)


def _with_constraints(builder, heuristic):
    """A family's `solve` and `peers`, for this builder's model with a user's constraints."""

    def by_model(solver, instance, **limits):
        from changed_models import with_rules

        model = with_rules(getattr(sb.models, builder), instance, _rules(instance, heuristic))
        return sb.solve_model(model, solver, **limits)

    def by_cp_sat(instance, **limits):
        from changed_models import by_hand

        return by_hand(instance, _rules(instance, heuristic), **limits)

    peers = Peer("HiGHS alone", partial(by_model, "highs")), Peer("CP-SAT by hand", by_cp_sat)
    return {"solve": partial(by_model, "auto"), "peers": peers}


def _weighted(make, name):
    shop = make()
    weights = random.Random(name).choices(range(1, 11), k=len(shop.jobs))
    return shop.replace(objective="total-completion", weights=weights)


def _weighted_flow_shops(source):
    shops = _drawn("flow-shop", _grid(jobs=(20, 50, 100), machines=(5, 10), density=(0.2, 0.5)), source)
    return {name: partial(_weighted, make, name) for name, make in shops.items()}


def _by_weighted_sum(solver, shop, **limits):
    from changed_models import with_weighted_sum

    return sb.solve_model(with_weighted_sum(sb.models.p1, shop), solver, **limits)


def _replan(shop, **limits):
    from planning import disturbed, without_last_job

    plan = sb.solve(without_last_job(shop), "spt").schedule
    changed, now = disturbed(shop, plan, shop.problem)
    return sb.replan(changed, plan, now, **limits)


def _disturbed_shops(source):
    cells = _grid(jobs=[51], machines=[8], density=[0.1], objective=("makespan", "total-tardiness"))
    shops = (_drawn(family, cells, source) for family in ("flow-shop", "job-shop", "open-shop"))
    return {name: make for instances in shops for name, make in instances.items()}


FAMILIES = (
    Family(
        "changed-p1",
        "`p1` with about ten constraints of a user's, 14 to 100 jobs",
        partial(_drawn, "flow-shop", _grid(jobs=(14, 50, 100), machines=(5, 10), density=(0.2, 0.5))),
        3,
        1,
        noise=ROUGH,
        **_with_constraints("p1", "neh"),
    ),
    Family(
        "changed-disjunctive",
        "The same for `disjunctive`, job shops of 10 to 20 jobs",
        partial(_drawn, "job-shop", _grid(jobs=(10, 20), machines=[10], density=(0, 0.3))),
        2,
        noise=ROUGH,
        **_with_constraints("disjunctive", "mwkr"),
    ),
    Family(
        "changed-ordering",
        "The same for `ordering`, 50 orders",
        partial(_drawn, "orders", _grid(jobs=[50], machines=(2, 5, 10))),
        1,
        **_with_constraints("ordering", "wect"),
    ),
    Family(
        "changed-objective",
        "`p1` with a user's weighted sum of completion times, 20 to 100 jobs",
        _weighted_flow_shops,
        2,
        noise=ROUGH,
        solve=partial(_by_weighted_sum, "auto"),
        peers=(Peer("HiGHS alone", partial(_by_weighted_sum, "highs")), PLAIN_CP_SAT),
    ),
    Family("replan", "A rush job and a breakdown among 50 jobs", _disturbed_shops, 3, noise=ROUGH, solve=_replan),
)
