"""The family of each job or of each of its operations, and the attributes of families, such as mould and colour."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import compress, pairwise
from typing import TYPE_CHECKING, Any

from shopbound.data.errors import InputError, brief, counted
from shopbound.data.instances.rules.common.per_job import by_position
from shopbound.data.instances.rules.common.record import Arguments, Fields, Given, SideConstraint, never, stays_as_it_is
from shopbound.data.instances.rules.common.windows import as_table_rows
from shopbound.data.names import as_name
from shopbound.data.numbers import is_list

if TYPE_CHECKING:
    from numpy.random import Generator

    from shopbound.data.instances.shops import Shop
    from shopbound.data.schedules.rest import Leftover

# By family and attribute, the value.
Attributes = dict[str, dict[str, str]]
# Among the attributes that stand for a family, this key gives its name.
NAME = "name"


def as_family(given: Any, known: Attributes, place: str) -> str:
    """A family's name. It may be given by its attributes, which are then added to those that are `known`."""
    if not isinstance(given, Mapping):
        return as_name(given, place)
    values = {
        as_name(attribute, f"an attribute in {place}"): as_name(value, f"the {attribute} in {place}")
        for attribute, value in given.items()
        if value is not None
    }
    if not values:
        raise InputError(f"{place} has no attributes; give its name, or values like {{'colour': 'red'}}")
    name = values.pop(NAME, None) or ", ".join(f"{attribute} {value}" for attribute, value in sorted(values.items()))
    for attribute, value in values.items():
        _note_value(known, name, attribute, value)
    return name


def copy_of(attributes: Mapping[str, Mapping[str, str]]) -> Attributes:
    return {family: dict(values) for family, values in attributes.items()}


def _note_value(known: Attributes, family: str, attribute: str, value: str) -> None:
    earlier = known.setdefault(family, {}).setdefault(attribute, value)
    if earlier != value:
        raise InputError(f"the family {family!r} has two values of {attribute!r}: {earlier!r} and {value!r}")


def _parse_attributes(shop: Shop, given: Given) -> Fields:
    known: Attributes = {}
    rows = as_table_rows(given.values["family_attributes"], "family attributes", ("family", "attribute", "value"))
    for family, attribute, value in (row for row in rows if row[2] is not None):
        name = as_name(family, "a family with attributes")
        own = as_name(attribute, f"an attribute of the family {name!r}")
        _note_value(known, name, own, as_name(value, f"the {own} of the family {name!r}"))
    return {"family_attributes": known}


def drawn_attributes(rng: Generator, shop: Shop) -> Arguments:
    """Each job is a family, and the first two differ in all attributes."""
    values = rng.integers(2, size=(len(shop.jobs), 2))
    values[1:2] = 1 - values[0]
    listed = ({"mould": f"T{mould + 1}", "colour": ("white", "red")[colour]} for mould, colour in values)
    return {"family_attributes": dict(zip(shop.jobs, listed))}


FAMILY_ATTRIBUTES = SideConstraint(
    name="family_attributes",
    words="family attributes",
    binds=never,  # They act through the setups by attribute.
    can_forbid=False,
    key="family_attributes",
    form="sheet",
    headers="family attributes",
    columns=("family: job, product, article", "attribute", "value"),
    parse=_parse_attributes,
    left=stays_as_it_is,
    draw=drawn_attributes,
)


def _parse_families(shop: Shop, given: Given) -> Fields:
    """A job whose operations all have one family has just its name."""
    if given.values["families"] is None:
        return {"families": None}
    known, families = copy_of(shop.family_attributes), list[str | tuple[str, ...]]()
    for job, entry in enumerate(by_position(given.values["families"], given.jobs, "families")):
        name, is_listed = shop.jobs[job], is_list(entry) and not isinstance(entry, Mapping)
        entries = _of_operations(list(entry), shop, job) if is_listed else [entry]
        own = [name if one is None else as_family(one, known, f"the family of job {name!r}") for one in entries]
        families.append(tuple(own) if len(set(own)) > 1 else own[0])
    return {"families": None if tuple(families) == shop.jobs else tuple(families), "family_attributes": known}


def _of_operations(entries: list[Any], shop: Shop, job: int) -> list[Any]:
    """The list may have entries for the steps of time 0 too. A job without work keeps its first."""
    first, last = shop.steps.first[job : job + 2]
    if len(entries) == last - first:
        return entries or [None]
    if len(entries) != shop.listed_steps[job]:
        count = counted(last - first, "operation")
        raise InputError(f"job {shop.jobs[job]!r} has {count}, but its list of families is {brief(entries)}")
    return [entries[place] for place in shop.steps.listed_places(first, last)] or entries[:1]


def _families_left(rest: Leftover) -> Arguments:
    whole, names = rest.whole, rest.whole.step_families
    kept = (list(compress(names[a:b], rest.is_kept[a:b])) for a, b in pairwise(whole.steps.first.tolist()))
    families = [own or first for own, first in zip(kept, whole.job_families)]
    return {"families": families + [rest.past.family_of(stub.fact) for stub in rest.stubs.anchors]}


def drawn_families(rng: Generator, shop: Shop) -> Arguments:
    return {"families": [f"F{place % 2 + 1}" for place in rng.permutation(len(shop.jobs))]}


def _drawn_step_families(rng: Generator, shop: Shop) -> Arguments:
    names = [f"F{place % 2 + 1}" for place in rng.permutation(len(shop.steps.job))]
    return {"families": [names[first:last] for first, last in pairwise(shop.steps.first.tolist())]}


FAMILIES = SideConstraint(
    name="families",
    words="families",
    binding_words="a family for each operation",
    binds=lambda shop: shop.has_setups and shop.has_step_families,  # One for each job acts through the setups.
    can_forbid=False,
    key="family",
    form="name",
    headers="product family, setup family, familie",
    parse=_parse_families,
    left=_families_left,
    draw=_drawn_step_families,
)
