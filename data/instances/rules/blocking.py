"""Machines without a buffer behind them: a job holds one until its next operation starts."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import compress
from typing import TYPE_CHECKING, Any

import numpy as np

from shopbound.data.errors import InputError, brief
from shopbound.data.instances.rules.common.record import Cause, Fields, Given, SideConstraint, stays_as_it_is
from shopbound.data.instances.rules.waits import require_routes
from shopbound.data.names import Names
from shopbound.data.numbers import is_list

if TYPE_CHECKING:
    from shopbound.data.instances.shops import Shop
    from shopbound.data.schedules.checker.timeline import Timeline


def _as_blocking(given: Any, machines: Names) -> bool | tuple[str, ...]:
    """True for all machines, False for none, and else their names."""
    if given is None or isinstance(given, bool | np.bool_):
        return bool(given)
    if not (is_list(given) or isinstance(given, str)):
        raise InputError(f"blocking must be true, false or a list of machines, not {brief(given)}")
    listed = {machines.position(machine, "blocking") for machine in (given if is_list(given) else [given])}
    if len(listed) in (0, len(machines)):
        return bool(listed)
    return tuple(machines.names[machine] for machine in sorted(listed))


def _parse(shop: Shop, given: Given) -> Fields:
    blocking = _as_blocking(given.values["blocking"], given.machines)
    if blocking:
        require_routes(shop)
    return {"blocking": blocking}


def _check(rows: Timeline) -> Iterator[str]:
    shop: Any = rows.instance
    if not shop.blocking:
        return
    before, after, _ = rows.successions()
    is_waiting = rows.start[after] >= rows.end[before] - rows.slack[before]
    for at in np.flatnonzero(is_waiting & (rows.start[after] < rows.leave[before] - rows.slack[after])):
        leaves = rows.time(rows.leave[before[at]])
        yield f"{rows.row_name(after[at])} starts while {rows.row_name(before[at])} holds the machine, until {leaves}"


def _causes(shop: Shop) -> Iterator[Cause]:
    for machine in compress(shop.machines, shop.is_blocking):
        yield Cause(machine, f"{machine!r} has no buffer behind it", machine)


BLOCKING = SideConstraint(
    name="blocking",
    words="blocking",
    can_forbid=True,
    key="blocking",
    form="list",
    parse=_parse,
    violation="blocking",
    check=_check,
    left=stays_as_it_is,
    causes=_causes,
    draw=lambda rng, shop: {"blocking": rng.permutation(shop.machines)[:2].tolist()},
)
