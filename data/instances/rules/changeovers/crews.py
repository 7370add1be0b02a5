"""The units of pools that a machine's setups hold while they work. The check of the pools counts them."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from shopbound.data.errors import InputError
from shopbound.data.instances.rules.changeovers.setups import drawn_setups
from shopbound.data.instances.rules.common.record import Arguments, Cause, Fields, Given, SideConstraint, stays_as_it_is
from shopbound.data.instances.rules.common.windows import as_table_rows, flattened
from shopbound.data.instances.rules.pools import needed_units

if TYPE_CHECKING:
    from numpy.random import Generator

    from shopbound.data.instances.shops import Shop

SETTERS = "setters"


def _parse(shop: Shop, given: Given) -> Fields:
    needs: dict[int, dict[str, int]] = {}
    for machine, pool, stated in as_table_rows(
        given.values["setup_needs"], "setup needs", ("machine", "pool", "units")
    ):
        position = given.machines.position(machine, "a setup need")
        subject = f"a setup on {shop.machines[position]!r}"
        units = needed_units(subject, pool, stated, shop.capacities)
        if needs.setdefault(position, {}).setdefault(str(pool), units) != units:
            raise InputError(f"what {subject} needs of {str(pool)!r} is given twice, with different units")
    listed = ((position, {pool: units for pool, units in own.items() if units}) for position, own in needs.items())
    return {"setup_needs": {shop.machines[position]: own for position, own in sorted(listed) if own}}


def _causes(shop: Shop) -> Iterator[Cause]:
    for machine, pool, units in flattened(shop.setup_needs):
        text = f"a setup on {machine!r} needs {units} of {pool!r}, which has {shop.capacities[pool]}"
        yield Cause(f"{machine},{pool}", text, (machine, pool, units))


def _drawn(rng: Generator, shop: Shop) -> Arguments:
    needs = {machine: {SETTERS: 1} for machine in shop.machines}
    return drawn_setups(rng, shop) | {"capacities": {**shop.capacities, SETTERS: 1}, "setup_needs": needs}


SETUP_NEEDS = SideConstraint(
    name="setup_needs",
    words="setup needs",
    binds=lambda shop: shop.setup_need_table is not None,
    can_forbid=False,
    key="setup_needs",
    form="sheet",
    headers="setup needs, setup crews",
    columns=("machine", "pool: resource, crew", "#units: needs, number"),
    parse=_parse,
    left=stays_as_it_is,
    causes=_causes,
    draw=_drawn,
)
