"""Recognising one stage, whatever class the instance has, and which of its machines are alike."""

from typing import Any

import numpy as np

from shopbound.data.instances.objectives import SUMS
from shopbound.data.instances.shops import Shop
from shopbound.data.numbers import Array

# The terms that add up over the jobs, or over the setups.
ADDITIVE_TERMS = (*SUMS, "total-earliness", "total-setup")
# The side constraints that tie one machine's schedule to another's.
TIES = ("conflicts", "precedence", "needs")


def one_stage(shop: Any) -> str | None:
    counts = np.diff(shop.steps.first)
    return None if counts.max() == 1 else "needs one stage: no job with more than one operation, and some with one"


def additive(shop: Any) -> str | None:
    is_additive = shop.objective_terms.keys() <= set(ADDITIVE_TERMS)
    return None if is_additive else "minimises sums over the jobs and the setups, not a maximum"


def has_ties(shop: Shop) -> bool:
    return any(name in TIES for name in shop.side_constraints)


def usable_options(shop: Shop) -> Array:
    """A fixed operation has only its own."""
    steps = shop.steps
    is_usable = ~np.isin(steps.owner, steps.owner[shop.fixed_options])
    is_usable[shop.fixed_options] = True
    return np.flatnonzero(is_usable)


def options_by_machine(shop: Shop) -> list[Array]:
    """The usable ones, in the order of the operations."""
    options = usable_options(shop)
    options = options[np.argsort(shop.steps.machine[options], kind="stable")]
    return np.split(options, np.searchsorted(shop.steps.machine[options], np.arange(1, len(shop.machines))))


def alike_machines(shop: Shop) -> list[list[int]]:
    """Those that can swap their schedules. A machine that no operation may use is in no list."""
    steps, owner, groups = shop.steps, shop.steps.owner, dict[tuple[Any, ...], list[int]]()
    calendars = ((shop.downtime_machines, shop.downtime_windows), (shop.break_machines, shop.break_windows))
    for machine, options in enumerate(options_by_machine(shop)):
        windows = (b"" if spans is None else spans[owners == machine].tobytes() for owners, spans in calendars)
        setups = shop.setup_lookup.kind_of(machine)
        key = (owner[options].tobytes(), steps.time[options].tobytes(), setups, shop.is_blocking[machine], *windows)
        if len(options):
            groups.setdefault(key, []).append(machine)
    return list(groups.values())
