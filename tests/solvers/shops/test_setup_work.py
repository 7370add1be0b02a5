"""The bound from the work of setups, against enumeration and proven optima."""

import random
from itertools import permutations, product

import numpy as np
import pytest
from exact_rules import CHANGEOVER_RULES, OLDER_RULES, RULES, drawn_shop

import shopbound as sb
from shopbound.data.files.json_format import instance_draft


def has_such_a_bound(shop):
    return "setup-work" in [entry.name for entry in sb.methods(shop)]


def presses(**more):
    """Six moulds, of which two are mounted. Each of the others takes the one setter 10."""
    moulds = [f"T{k}" for k in range(6)]
    stated = {
        "machines": ["P", "Q"],
        "families": [{"mould": mould} for mould in moulds * 2],
        "attribute_setups": {"mould": 10},
        "initial_families": {"P": {"mould": "T0"}, "Q": {"mould": "T1"}},
        "capacities": {"setters": 1},
        "setup_needs": {press: {"setters": 1} for press in "PQ"},
    }
    return sb.ParallelMachines([1] * 12, **stated | more)


@pytest.mark.parametrize(
    ("more", "bound"),
    [
        ({}, 4 * 10 + 1),
        ({"objective": "total-setup"}, 4 * 10),
        ({"objective": "total-setup", "initial_families": {}}, 4 * 10),
        ({"absences": {"setters": [[0, 7, 1]]}}, 7 + 4 * 10 + 1),
        ({"needs": {"setters": 1}}, 4 * 10 + 12),
        ({"setup_needs": {}}, (4 * 10 + 12) // 2),
        ({"setup_needs": {"P": {"setters": 1}}}, (4 * 10 + 12) // 2),
        ({"setup_needs": {}, "breaks": {press: [[3, 8]] for press in "PQ"}}, (4 * 10 + 12) // 2 + 5),
        ({"setup_needs": {}, "downtime": {press: [[3, 8]] for press in "PQ"}}, (4 * 10 + 12) // 2),
    ],
)
def test_four_moulds_have_to_be_mounted(more, bound):
    assert sb.lower_bound(presses(**more), "setup-work") == bound


def least_setups(table, opening, allowed):
    def setups(machine, jobs):
        chain = [opening[machine], *jobs] if machine in opening else jobs
        return table[machine, chain[:-1], chain[1:]].sum() if all(allowed[j][machine] for j in jobs) else np.inf

    splits = product(map(list, permutations(range(5))), range(6))
    return min(setups(0, order[:cut]) + setups(1, order[cut:]) for order, cut in splits)


def test_it_stays_below_every_split_into_sequences(seeds):
    is_tight = []
    for seed in seeds(60):
        rng = np.random.default_rng(seed)
        table, opening = rng.integers(0, 9, (2, 6, 6)), {k: rng.integers(6) for k in range(2) if rng.random() < 0.6}
        allowed = [rng.choice([(1, 0), (0, 1), (1, 1), (1, 1)]) for _ in range(5)]
        shop = sb.ParallelMachines(
            [[1 if may else None for may in row] for row in allowed],
            machines=["0", "1"],
            families=list("01234"),
            setups={str(k): {str(a): dict(zip("01234", table[k, a])) for a in range(6)} for k in range(2)},
            initial_families={str(k): str(family) for k, family in opening.items()},
            objective="total-setup",
        )
        bound, optimum = sb.lower_bound(shop, "setup-work"), least_setups(table, opening, allowed)
        assert bound <= optimum, seed
        is_tight.append(bound == optimum)
    assert np.mean(is_tight) > 0.2


def test_it_stays_below_the_optimum_beside_every_other_side_constraint(seeds):
    gains = 0
    for seed in seeds(120):
        rng = random.Random(f"setup work {seed}")
        rules = {"setups", *rng.sample(CHANGEOVER_RULES, rng.randint(2, 5)), *rng.sample([*RULES, *OLDER_RULES], 2)}
        document = drawn_shop(
            f"setup work {seed}", ((1,) * 6, (2, 1, 2, 1)), 4, rules, rng.choice(("makespan", "total-setup"))
        )
        shop = instance_draft(document).build()
        if (
            has_such_a_bound(shop)
            and (best := sb.solve(shop, "cp-sat", threads=1, time_limit=60).objective) is not None
        ):
            bound = sb.lower_bound(shop, "setup-work")
            assert bound <= best, seed
            gains += bound > sb.lower_bound(shop, "one-machine")
    assert gains > 15


def test_auto_reports_it():
    result = sb.solve(presses(), work_limit=0.05)
    assert 41 <= result.bound <= result.objective
