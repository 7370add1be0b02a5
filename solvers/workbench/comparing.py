"""The public call `compare` for one instance, and what the rows of an instance say of each other."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from shopbound.data import InputError, Instance
from shopbound.data.display import html_table, text_table
from shopbound.solvers.engine.registry import methods
from shopbound.solvers.engine.settings import DEFAULT_TIME_LIMIT, seconds_of
from shopbound.solvers.solving import solve
from shopbound.solvers.workbench.entrants import COLUMNS, Entrant

# Every formulation starts from the same schedule, which this share of one time limit finds.
_START_SHARE, _MOST_START_SECONDS = 0.05, 1.0
# Two values that differ by less than this share are the same.
_TOLERANCE = 1e-9


@dataclass(frozen=True, repr=False)
class Comparison:
    """Formulations side by side.

    Attributes:
        rows: A mapping for each: model, variables, binaries, rows, lp_bound, lp_gap, objective, bound, gap, status,
            nodes and seconds. `lp_gap` is the share by which the LP is below the best objective that any of them found.
            With a function that reads a schedule there is also `checked`: its objective, or what it breaks first.
            `doubt` says why the solver's word was no proof, so that `auto` was asked for one.
        contradictions: The claims that cannot all be true if the formulations state one problem.

    Examples:
        >>> sb.compare(sb.example("bakery"), ["ordering"]).rows[0]["status"]
        'optimal'
    """

    rows: tuple[dict[str, Any], ...]
    contradictions: tuple[str, ...] = ()

    def cells(self) -> list[list[str]]:
        """The header and the rows, as they are shown."""

        def shown(column: str, value: Any) -> str:
            if not isinstance(value, float):
                return "-" if value is None else str(value)
            return f"{value:.1%}" if column == "lp_gap" else f"{value:.8g}"

        columns = [*COLUMNS, *["checked"] * any("checked" in row for row in self.rows)]
        header = [column.replace("_", " ") for column in columns]
        return [header, *([shown(column, row.get(column)) for column in columns] for row in self.rows)]

    def __repr__(self) -> str:
        return "\n".join([text_table(self.cells()), *_loudly(self.contradictions)])

    def _repr_html_(self) -> str:
        return html_table(self.cells()[0], self.cells()[1:], " ".join(_loudly(self.contradictions)))


def _loudly(contradictions: Iterable[str]) -> list[str]:
    return [f"CONTRADICTION: {text}" for text in contradictions]


def compare(
    instance: Instance,
    models: Iterable[Any] | Mapping[str, Any] | None = None,
    *,
    solver: str = "highs",
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    threads: int | None = None,
) -> Comparison:
    """What `shopbound.compare` does for one instance.

    Args:
        instance: The instance.
        models: As for `shopbound.compare`.
        solver: highs, cbc, or another that `solve_model` takes.
        time_limit: Seconds for each LP and each solve.
        threads: By default the available cores, up to 8.

    Returns:
        A table with a row for each model.

    Examples:
        >>> rows = sb.solvers.compare(sb.example("joinery"), ["p1", "p1:strengthen=true"]).rows
        >>> rows[0]["lp_bound"] < rows[1]["lp_bound"] <= rows[1]["objective"]
        True
    """
    found = compared(instance, models, solver, time_limit, threads)
    if found.contradictions:
        warnings.warn("\n".join(_loudly(found.contradictions)), stacklevel=2)
    return found


def compared(instance: Instance, models: Any, solver: str, time_limit: float | None, threads: int | None) -> Comparison:
    entrants = [Entrant(instance, label, given) for label, given in labelled(models, lambda: instance)]
    seconds = min(_MOST_START_SECONDS, _START_SHARE * seconds_of(time_limit))
    start = solve(instance, time_limit=seconds, threads=threads).schedule
    rows = [entrant.row(solver, time_limit, threads, start) for entrant in entrants]
    contradictions = tuple(judged(rows))
    return Comparison(tuple(rows), contradictions)


def labelled(models: Any, instance: Callable[[], Instance]) -> list[tuple[str, Any]]:
    """By default, all of ours that fit the instance."""
    if models is None:
        models = [entry.name for entry in methods(instance()) if entry.build]
    if isinstance(models, Mapping):
        return [(str(label), given) for label, given in models.items()]
    is_one = isinstance(models, str) or callable(models)
    if not is_one and not isinstance(models, Iterable):
        raise InputError("expected the models as a list, or as a mapping from labels")
    listed = dict[str, Any]()
    for given in [models] if is_one else models:
        named = given[0] if isinstance(given, tuple) else given
        label = (
            named
            if isinstance(named, str)
            else str(getattr(named, "__name__", None) or getattr(named, "name", "model"))
        )
        listed[f"{label} {len(listed) + 1}" if label in listed else label] = given
    return list(listed.items())


def judged(rows: list[dict[str, Any]]) -> list[str]:
    """For the rows of one instance: fills in each `lp_gap`, and returns the contradictions."""
    for row in rows:
        sign, lp_bound = _sign(row), row["lp_bound"]
        values = [sign * own["objective"] for own in rows if own["objective"] is not None and _sign(own) == sign]
        if values and lp_bound is not None:
            best = min(values)
            row["lp_gap"] = (best - sign * lp_bound) / abs(best) if best else 0.0 if lp_bound == 0 else None
    return list(_contradictions(rows))


def _sign(row: dict[str, Any]) -> int:
    return -1 if row.get("maximises") else 1


def _contradictions(rows: list[dict[str, Any]]) -> Iterator[str]:
    """Each model's claim beside the best solution that refutes it."""
    for row in (row for row in rows if row["status"] == "invalid"):
        yield f"the solution of {row['model']} is no schedule: {row['checked']}"
    said = set[str]()
    solved = sorted(
        (row for row in rows if row["objective"] is not None), key=lambda row: _sign(row) * row["objective"]
    )
    for row, other in ((row, other) for row in rows for other in solved if row is not other):
        value, sign = other["objective"], _sign(row)
        bound = max((sign * row[key] for key in ("bound", "lp_bound") if row[key] is not None), default=None)
        if row["model"] in said or sign != _sign(other):
            continue
        if row["status"] == "infeasible":
            yield f"{row['model']} has no solution, but {other['model']} has one of {value}"
        elif bound is not None and bound > sign * value + _TOLERANCE * max(1, abs(value)):
            claim = f"{row['model']} proves that nothing is better than {sign * bound}"
            yield f"{claim}, but {other['model']} has a solution of {value}"
        said.add(row["model"])
