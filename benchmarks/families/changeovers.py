"""Generated shops with initial families, families by operation, crews for setups, tools and setups by attribute."""

import random
from functools import partial
from itertools import pairwise

import numpy as np
from common import seed_of

import shopbound as sb

_KINDS = ("job-shop", "parallel-machines", "flow-shop", "job-shop", "open-shop")
_OBJECTIVES = (
    *("makespan", "total-tardiness", "total-tardiness + 5*total-setup", "total-completion", "max-lateness"),
    *("late-orders", "3*total-tardiness + total-earliness"),
)
_SIZES = (10, 15, 20, 30, 50, 70, 100)
_COLOURS = ("natural", "white", "yellow", "red", "green", "blue", "grey", "black")


def _older_rules(rng, kind):
    rules = {"assemblies": 4, "crew": 3, "breaks": 2, "downtime": 1, "spread": 0.3, "density": 0.05}
    if kind in ("job-shop", "flow-shop"):
        rules |= {"min_wait": 20, "max_wait": 300, "blocking": 1}
    return {"density": 0} | dict(rng.sample(sorted(rules.items()), rng.randint(1, 3)))


def _mixed(number, name):
    """Each family has a mould, which a share of its operations need. No two machines begin with the same family."""
    rng, kind = random.Random(seed_of(name)), _KINDS[number % len(_KINDS)]
    size = {"jobs": _SIZES[number % len(_SIZES)], "machines": rng.choice((3, 4, 6))}
    size |= {"options": rng.choice((1, 2))} if kind == "job-shop" else {}
    families = [f"F{k + 1}" for k in range(rng.choice((6, 8)))]
    drawn = {"objective": rng.choice(_OBJECTIVES), "families": len(families), "high": 99, "seed": seed_of(name)}
    shop = sb.generate(kind, **size, **drawn, **_older_rules(rng, kind))
    rules = rng.sample(["step_families", "initial_families", "setup_needs", "tools"], rng.randint(2, 4))
    names = [shop.families[job] for job in shop.steps.job]
    names = rng.choices(families, k=len(names)) if "step_families" in rules else names
    by_job = list(pairwise(shop.steps.first.tolist()))
    changes = {"families": [names[first:last] for first, last in by_job], "capacities": dict(shop.capacities)}
    if "initial_families" in rules:
        changes["initial_families"] = dict(zip(shop.machines, rng.sample(families, len(shop.machines))))
    if "setup_needs" in rules:
        changes["capacities"]["setters"] = rng.choice((1, 1, 2))
        changes["setup_needs"] = {machine: {"setters": 1} for machine in shop.machines}
    if "tools" in rules:
        share = 1 if kind == "parallel-machines" else rng.choice((0.3, 0.6))
        needs = [
            own for job, (a, b) in zip(shop.needs or [None] * len(by_job), by_job) for own in job or [{}] * (b - a)
        ]
        needs = [own | {f"mould {family}": int(rng.random() < share)} for own, family in zip(needs, names)]
        changes["tools"] = [f"mould {family}" for family in families]
        changes["capacities"] |= dict.fromkeys(changes["tools"], 1)
        changes["needs"] = [needs[first:last] for first, last in by_job]
    return shop.replace(**changes)


def mixed_changeovers(source):
    """Two to four of the rules of changeovers, with one to three others."""
    names = (f"{_KINDS[k % len(_KINDS)]} #{k} n={_SIZES[k % len(_SIZES)]}{source.tag}" for k in range(20))
    return {name: partial(_mixed, number, name) for number, name in enumerate(names)}


def moulding_plant(orders, presses, name):
    """In minutes. A mould fits the presses of its tonnage; going to a lighter colour takes longer than to a darker."""
    rng, tonnages = np.random.default_rng(seed_of(name)), max(1, presses // 8)
    moulds, machines = [f"T{k + 1}" for k in range(orders // 7)], [f"P{k + 1}" for k in range(presses)]
    mould, colour = rng.integers(len(moulds), size=orders), rng.integers(len(_COLOURS), size=orders)
    work, speed = rng.integers(60, 600, orders), rng.choice((0.9, 1, 1.15), presses)
    fits = mould[:, None] % tonnages == np.arange(presses) % tonnages
    times = np.where(fits, np.rint(work[:, None] / speed), None).tolist()
    colour_change = {
        old: {new: 15 if dark > light else 40 for dark, new in enumerate(_COLOURS) if new != old}
        for light, old in enumerate(_COLOURS)
    }
    return sb.ParallelMachines(
        times,
        machines=machines,
        objective="total-tardiness",
        due=rng.integers(600, 1.1 * work.sum() / presses, orders),
        weights=rng.integers(1, 4, orders),
        families=[{"mould": moulds[own], "colour": _COLOURS[hue]} for own, hue in zip(mould, colour)],
        initial_families={press: {"mould": own, "colour": "natural"} for press, own in zip(machines, moulds)},
        attribute_setups={"mould": dict(zip(moulds, rng.choice((45, 75, 120), len(moulds)))), "colour": colour_change},
        capacities=dict.fromkeys(moulds, 1) | {"setters": max(1, presses // 7)},
        tools=moulds,
        needs=[{moulds[own]: 1} for own in mould],
        setup_needs={press: {"setters": 1} for press in machines},
    )


def moulding_plants(source):
    sizes = {
        f"{orders} orders on {presses} presses{source.tag}": (orders, presses)
        for orders, presses in ((150, 12), (2000, 40))
    }
    return {name: partial(moulding_plant, *size, name) for name, size in sizes.items()}
