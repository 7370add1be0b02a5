"""What the instance types share."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import FrozenInstanceError
from fractions import Fraction
from functools import cached_property, partial
from types import MappingProxyType
from typing import Any, ClassVar, Self

import numpy as np

from shopbound.data import limits
from shopbound.data.calendars.calendar import Calendar
from shopbound.data.display import MOST_COLUMNS, instance_html
from shopbound.data.errors import InputError, counted
from shopbound.data.instances.objectives import term_named, terms_of, text_of
from shopbound.data.instances.rules.common.record import SideConstraint
from shopbound.data.instances.side_constraints import OF_ALL_PROBLEMS, SIDE_CONSTRAINT, SIDE_CONSTRAINTS, job_columns
from shopbound.data.numbers import (
    Array,
    common_divisor,
    common_unit,
    denominator,
    frozen,
    in_units,
    plain_list,
    refuse_fractions,
)
from shopbound.data.three_fields import three_field_name


class Instance:
    """An immutable scheduling problem: the base of the shops, `ParallelMachines`, `Orders` and `FlexibleOrders`.

    Attributes:
        problem: The problem's name in files and on the command line.
        SPECIAL_CASE_OF: The problems whose methods it takes too.
        has_fractions: Whether a time may be any simple fraction, as work over a speed is.
        SOLVERS: The package within `shopbound.solvers` that has its methods.
        RECORDS: The side constraints that are checked and explained by their records.
        jobs, machines: The names, in the order of the arrays.
        objective: What is minimised: a name or, for a shop, a text like `3*total-tardiness + total-setup`.
        tie_breakers: The further objectives of a shop whose `objective` was given as a list.
        calendar: What the times mean: their unit, and the dates that they stand for.
        notes: What the reader of a file assumed or left unused.
        column_uses: What it took each column of a table for; `inspect` shows that.
        stated_dates: The dates that its file gave. They are written with it, and so outlast a change of calendar.

    Examples:
        >>> shop = sb.example("joinery")
        >>> shop.problem, shop.replace(objective="total-completion").objective
        ('flow-shop', 'total-completion')
    """

    problem: ClassVar[str]
    SPECIAL_CASE_OF: ClassVar[tuple[str, ...]] = ()
    has_fractions: ClassVar[bool] = False
    SOLVERS: ClassVar[str]
    RECORDS: ClassVar[tuple[SideConstraint, ...]] = OF_ALL_PROBLEMS
    jobs: tuple[str, ...]
    machines: tuple[str, ...]
    objective: str
    tie_breakers: tuple[str, ...] = ()
    release: Array
    weights: Array
    due: Array | None = None
    deadline: Array | None = None
    earliness_weights: Array | None = None
    preemptive: bool = False
    calendar: Calendar | None = None
    notes: tuple[str, ...] = ()
    column_uses: tuple[Any, ...] = ()
    stated_dates: Mapping[str, Any] = MappingProxyType({})

    ARGUMENTS: ClassVar[tuple[str, ...]]
    TIME_FIELDS: ClassVar[tuple[str, ...]]

    def replace(self, **changes: Any) -> Self:
        """A copy with some of the constructor's arguments changed."""
        return type(self)(**{**self.arguments(), **changes})

    def is_one_of(self, problems: Collection[str]) -> bool:
        """Whether it is one of these problems, or a special case of one."""
        return any(problem in problems for problem in (self.problem, *self.SPECIAL_CASE_OF))

    @property
    def three_field_name(self) -> str:
        """Machines, side constraints and objective, as in `P3|r_j|Σw_jT_j`."""
        return three_field_name(self)

    @property
    def objective_terms(self) -> Mapping[str, Fraction]:
        """The names in the objective, each with its factor."""
        return terms_of(self.objective)

    @property
    def ranking(self) -> tuple[str, ...]:
        """The objective, and those that break its ties."""
        return self.objective, *self.tie_breakers

    def ranks(self, *names: str) -> bool:
        """As `minimises`, for any objective in the ranking."""
        return any(name in terms_of(objective) for objective in self.ranking for name in names)

    @property
    def known_until(self) -> float:
        """Up to when the machines' and crews' own hours have been worked out. No schedule may end later."""
        return math.inf

    def minimises(self, *names: str) -> bool:
        """Whether any of these is the objective, or a part of it."""
        return any(name in self.objective_terms for name in names)

    def __setattr__(self, name: str, value: object) -> None:
        raise FrozenInstanceError(f"instances are immutable; use replace({name}=...)")

    def __delattr__(self, name: str) -> None:
        raise FrozenInstanceError("instances are immutable")

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.set_fields(**state)

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Instance) or type(other) is not type(self) or self.tie_breakers != other.tie_breakers:
            return False
        # A calendar that never closes only labels the times.
        closes = any(case.calendar and case.calendar.closes for case in (self, other))
        names = (name for name in self.ARGUMENTS if name != "labels" and (closes or name != "calendar"))
        return all(_same(getattr(self, name), getattr(other, name)) for name in names)

    def __hash__(self) -> int:
        return hash((self.problem, self.jobs, self.machines, self.objective))

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.description()})"

    def _repr_html_(self) -> str:
        return instance_html(self, *self._shown_times(), job_columns(self))

    def _shown_times(self) -> tuple[Sequence[str], Iterable[Sequence[Any]]]:
        """The headers and the cells that stand for each job's times in a notebook."""
        table: Any = self
        return self.machines[:MOST_COLUMNS], (
            [t or None for t in plain_list(row[:MOST_COLUMNS])] for row in table.times
        )

    def description(self) -> str:
        return ", ".join([counted(len(self.jobs), "job"), counted(len(self.machines), "machine"), *self._features()])

    def _features(self) -> list[str]:
        """The side constraints in use, in words."""
        counted_elsewhere = ("conflicts", "resources", "families", "family_attributes", "concurrent_setups")
        return [
            entry.words for entry in SIDE_CONSTRAINTS if entry.stated_in(self) and entry.name not in counted_elsewhere
        ]

    @cached_property
    def side_constraints(self) -> tuple[str, ...]:
        """The names of the side constraints that a method has to handle."""
        return tuple(entry.name for entry in SIDE_CONSTRAINTS if entry.stated_in(self) and entry.binds(self))

    def arguments(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.ARGUMENTS}

    def set_fields(self, **fields: Any) -> None:
        vars(self).update(
            {name: frozen(value) if isinstance(value, np.ndarray) else value for name, value in fields.items()}
        )

    def with_fields(self, **fields: Any) -> Self:
        """A copy with fields that the caller knows to be valid."""
        copy = object.__new__(type(self))
        kept = {
            name: value
            for name, value in vars(self).items()
            if not isinstance(getattr(type(self), name, None), cached_property)
        }
        copy.set_fields(**{**kept, **fields})
        return copy

    def time_arrays(self) -> dict[str, Array]:
        return {name: getattr(self, name) for name in self.TIME_FIELDS if getattr(self, name) is not None}

    @cached_property
    def resolution(self) -> Fraction:
        """The last decimal place that any time uses; a third of that if there are times like 0:20 in hours."""
        return Fraction(1, math.lcm(*map(denominator, self.time_arrays().values())))

    @cached_property
    def tick(self) -> Fraction:
        """The largest duration of which every time is a whole multiple."""
        return common_unit(self.time_arrays().values())

    @property
    def early_weights(self) -> Array:
        """What a unit of each job's earliness costs."""
        return self.weights if self.earliness_weights is None else self.earliness_weights

    def _weight_arrays(self) -> dict[str, Array]:
        counts_earliness = self.earliness_weights is not None and self.minimises("total-earliness")
        return {"weights": self.weights} | ({"earliness_weights": self.early_weights} if counts_earliness else {})

    @cached_property
    def weight_tick(self) -> Fraction:
        return common_unit(self._weight_arrays().values())

    @property
    def total_weight(self) -> float:
        """In the weights' own unit."""
        total = sum(weights.sum(dtype=float) for weights in self._weight_arrays().values())
        return float(total) / float(self.weight_tick)

    @property
    def objective_tick(self) -> Fraction:
        """One unit of the objective of `in_ticks()`, in the user's units."""
        return self.objective_unit(self.tick)

    def objective_unit(self, unit: Fraction) -> Fraction:
        """The same for `in_units_of(unit)`."""
        return common_divisor(self._term_units(unit).values())

    def whole_factors(self, unit: Fraction) -> dict[str, Fraction]:
        """The objective's factors if time counts in this unit, and the objective in `objective_unit`."""
        divisor = self.objective_unit(unit)
        return {name: worth / divisor for name, worth in self._term_units(unit).items()}

    def _term_units(self, unit: Fraction) -> dict[str, Fraction]:
        units = {}
        for name, factor in self.objective_terms.items():
            term = term_named(name)
            units[name] = factor * (self.weight_tick if term.is_weighted else 1) * (unit if term.counts_time else 1)
        return units

    def in_ticks(self) -> Self:
        """The same problem in the smallest integers, which is what the solvers work on."""
        return self.in_units_of(self.tick)

    def in_units_of(self, unit: Fraction) -> Self:
        """As `in_ticks`, in a unit that divides the tick."""
        factor = int(self.tick / unit)
        fields: dict[str, Any] = dict.fromkeys((*self.TIME_FIELDS, "earliness_weights", "calendar"))
        fields |= {name: in_units(values, self.tick) * factor for name, values in self.time_arrays().items()}
        fields |= {name: in_units(values, self.weight_tick) for name, values in self._weight_arrays().items()}
        return self.with_fields(**fields, objective=text_of(self.whole_factors(unit)), tie_breakers=())

    def _require_decimals(self) -> None:
        """A third is taken as exact only where the unit shows that it is minutes in hours, or the like."""
        for name, values in () if self.has_fractions else self.time_arrays().items():
            refuse_fractions(values, partial(self._place, name, values), allows_thirds=bool(self.calendar))
        for name, values in self._weight_arrays().items():
            refuse_fractions(values, partial(self._place, name, values))

    def _place(self, name: str, values: Array, cell: int) -> str:
        if name == "times":
            job, machine = divmod(cell, values.shape[1])
            return f"the time of job {self.jobs[job]!r} on machine {self.machines[machine]!r}"
        return f"the {SIDE_CONSTRAINT[name].key} of job {self.jobs[cell]!r}" if name in SIDE_CONSTRAINT else "a time"

    def require_range(self, span: float, total_weight: float = 1) -> None:
        """Refuses numbers that exact arithmetic on 64 bits could not hold. `span` bounds any sensible schedule."""
        self._require_decimals()
        dates = (np.abs(values[np.isfinite(values)]).max(initial=0) for values in self.time_arrays().values())
        steps = float(max(span, *dates)) / self.resolution
        if steps > limits.HORIZON_STEPS:
            raise InputError(
                f"the times add up to {steps:.2e} steps of {float(self.resolution):g}, above the limit of "
                f"{limits.HORIZON_STEPS:.0e}; round them or use a larger unit"
            )
        if 2 * steps * total_weight > limits.WEIGHTED_STEPS:
            raise InputError("the weights times the times are too large for exact sums; round them or use larger units")


def _same(first: Any, second: Any) -> bool:
    if isinstance(first, np.ndarray) or isinstance(second, np.ndarray):
        return np.array_equal(first, second)
    if isinstance(first, tuple) and first and isinstance(first[0], np.ndarray):
        return len(first) == len(second) and all(map(np.array_equal, first, second))
    return bool(first == second)
