"""A specialised search on a shop without its light side constraints, against CP-SAT on the whole shop."""

import math
import random

import pytest

import shopbound as sb
from shopbound.solvers.engine import Budget, Run
from shopbound.solvers.engine.work import WorkBudget
from shopbound.solvers.shops.relaxing import components
from shopbound.solvers.steering.components import Profile
from shopbound.solvers.steering.executor import execute
from shopbound.solvers.steering.planner import kit_for, plan_opening

SHOPS = {
    "tabu-search": ("job-shop", {}),
    "job-insertion": ("job-shop", {"blocking": 3}),
    "timetabling": ("job-shop", {"max_wait": 0}),
    "sequence-search": ("flow-shop", {"families": 3}),
    "beam-search": ("flow-shop", {"objective": "total-completion"}),
    "tour": ("flow-shop", {"max_wait": 0}),
    "list-search": ("open-shop", {}),
}
LACKING = {"job-insertion": ("needs", "fixed"), "timetabling": ("fixed",)}


def with_a_rule(shop, rule, rng):
    """Its times are finer than the shop's, so the relaxed shop has larger ticks."""
    (one, two), moment = rng.sample(shop.jobs, 2), rng.randint(4, 30) / 2
    if rule == "deadline":
        return shop.replace(deadline={one: float(shop.job_work[shop.jobs.index(one)]) + moment})
    if rule == "needs":
        users = {job: [{"tool": int(place == 1)} for place in range(len(shop.machines))] for job in (one, two)}
        return shop.replace(capacities={"tool": 1}, needs=users)
    if rule == "fixed":
        row = rng.choice(list(sb.solve(shop, time_limit=0).schedule))
        return shop.replace(fixed=[row._replace(start=row.start + moment, end=row.end + moment)])
    keywords = {"precedence": [(one, two)], "downtime": [(rng.choice(shop.machines), moment, moment + 2.5)]}
    return shop.replace(**{rule: keywords[rule]})


@pytest.mark.parametrize("search", SHOPS)
def test_its_schedules_are_repaired_and_its_bounds_hold(search, seeds, monkeypatch, count_cases):
    monkeypatch.setattr(components, "cp_sat_part", lambda profile: 0)
    (kind, rules), reached = SHOPS[search], []
    lacking = LACKING.get(search, ("needs", "downtime", "fixed", "deadline", "precedence"))
    for seed in seeds(10):
        rule = lacking[seed % len(lacking)]
        plain = sb.generate(kind, jobs=6, machines=3, density=0, high=9, seed=seed, **rules).replace(weights=None)
        shop = with_a_rule(plain, rule, random.Random(seed))
        optimum = sb.solve(shop, "cp-sat", threads=1)
        run = Run(shop.in_ticks(), WorkBudget(0.4, Budget(math.inf)))
        (opening,) = plan_opening(kit_for(shop), Profile(run.instance, 1, 0.4)).courses
        assert opening[-1].stages[0].name.startswith(f"{search} without ")
        execute(run, opening, None, run.budget)
        assert optimum.status == "optimal" and not run.notes
        assert run.bound * shop.objective_tick <= optimum.objective
        reached.append(run.objective * shop.objective_tick <= 1.03 * optimum.objective)
        count_cases()
    assert sum(reached) >= 0.7 * len(reached)


def opening_of(shop):
    return [stage["name"] for stage in sb.solve(shop, dry_run=True).opening[-1]["stages"]]


def test_only_light_side_constraints_are_left_out():
    shop = sb.generate("job-shop", jobs=20, machines=10, density=0)
    both = shop.replace(precedence=[(0, 1)], deadline=10**5)
    assert opening_of(both) == ["tabu-search without deadlines and precedence", "repair"]
    heavy = [
        {"precedence": [(job, job + 1) for job in range(10)]},
        {"deadline": shop.job_work},
        {"downtime": [(shop.machines[0], 0, 10**4)]},
        {"breaks": [(shop.machines[0], 5, 6)]},
        {"precedence": [(0, 1)], "objective": "total-earliness", "due": 50},
        {},
    ]
    assert not [rules for rules in heavy if "repair" in opening_of(shop.replace(**rules))]


def test_a_proof_without_a_loose_deadline_is_one_with_it():
    shop = sb.generate("flow-shop", jobs=40, machines=5, density=0, max_wait=0)
    plain, result = sb.solve(shop, work_limit=5), sb.solve(shop.replace(deadline={"J1": 10**5 + 0.5}), work_limit=5)
    assert (result.status, result.objective) == ("optimal", plain.objective)
    assert result.bound_method.endswith(" without deadlines")
