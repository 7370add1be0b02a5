"""Pools that are mounted, such as moulds. `layout.py` says for how long, and the check of the pools counts that."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from shopbound.data.errors import InputError, brief
from shopbound.data.instances.rules.changeovers.setups import drawn_setups
from shopbound.data.instances.rules.common.record import Arguments, Cause, Fields, Given, SideConstraint, stays_as_it_is
from shopbound.data.instances.rules.pools import require_pool
from shopbound.data.numbers import Array, is_list

if TYPE_CHECKING:
    from numpy.random import Generator

    from shopbound.data.instances.shops import Shop

# Whether a tool is on a machine before its first operation: never, if that has the initial family, or in any case.
NOT_MOUNTED, WITH_ITS_FAMILY, MOUNTED = range(3)


def initial_mounts(shop: Shop) -> Array:
    """By machine and pool. An initial family that has a tool as the value of an attribute says that it is there."""
    mounts = np.full((len(shop.machines), len(shop.capacities)), NOT_MOUNTED)
    for machine, name in enumerate(shop.machines):
        if (family := shop.initial_families.get(name)) is not None:
            is_named = np.isin(list(shop.capacities), list(shop.family_attributes.get(family, {}).values()))
            mounts[machine, shop.is_tool] = np.where(is_named, MOUNTED, WITH_ITS_FAMILY)[shop.is_tool]
    return mounts


def _parse(shop: Shop, given: Given) -> Fields:
    stated = given.values["tools"]
    if stated is None:
        return {}
    if not (is_list(stated) or isinstance(stated, str)):
        raise InputError(f"the tools must be a list of resources, not {brief(stated)}")
    names = set()
    for tool in [stated] if isinstance(stated, str) else stated:
        require_pool(tool, shop.capacities, "the tools name")
        names.add(str(tool))
    for machine, needs in shop.setup_needs.items():
        for tool in sorted(names.intersection(needs)):
            raise InputError(f"a setup on {machine!r} needs the tool {tool!r}; only an operation can mount a tool")
    return {"tools": tuple(pool for pool in shop.capacities if pool in names)}


def _causes(shop: Shop) -> Iterator[Cause]:
    for tool in shop.tools:
        yield Cause(tool, f"{tool!r} is held during setups, and between operations that follow each other", tool)


def _drawn(rng: Generator, shop: Shop) -> Arguments:
    """Each of two families has a mould."""
    drawn, moulds = drawn_setups(rng, shop), {"T1": 1, "T2": 1}
    needs = [{family.replace("F", "T"): 1} for family in drawn["families"]]
    return drawn | {"capacities": moulds, "needs": needs, "tools": list(moulds)}


TOOLS = SideConstraint(
    name="tools",
    words="tools",
    binds=lambda shop: shop.has_tools,
    can_forbid=True,  # A tool that stays on one machine may be needed on another in between.
    key="tools",
    form="list",
    parse=_parse,
    left=stays_as_it_is,
    causes=_causes,
    draw=_drawn,
)
