"""The public call `compare`."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from shopbound.data import InputError, Instance, Schedule, ScheduleError, check
from shopbound.data.display import html_table
from shopbound.solvers.engine.registry import methods, model_builder, parse_method
from shopbound.solvers.engine.settings import DEFAULT_TIME_LIMIT, new_run, seconds_of
from shopbound.solvers.solving import solve, solve_model
from shopbound.solvers.workbench.describing import describe
from shopbound.solvers.workbench.relaxing import relax

_COLUMNS = (
    "model",
    "variables",
    "binaries",
    "rows",
    "lp_bound",
    "lp_gap",
    "objective",
    "bound",
    "status",
    "nodes",
    "seconds",
)
# Every formulation starts from the same schedule, which this share of one time limit finds.
_START_SHARE, _MOST_START_SECONDS = 0.05, 1.0


@dataclass(frozen=True, repr=False)
class Comparison:
    """Formulations side by side.

    Attributes:
        rows: A mapping for each: model, variables, binaries, rows, lp_bound, lp_gap, objective, bound, status, nodes
            and seconds. `lp_gap` is the share by which the LP is below the best objective that any of them found.
            With a function that reads a schedule there is also `checked`: its objective, or the first rule it breaks.

    Examples:
        >>> sb.compare(sb.example("bakery"), ["ordering"]).rows[0]["status"]
        'optimal'
    """

    rows: tuple[dict[str, Any], ...]

    def cells(self) -> list[list[str]]:
        """The header and the rows, as they are shown."""

        def shown(column: str, value: Any) -> str:
            if not isinstance(value, float):
                return "-" if value is None else str(value)
            return f"{value:.1%}" if column == "lp_gap" else f"{value:.8g}"

        columns = [*_COLUMNS, *["checked"] * any("checked" in row for row in self.rows)]
        header = [column.replace("_", " ") for column in columns]
        return [header, *([shown(column, row.get(column)) for column in columns] for row in self.rows)]

    def __repr__(self) -> str:
        widths = [max(map(len, column)) for column in zip(*self.cells())]
        return "\n".join("  ".join(cell.rjust(width) for cell, width in zip(row, widths)) for row in self.cells())

    def _repr_html_(self) -> str:
        return html_table(self.cells()[0], self.cells()[1:])


def compare(
    instance: Instance,
    models: Iterable[str] | Mapping[str, Any] | None = None,
    *,
    solver: str = "highs",
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    threads: int | None = None,
) -> Comparison:
    """Builds each formulation, solves its LP, and then the model itself with one solver, from one common start.

    Args:
        instance: The instance.
        models: Names, with any options as in `p1:strengthen=true`. By default every model that fits. Or a mapping from
            labels to such names and to Pyomo models: ours, changed or not, or your own from scratch. Yours may come
            as a pair with a function that reads the schedule from it, which is then checked.
        solver: highs, cbc, or another that `solve_model` takes.
        time_limit: Seconds for each LP and each solve.
        threads: By default the available cores, up to 8.

    Returns:
        A table with a row for each model.

    Examples:
        >>> rows = sb.compare(sb.example("joinery"), ["p1", "p1:strengthen=true"]).rows
        >>> rows[0]["lp_bound"] < rows[1]["lp_bound"] <= rows[1]["objective"]
        True
    """
    if models is None:
        models = [entry.name for entry in methods(instance) if entry.build]
    if isinstance(models, Mapping):
        listed = list(models.items())
    else:
        listed = [
            (name if isinstance(name, str) else _label(name), name)
            for name in ([models] if isinstance(models, str) else models)
        ]
    entrants = [(str(label), _Entrant(instance, str(label), given)) for label, given in listed]
    seconds = min(_MOST_START_SECONDS, _START_SHARE * seconds_of(time_limit))
    start = solve(instance, time_limit=seconds, threads=threads).schedule
    rows: list[dict[str, Any]] = [
        {"model": label} | entrant.row(solver, time_limit, threads, start) for label, entrant in entrants
    ]
    best = min((row["objective"] for row in rows if row["objective"] is not None), default=None)
    for row in rows:
        if best is not None and row["lp_bound"] is not None:
            row["lp_gap"] = (best - row["lp_bound"]) / abs(best) if best else 0.0 if row["lp_bound"] == 0 else None
    return Comparison(tuple(rows))


def _label(given: Any) -> str:
    return str(getattr(given[0] if isinstance(given, tuple) else given, "name", "model"))


class _Entrant:
    """A model to compare. One of ours is built only when its turn comes, so that a single one is in memory."""

    def __init__(self, instance: Instance, label: str, given: Any) -> None:
        import pyomo.environ as pyo

        self._instance = instance
        pair: Any = given if isinstance(given, tuple) and len(given) == 2 else (given, None)
        self._model, self._reader = pair
        self._build = model_builder(instance, *parse_method(self._model)) if isinstance(self._model, str) else None
        if self._build is None and not isinstance(self._model, pyo.Block):
            raise InputError(f"{label!r} must be a model's name, a Pyomo model, or a pair of one and a function")
        own = getattr(self._model, "_shopbound", None)
        if own is not None and own.instance != instance:
            raise InputError(f"the model {label!r} was built for another instance")

    def row(self, solver: str, time_limit: float | None, threads: int | None, start: Schedule | None) -> dict[str, Any]:
        from shopbound.solvers.workbench.from_scratch import figures_of

        model = self._build() if self._build else self._model
        if hasattr(model, "_shopbound"):
            size, relaxed = describe(model), relax(model, "cbc" if solver == "cbc" else "highs", time_limit=time_limit)
            usable = None if vars(model)["_shopbound"].guarantee else start
            result = solve_model(model, solver, time_limit=time_limit, threads=threads, start=usable)
            counts = size.count("binary", "integer", "continuous"), size.count("binary"), size.count("row")
            figures: tuple[Any, ...] = (
                *counts,
                relaxed.bound if relaxed.status == "optimal" else None,
                None,
                result.objective,
            )
            figures += (result.bound, result.status, result.details.get("nodes"), result.seconds)
        else:
            figures = figures_of(model, new_run(self._instance, solver, time_limit, threads, 0, {}))
        row: dict[str, Any] = dict(zip(_COLUMNS[1:], figures))
        if self._reader is not None and row["objective"] is not None:
            try:
                row["checked"] = check(self._instance, self._reader(model))
            except ScheduleError as error:
                row["checked"], row["status"], row["objective"] = str(error.violations[0]), "invalid", None
        return row
