"""A study of formulations: each on each of many instances, and the tables for a paper."""

import warnings
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from statistics import fmean
from typing import TYPE_CHECKING, Any

from shopbound.batches.batch import table_style
from shopbound.batches.runner import Source, bench, first_instance
from shopbound.batches.tables import render
from shopbound.batches.task import Row
from shopbound.data import InputError, Instance, Result
from shopbound.data.files.disk import PathLike, replacing
from shopbound.solvers.engine.registry import parse_method
from shopbound.solvers.engine.settings import DEFAULT_TIME_LIMIT
from shopbound.solvers.workbench.comparing import Comparison, compared, judged, labelled
from shopbound.solvers.workbench.entrants import COLUMNS, Entrant

if TYPE_CHECKING:
    from pandas import DataFrame

_MOST_SHOWN = 10


@dataclass(frozen=True, repr=False)
class Study(Comparison):
    """Formulations side by side, on one instance or many.

    Attributes:
        rows: Those of a `Comparison`, each also with its `instance`, `jobs` and `machines`. A run that failed has the
            status `error`, and its message under `error`.

    Examples:
        >>> study = sb.compare(sb.example("joinery"), ["p1"])
        >>> study.table()[["size", "model", "proofs"]].values.tolist()
        [['6 x 3', 'p1', 1]]
    """

    @property
    def failures(self) -> list[str]:
        return [f"{row['model']} failed on {row['instance']}: {row['error']}" for row in self.rows if "error" in row]

    def summary(self) -> list[dict[str, Any]]:
        """A line for each size, jobs x machines, and model. Its figures are means over the runs that have them.

        `lp_gap` is to the best objective of any model, and `gap` is what the run left. `proofs` counts the runs that
        the solver ended by itself, out of `runs`.
        """
        lines, order = defaultdict(list), list(dict.fromkeys(row["model"] for row in self.rows))
        for row in (row for row in self.rows if row["jobs"] is not None):
            lines[row["jobs"], row["machines"], order.index(row["model"])].append(row)
        return [
            {"size": f"{jobs} x {machines}", "model": order[model], "runs": len(rows)}
            | {key: _mean(rows, key) for key in ("variables", "binaries", "rows", "lp_gap", "nodes")}
            | {"proofs": sum(row["status"] in ("optimal", "infeasible") and "doubt" not in row for row in rows)}
            | {key: _mean(rows, key) for key in ("gap", "seconds")}
            for (jobs, machines, model), rows in sorted(lines.items())
        ]

    def table(self) -> "DataFrame":
        """The summary as a data frame. Its `attrs` have the `contradictions`."""
        from pandas import DataFrame

        frame = DataFrame(self.summary())
        frame.attrs["contradictions"] = list(self.contradictions)
        return frame

    def to_latex(self) -> str:
        """The summary as a `tabular`, with any contradictions in print below it."""
        return self._rendered("latex")

    def write_table(self, path: PathLike) -> None:
        """The format follows the file's ending: .txt, .csv, .md, .tex or .html."""
        content = self._rendered(table_style(path))
        with replacing(path) as draft:
            draft.write_text(content + "\n", encoding="utf-8")

    def _rendered(self, style: str) -> str:
        return render(self.summary(), style, self.remarks)

    @property
    def remarks(self) -> list[str]:
        """The first few contradictions and failures, as every table prints them."""
        return [*_first_few("CONTRADICTION", list(self.contradictions)), *_first_few("FAILED", self.failures)]

    @property
    def _is_of_one(self) -> bool:
        return len({row["instance"] for row in self.rows}) == 1 and not self.failures

    def __repr__(self) -> str:
        return super().__repr__() if self._is_of_one else self._rendered("text")

    def _repr_html_(self) -> str:
        return super()._repr_html_() if self._is_of_one else self._rendered("html")


def _first_few(heading: str, texts: list[str]) -> list[str]:
    more = [f"and {len(texts) - _MOST_SHOWN} more"] * (len(texts) > _MOST_SHOWN)
    return [f"{heading}: {text}" for text in (*texts[:_MOST_SHOWN], *more)]


def _mean(rows: list[Row], key: str) -> float | None:
    present = [row[key] for row in rows if row.get(key) is not None]
    return fmean(present) if present else None


def compare(
    instance: Instance | Mapping[str, Source] | Iterable[Source],
    models: Iterable[Any] | Mapping[str, Any] | None = None,
    *,
    solver: str = "highs",
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    threads: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    out: PathLike | None = None,
    read_options: Mapping[str, Any] | None = None,
    progress: bool = False,
) -> Study:
    """Builds each formulation for each instance, solves its LP, and then the model itself with one solver.

    One instance is done in this process, and our models start from one common schedule. Many, or any with `workers`,
    `scheduler` or `out`, run as a batch, in which no model is given a start. If the claims of two formulations cannot
    both be true, there is a warning, and every table says so.

    Args:
        instance: An instance; or many, as for `bench`.
        models: Names, with any options as in `p1:strengthen=true`, and functions that build a model for an instance. A
            mapping gives them labels. By default every model of ours that fits the first instance. For one instance a
            Pyomo model will do too. One of your own is checked if it is attached, or paired with its `rows_of`.
        solver: highs, cbc, or another that `solve_model` takes.
        time_limit: Seconds for each LP and each solve.
        threads: For each solve. By default the available cores up to 8, and in a batch 1.
        workers: As for `bench`.
        scheduler: As for `bench`.
        out: As for `bench`. A run is known by its label, so a changed builder needs a new label or a new file.
        read_options: As for `bench`.
        progress: As for `bench`.

    Returns:
        A row for each run, and the tables by size.

    Examples:
        >>> shops = {f"seed {seed}": sb.generate("flow-shop", jobs=4, machines=2, seed=seed) for seed in range(2)}
        >>> study = sb.compare(shops, {"theirs": "p1", "ours": sb.models.disjunctive}, workers=1)
        >>> study.table()["proofs"].tolist(), study.contradictions
        ([2, 2], ())
    """
    if isinstance(instance, Instance) and workers is None and scheduler is None and out is None:
        found = compared(instance, models, solver, time_limit, threads)
        size = {"instance": "instance 1", "jobs": len(instance.jobs), "machines": len(instance.machines)}
        study = Study(tuple(row | size for row in found.rows), found.contradictions)
    else:
        settings: dict[str, Any] = {"time_limit": time_limit, "threads": 1 if threads is None else threads}
        settings |= {"workers": workers, "scheduler": scheduler, "out": out, "read_options": read_options}
        settings["progress"] = progress
        study = _as_batch(list(instance) if isinstance(instance, Iterator) else instance, models, solver, settings)
    if study.remarks:
        warnings.warn("\n".join(study.remarks), stacklevel=2)
    return study


def _as_batch(instances: Any, models: Any, solver: str, settings: dict[str, Any]) -> Study:
    listed = labelled(models, lambda: first_instance(instances, settings["read_options"]))
    for label, given in listed:
        if isinstance(given, str):
            parse_method(given)
        elif not callable(given) or hasattr(given, "component"):
            raise InputError(f"in a batch {label!r} must be a model's name, or a function that builds one")
    runs = {f"{label} on {solver}": _Run(label, given, solver) for label, given in listed}
    by_instance = defaultdict[str, list[Row]](list)
    for row in bench(instances, runs, **settings).rows:
        by_instance[row["instance"]].append(_as_row(row, runs[row["method"]].label))
    contradictions = [f"on {name}, {text}" for name, rows in by_instance.items() for text in judged(rows)]
    return Study(tuple(row for rows in by_instance.values() for row in rows), tuple(contradictions))


@dataclass(frozen=True)
class _Run:
    """What travels to a worker. Its row lies in the result's details."""

    label: str
    given: str | Callable[[Instance], Any]
    solver: str

    def __call__(self, instance: Instance, *, time_limit: float | None, threads: int, seed: int) -> Result:
        row = Entrant(instance, self.label, self.given).row(self.solver, time_limit, threads, None)
        figures = {key: row[key] for key in ("status", "objective", "bound", "seconds")}
        return Result(method=self.label, schedule=None, details=row, **figures)


def _as_row(run: Row, label: str) -> Row:
    place = {"model": label, "instance": run["instance"], "jobs": run.get("jobs"), "machines": run.get("machines")}
    if run["status"] == "error":
        return dict.fromkeys(COLUMNS) | place | {"status": "error", "error": run["error"]}
    return dict.fromkeys(COLUMNS) | dict(run["details"]) | place
