"""Setups by attribute: a changeover is the mould's plus the colour's, or the longer of the two."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from shopbound.data.errors import InputError, brief, suggest
from shopbound.data.instances.rules.changeovers.families import drawn_attributes
from shopbound.data.instances.rules.common.record import Arguments, Fields, Given, SideConstraint, never, stays_as_it_is
from shopbound.data.names import Names, as_name
from shopbound.data.numbers import Number, as_flag, as_numbers, is_list, plain_list

if TYPE_CHECKING:
    from numpy.random import Generator

    from shopbound.data.instances.shops import Shop


class AttributeSetup(NamedTuple):
    """The time for a change of one attribute. None stands for any other value, and for every machine."""

    attribute: str
    before: str | None
    after: str | None
    time: Number
    machine: str | None = None


class Change(NamedTuple):
    """The same without its time, which a shop keeps in an array so that it can be scaled."""

    attribute: str
    before: str | None
    after: str | None
    machine: str | None

    def __str__(self) -> str:
        words = {"from": self.before, "to": self.after, "on": self.machine}
        details = "".join(f" {word} {name!r}" for word, name in words.items() if name is not None)
        return f"the setup for a change of {self.attribute!r}{details}"


def listed_setups(shop: Shop) -> tuple[AttributeSetup, ...]:
    times = [] if shop.attribute_times is None else plain_list(shop.attribute_times)
    rows = zip(shop.attribute_changes, times)
    return tuple(AttributeSetup(own.attribute, own.before, own.after, time, own.machine) for own, time in rows)


def attributes_in(given: Any) -> tuple[str, ...]:
    """Those that these setups name."""
    return tuple(dict.fromkeys(str(row.attribute) for row in _stated_rows(given)))


def _stated_rows(given: Any) -> Iterator[AttributeSetup]:
    """From rows, or by attribute: a time for any change, one for each new value, or a table by both values."""
    if isinstance(given, Mapping):
        for attribute, times in given.items():
            yield from _rows_of_attribute(attribute, times)
    elif is_list(given):
        yield from map(_as_row, given)
    elif given is not None:
        raise InputError(f"the setups by attribute must be like {{'mould': 45}}, or rows, not {brief(given)}")


def _rows_of_attribute(attribute: Any, times: Any) -> Iterator[AttributeSetup]:
    if not isinstance(times, Mapping):
        yield AttributeSetup(attribute, None, None, times)
        return
    for value, inner in times.items():
        if isinstance(inner, Mapping):
            yield from (AttributeSetup(attribute, value, after, time) for after, time in inner.items())
        else:
            yield AttributeSetup(attribute, None, value, inner)


def _as_row(row: Any) -> AttributeSetup:
    fields = AttributeSetup._fields
    if isinstance(row, Mapping):
        for key in (key for key in row if key not in fields):
            raise InputError(f"a setup by attribute has an unknown key {brief(key)}; {suggest(key, fields)}")
        row = [row.get(key) for key in fields]
    cells = list(row) if is_list(row) else []
    if len(cells) not in (len(fields) - 1, len(fields)):
        raise InputError(f"each setup by attribute must give {', '.join(fields)}; one gives {brief(row)}")
    return AttributeSetup(*cells)


def _change_of(row: AttributeSetup, machines: Names, attributes: list[str]) -> Change:
    attribute = as_name(row.attribute, "the attribute of a setup")
    if attribute not in attributes:
        hint = suggest(attribute, attributes) if attributes else "give the values under `family_attributes`"
        raise InputError(f"a setup is for the attribute {attribute!r}, which no family has; {hint}")
    before, after = (None if own is None else as_name(own, f"a value of {attribute!r}") for own in row[1:3])
    machine = None if row.machine is None else machines.names[machines.position(row.machine, "a setup")]
    change = Change(attribute, before, after, machine)
    if before is not None and after is None:
        raise InputError(f"{change} must also say to which value")
    return change


def _parse(shop: Shop, given: Given) -> Fields:
    """It comes after the initial families, which may bring attributes."""
    rows = list(_stated_rows(given.values["attribute_setups"]))
    if not rows:
        return {}
    attributes = list(dict.fromkeys(name for values in shop.family_attributes.values() for name in values))
    changes = [_change_of(row, given.machines, attributes) for row in rows]
    times = as_numbers([row.time for row in rows], lambda at: str(changes[at]))
    first_row: dict[Change, int] = {}
    for at, change in enumerate(changes):
        if times[first_row.setdefault(change, at)] != times[at]:
            raise InputError(f"{change} is given twice, with different times")
    return {"attribute_changes": tuple(first_row), "attribute_times": times[list(first_row.values())]}


def _as_json(rows: tuple[AttributeSetup, ...]) -> list[dict[str, Any]]:
    return [{key: cell for key, cell in row._asdict().items() if cell is not None} for row in rows]


def _drawn(rng: Generator, shop: Shop) -> Arguments:
    mould, lighter, darker, own = rng.integers(1, 4, 4).tolist()
    rows = [("mould", None, None, mould), ("colour", "red", "white", lighter), ("colour", None, "red", darker)]
    return drawn_attributes(rng, shop) | {"attribute_setups": [*rows, ("mould", None, "T1", own, shop.machines[0])]}


ATTRIBUTE_SETUPS = SideConstraint(
    name="attribute_setups",
    words="setups by attribute",
    binds=never,  # To a method they are setups like any other.
    can_forbid=False,
    key="attribute_setups",
    form="sheet",
    headers="attribute setups, setups by attribute",
    columns=(
        "attribute",
        "before: from, previous",
        "after: to, next",
        "#time: setup, setup time, changeover",
        "machine",
    ),
    optional_columns=("before", "after", "machine"),
    as_json=_as_json,
    parse=_parse,
    time_fields=("attribute_times",),
    left=stays_as_it_is,
    draw=_drawn,
)


def _parse_concurrent(shop: Shop, given: Given) -> Fields:
    stated = given.values["concurrent_setups"]
    return {"concurrent_setups": stated is not None and as_flag(stated, "concurrent_setups")}


CONCURRENT_SETUPS = SideConstraint(
    name="concurrent_setups",
    words="concurrent setups",
    binds=never,
    can_forbid=False,
    key="concurrent_setups",
    form="flag",
    parse=_parse_concurrent,
    left=stays_as_it_is,
    draw=lambda rng, shop: _drawn(rng, shop) | {"concurrent_setups": True},
)
