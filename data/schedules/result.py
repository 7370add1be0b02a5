"""What a solve returns."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

from shopbound.data.display import result_html
from shopbound.data.instances.instance import Instance
from shopbound.data.numbers import Number
from shopbound.data.schedules.changeovers import Changeover, changeovers_of, in_sum
from shopbound.data.schedules.schedule import Schedule

Status = Literal["optimal", "feasible", "infeasible", "unknown"]
RESULT_FORMAT = 1


@dataclass(frozen=True, kw_only=True)
class Result:
    """A checked schedule and a proven bound, in the user's units.

    Attributes:
        status: `optimal` only if `bound` equals `objective`; `unknown` if there is neither a schedule nor a proof
            that none exists.
        objective: Computed from the schedule.
        bound: No schedule is better than this.
        sequence: The one order of the jobs that all machines keep, where the problem or the schedule has one.
        paths: For two machines with unit times, the runs of the sequence without idle time: a path cover of the
            agreement graph.
        guarantee: The objective is at most this many times the optimum.
        schedule_method: What found the schedule.
        bound_method: What proved the bound.
        bound_reason: Why no schedule is better than the bound, in a sentence with your names.
        details: Figures that only some methods report, such as node counts.
        notes: Anything else that the user should know about this run.
        history: (seconds, objective, bound) at the improvements.

    Examples:
        >>> result = sb.solve(sb.example("joinery"))
        >>> result.status, result.gap
        ('optimal', 0.0)
    """

    status: Status
    objective: Number | None
    bound: Number | None
    method: str
    seconds: float
    schedule: Schedule | None = field(repr=False)
    sequence: tuple[str, ...] | None = field(default=None, repr=False)
    paths: tuple[tuple[str, ...], ...] | None = field(default=None, repr=False)
    guarantee: float | None = None
    schedule_method: str | None = None
    bound_method: str | None = None
    bound_reason: str | None = field(default=None, repr=False)
    details: dict[str, Any] = field(default_factory=dict, repr=False)
    notes: tuple[str, ...] = field(default=(), repr=False)
    history: tuple[tuple[float, Number | None, Number | None], ...] = field(default=(), repr=False)
    instance: Instance | None = field(default=None, repr=False, compare=False)
    _certifier: Callable[[], dict[str, Any]] | None = field(default=None, repr=False, compare=False)

    def __post_init__(self) -> None:
        if self.schedule is not None and self.instance is not None:
            object.__setattr__(self, "schedule", self.schedule.dated(self.instance.calendar).labelled(self.instance))

    @property
    def gap(self) -> float | None:
        """(objective - bound) / |objective|, or None where that has no value."""
        if self.objective is None or self.bound is None:
            return None
        if self.objective == self.bound:
            return 0.0
        return abs(self.objective - self.bound) / abs(self.objective) if self.objective else None

    @cached_property
    def changeovers(self) -> tuple[Changeover, ...]:
        """The setups that take time, by machine. A result that was read from a file has no instance, and so none."""
        return changeovers_of(self.instance, self.schedule)

    @cached_property
    def certificate(self) -> dict[str, Any] | None:
        """A proof of the bound for `verify`, or of the best bound below it that has a short witness.

        It is made on first use, which may take some seconds. Only a result of `solve` with a bound has one.
        """
        return None if self._certifier is None else self._certifier()

    def revised(self, **fields: Any) -> "Result":
        """With these fields, and without the certificate, which is for the instance that was solved."""
        return replace(self, **fields, _certifier=None)

    def _repr_html_(self) -> str:
        return result_html(self, in_sum(self.instance, self.changeovers) if self.changeovers else None)

    def to_dict(self) -> dict[str, Any]:
        """The result as it stands in a JSON file."""
        optional = {
            "guarantee": self.guarantee,
            "schedule_method": self.schedule_method,
            "bound_method": self.bound_method,
            "bound_reason": self.bound_reason,
            "details": self.details,
            "notes": list(self.notes),
            "history": [list(point) for point in self.history],
            "sequence": list(self.sequence or ()),
            "paths": [list(path) for path in self.paths or ()],
        }
        return {
            "format": RESULT_FORMAT,
            "status": self.status,
            "objective": self.objective,
            "bound": self.bound,
            "gap": self.gap,
            "method": self.method,
            "seconds": self.seconds,
            **{key: value for key, value in optional.items() if value},
            "schedule": None if self.schedule is None else self.schedule.to_dicts(),
        }
