"""The family that a machine is set up for at time 0."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import compress
from typing import TYPE_CHECKING, Any

import numpy as np

from shopbound.data.errors import InputError, suggest
from shopbound.data.instances.rules.changeovers.families import as_family, copy_of
from shopbound.data.instances.rules.changeovers.setups import drawn_setups
from shopbound.data.instances.rules.common.record import Arguments, Cause, Fields, Given, SideConstraint
from shopbound.data.instances.rules.common.windows import as_table_rows

if TYPE_CHECKING:
    from numpy.random import Generator

    from shopbound.data.instances.shops import Shop
    from shopbound.data.schedules.checker.timeline import Timeline
    from shopbound.data.schedules.rest import Leftover


def _rows(given: Any) -> list[tuple[Any, ...]]:
    """A family may be a mapping of its attributes, which must not be unfolded."""
    listed = list(given.items()) if isinstance(given, Mapping) else given
    return [row for row in as_table_rows(listed, "initial families", ("machine", "family")) if row[1] is not None]


def _parse(shop: Shop, given: Given) -> Fields:
    rows = _rows(given.values["initial_families"])
    if not rows:
        return {}
    attributes, stated = copy_of(shop.family_attributes), dict[int, str]()
    for machine, family in rows:
        position = given.machines.position(machine, "an initial family")
        place = f"the initial family of {shop.machines[position]!r}"
        name = as_family(family, attributes, place)
        if stated.setdefault(position, name) != name:
            raise InputError(f"{place} is given twice: as {stated[position]!r} and as {name!r}")
    telling = {*shop.step_families, *attributes, *_with_setups(shop)}
    for position, name in stated.items():
        if name not in telling and name not in shop.named_in_setups and name not in shop.job_families:
            hint = suggest(name, sorted(telling))
            raise InputError(
                f"{shop.machines[position]!r} is set up for the family {name!r}, which no job has and no setup names; "
                + hint
            )
    # One whose setups are all 0 changes nothing. A file would not list those, and so could not name it.
    kept = {shop.machines[position]: name for position, name in sorted(stated.items()) if name in telling}
    return {"initial_families": kept, "family_attributes": attributes}


def _with_setups(shop: Shop) -> Iterator[str]:
    if shop.setup_tables is not None:
        yield from compress(shop.setup_families, np.ravel(shop.setup_tables.any(axis=(0, 2))))


def _check(rows: Timeline) -> Iterator[str]:
    shop: Any = rows.instance
    if not shop.initial_families:
        return
    first = np.flatnonzero(rows.layout.is_initial)
    machines, needed = rows.machine[first], rows.layout.setups[first]
    gap = rows.working_time(machines, rows.layout.initial_times[machines], rows.start[first])
    for at in np.flatnonzero((needed > 0) & (gap < needed - rows.slack[first])):
        family = shop.initial_families[shop.machines[machines[at]]]
        yield f"{rows.row_name(first[at])} needs a setup of {rows.time(needed[at])} from the initial family {family!r}"


def _left(rest: Leftover) -> Arguments:
    """A machine that has worked goes on from its last fact."""
    whole, used = rest.whole, rest.past.last_on_machine
    if not whole.initial_families:
        return {}
    telling = {*compress(whole.step_families, rest.is_kept), *whole.family_attributes, *_with_setups(whole)}
    unused = (name for machine, name in enumerate(whole.machines) if machine not in used)
    families = {name: family for name in unused if (family := whole.initial_families.get(name)) in telling}
    return {"initial_families": families}


def _causes(shop: Shop) -> Iterator[Cause]:
    for machine, family in shop.initial_families.items():
        yield Cause(machine, f"{machine!r} is set up for {family!r} at first", (machine, family))


def _drawn(rng: Generator, shop: Shop) -> Arguments:
    return drawn_setups(rng, shop) | {"initial_families": {name: f"F{rng.integers(1, 3)}" for name in shop.machines}}


INITIAL_FAMILIES = SideConstraint(
    name="initial_families",
    words="initial families",
    binds=lambda shop: shop.has_setups or shop.has_tools,
    can_forbid=False,
    key="initial_families",
    form="sheet",
    headers="initial families, initial family",
    columns=("machine", "family: initial family"),
    parse=_parse,
    time_fields=("initial_times",),
    dates=lambda shop: shop.initial_times,
    violation="setup",
    check=_check,
    left=_left,
    causes=_causes,
    draw=_drawn,
)
