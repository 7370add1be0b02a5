"""What there is to say about a side constraint, in one record. Everything else loops over these."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, Protocol

import numpy as np

from shopbound.data.calendars.calendar import Calendar
from shopbound.data.names import Names
from shopbound.data.numbers import Array, plain_list

if TYPE_CHECKING:
    from numpy.random import Generator

    from shopbound.data.instances.shops import Shop
    from shopbound.data.schedules.checker.timeline import Timeline
    from shopbound.data.schedules.rest import Leftover

# Attributes of a shop.
Fields = dict[str, Any]
# Keywords of its constructor.
Arguments = dict[str, Any]


class Given(NamedTuple):
    """What a constructor was called with."""

    values: Arguments
    jobs: Names
    machines: Names
    calendar: Calendar | None


class Cause(NamedTuple):
    """One entry of a side constraint that `explain` can try to do without: its short name, its words, and itself."""

    key: str
    text: str
    entry: Any


class Intervals(Protocol):
    """CP-SAT's model of a shop in ticks. `starts` and `ends` are by step, and `uses` has a literal for each option."""

    model: Any
    starts: list[Any]
    ends: list[Any]
    uses: dict[int, Any]

    def completion(self, job: int) -> Any: ...


def never(_: Any) -> bool:
    return False


def stays_as_it_is(_: "Leftover") -> Arguments:
    return {}


@dataclass(frozen=True, kw_only=True)
class SideConstraint:
    """Something that an instance may have besides its times.

    Attributes:
        name: The constructor's keyword, and the instance's attribute.
        words: Its name in messages.
        binding_words: Those for a method's refusal, if only one form of it binds.
        is_stated: Whether a value differs from the default.
        binds: Whether it then changes the instance's problem, so that a method has to handle it.
        can_forbid: Whether it can leave an instance without any schedule. If not, a job can always wait it out.

        key: Its key in JSON, and its column or setting in a table.
        form: A `number`, a `name` or a list of `names` for each job; a value for each of a job's `steps`; `pairs` of
            jobs; one `flag` or `list` for the instance; or a `sheet` of rows, which the constructor takes as tuples.
        holds: What its numbers are. A `release` or an `end` may be a date, and a `duration` has the table's unit. Among
            `steps`, a duration is for the gap after each operation.
        headers: Other headers that its column may have. A column of pairs is written under the first.
        columns: A sheet's columns, each with its other headers after a colon. Those with a # hold numbers.
        optional_columns: Those that a sheet may lack, or leave blank.
        as_json: A sheet's value as JSON holds it.

        parse: A shop's fields, from what was given. It may read those of the side constraints before it in the list.
        finish: Further fields, once all are parsed and the machines' own hours are known.
        time_fields: Those of its fields that hold times, and so are scaled to ticks.
        dates: The moments that it singles out. The horizon begins after the last of all.
        delay: The most idle time that it can force on a schedule after that. The horizon includes it.
        minds_early_ends: Whether it can break when an operation ends sooner; see `Shop.forbids_slivers`.

        violation: Its name in a `Violation`.
        check: A message for each place where a schedule breaks it.
        left: The arguments that state it in the shop that a past leaves. Without this, plans with facts are refused.
        causes: Its entries, for `explain`.
        with_only: The arguments that state only some of those. By default it is their list.
        constrain: Adds it to CP-SAT's model, if the network does not hold it. It must only remove schedules, since the
            bounds leave it out.
        draw: Arguments that give a shop with whole times a little of it, at random.
    """

    name: str
    words: str
    binding_words: str = ""
    is_stated: Callable[[Any], Any] = bool
    binds: Callable[[Any], Any] = lambda instance: True
    can_forbid: bool

    key: str
    form: Literal["number", "name", "names", "steps", "pairs", "flag", "list", "sheet"]
    holds: Literal["number", "duration", "release", "end"] = "number"
    headers: str = ""
    columns: tuple[str, ...] = ()
    optional_columns: tuple[str, ...] = ()
    as_json: Callable[[Any], Any] = dict

    parse: "Callable[[Shop, Given], Fields] | None" = None
    finish: "Callable[[Shop, Given], Fields] | None" = None
    time_fields: tuple[str, ...] = ()
    dates: "Callable[[Shop], Array | None]" = lambda shop: None
    delay: "Callable[[Shop], float]" = lambda shop: 0
    minds_early_ends: bool = False

    violation: str = ""
    check: "Callable[[Timeline], Iterator[str]] | None" = None
    left: "Callable[[Leftover], Arguments] | None" = None
    causes: "Callable[[Shop], Iterable[Cause]]" = lambda shop: ()
    with_only: "Callable[[Shop, list[Any]], Arguments] | None" = None
    constrain: "Callable[[Intervals, Shop], None] | None" = None
    draw: "Callable[[Generator, Shop], Arguments] | None" = None

    @property
    def is_date(self) -> bool:
        return self.holds in ("release", "end")

    @property
    def column_keys(self) -> list[str]:
        return [column.lstrip("#").partition(":")[0] for column in self.columns]

    def stated_in(self, instance: Any) -> bool:
        value = getattr(instance, self.name, None)
        return value is not None and bool(self.is_stated(value))

    def column(self, instance: Any) -> list[Any]:
        """Each job's value, with None where it has none."""
        values = getattr(instance, self.name)
        if self.form == "name":
            return [own if isinstance(own, str) else list(own) for own in values]
        if self.form == "steps":
            return list(values)
        if self.form == "names":
            return [list(names) or None for names in values]
        return [None if value == np.inf else value for value in plain_list(values)]

    def arguments_with(self, shop: "Shop", entries: list[Any]) -> Arguments:
        """For the entries of some of its `causes`."""
        return self.with_only(shop, entries) if self.with_only else {self.name: entries}
