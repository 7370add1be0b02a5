"""What an engine is asked, and what it answers."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple, Protocol

from shopbound.data import InputError
from shopbound.data.numbers import Array
from shopbound.solvers.engine import Budget

Ending = Literal["optimal", "infeasible", "unbounded", "stopped"]
# The solvers' names for "look only below this value", after which "infeasible" means "nothing better".
_CUTOFF = re.compile(r"cuto|cut_?(up|lo)|objective_bound|obj\w*lim|limits.*obj", re.IGNORECASE)
_TARGET = "objective_target"


# Two of the states in a basis, by HiGHS's numbers.
AT_LOWER, BASIC = 0, 1


class Basis(NamedTuple):
    columns: Array
    rows: Array


@dataclass(frozen=True)
class Outcome:
    """Why the solver stopped, apart from what it has: `values` and `bound` may be there in any case."""

    ending: Ending
    values: Array | None = None
    bound: float = -math.inf
    duals: Array | None = None
    nodes: int | None = None
    pivots: int | None = None


@dataclass(frozen=True)
class Tuning:
    """The user's wishes: the solver's own options by name, and whether it prints its log."""

    options: Mapping[str, Any] = field(default_factory=dict)
    log: bool = False

    @property
    def cutoff(self) -> float | None:
        """The solver's word holds only for solutions better than this."""
        return next((_number(name, value) for name, value in self.options.items() if _CUTOFF.search(name)), None)

    def converted(self, convert: Callable[[float], float]) -> "Tuning":
        """For a program whose objective is the user's turned, shifted or scaled."""
        values = {
            name: convert(_number(name, value))
            for name, value in self.options.items()
            if name == _TARGET or _CUTOFF.search(name)
        }
        return replace(self, options={**self.options, **values})


def _number(name: str, value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        raise InputError(f"the option {name} takes a value of the objective, not {value!r}") from None


UNTUNED = Tuning()


@dataclass(frozen=True)
class Request:
    """One call of an engine. It may stop once its bound is within `gap` of its solution."""

    budget: Budget
    threads: int
    seed: int
    gap: float
    start: Array | None
    on_solution: Callable[[Array], object]
    on_bound: Callable[[float], object]
    tuning: Tuning = UNTUNED


class Engine(Protocol):
    def add_rows(self, matrix: Any, lower: Array, upper: Array) -> None: ...

    def keep_rows(self, keep: Array) -> None: ...

    def basis(self) -> Basis | None: ...

    def start_from(self, basis: Basis) -> None: ...

    def solve(self, request: Request) -> Outcome: ...
