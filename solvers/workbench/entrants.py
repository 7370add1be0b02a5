"""One formulation on one instance: its size, its LP and its result."""

from functools import partial
from typing import Any

from shopbound.data import InputError, Instance, Schedule, ScheduleError, check
from shopbound.solvers.engine.registry import model_builder, parse_method
from shopbound.solvers.engine.settings import new_run
from shopbound.solvers.from_scratch.attaching import attachment_of, instance_of
from shopbound.solvers.workbench.describing import families_of
from shopbound.solvers.workbench.relaxing import relax

COLUMNS = (
    *("model", "variables", "binaries", "rows", "lp_bound", "lp_gap"),
    *("objective", "bound", "status", "nodes", "seconds"),
)


class Entrant:
    """A model to compare. It is built only when its turn comes, so that a single one is in memory."""

    def __init__(self, instance: Instance, label: str, given: Any) -> None:
        self._instance, self._label, self._given = instance, label, given
        first, _ = _as_pair(given)
        self._build: Any = None
        if isinstance(first, str):
            self._build = model_builder(instance, *parse_method(first))
        elif callable(first) and not hasattr(first, "component"):
            self._build = partial(first, instance)
        else:
            self._require_model(first)

    def _require_model(self, model: Any) -> None:
        import pyomo.environ as pyo

        if not isinstance(model, pyo.Block):
            raise InputError(
                f"{self._label!r} must be a model's name, a Pyomo model, a function that returns one, "
                "or a pair of a model and a function"
            )
        if instance_of(model) not in (None, self._instance):
            raise InputError(f"the model {self._label!r} was built for another instance")

    def _model_and_reader(self) -> tuple[Any, Any]:
        model, reader = _as_pair(self._given)
        if self._build:
            model, own = _as_pair(self._build())
            self._require_model(model)
            reader = reader or own
        attachment = attachment_of(model)
        return model, reader or (attachment and attachment.rows_of)

    def row(self, solver: str, time_limit: float | None, threads: int | None, start: Schedule | None) -> dict[str, Any]:
        """Its `lp_gap` is left to those who know the other models' objectives."""
        from shopbound.models.formulation import formulation_of
        from shopbound.solvers.backends.engine import UNTUNED
        from shopbound.solvers.backends.pyomo_logic import as_linear_rows
        from shopbound.solvers.backends.pyomo_reading import only_objective
        from shopbound.solvers.changed_models.solving import solve_as_it_stands
        from shopbound.solvers.from_scratch.solving import steering_of

        model, reader = self._model_and_reader()
        formulation, relaxed = (
            formulation_of(model),
            relax(model, "cbc" if solver == "cbc" else "highs", time_limit=time_limit),
        )
        with as_linear_rows(model):
            families, sense = families_of(model, {}), int(only_objective(model).sense)
        counts = {
            kind: sum(own.count for own in families if own.kind == kind)
            for kind in ("binary", "integer", "continuous", "row")
        }
        usable = None if formulation.guarantee or formulation.is_from_scratch else start
        run = new_run(formulation.instance, "highs", time_limit, threads, 0, {})
        result = solve_as_it_stands(model, run, solver, usable, UNTUNED, steering=steering_of(model))
        row = {
            "model": self._label,
            "variables": counts["binary"] + counts["integer"] + counts["continuous"],
            "binaries": counts["binary"],
            "rows": counts["row"],
            "lp_bound": relaxed.bound if relaxed.status == "optimal" else None,
            "lp_gap": None,
            **{key: getattr(result, key) for key in ("objective", "bound", "status")},
            "nodes": result.details.get("nodes"),
            "seconds": result.seconds,
            "gap": result.gap,
        }
        row |= {"maximises": True} if sense < 0 else {}
        row |= {"doubt": result.details["solver_doubted"]} if "solver_doubted" in result.details else {}
        if reader is not None and result.objective is not None:
            try:
                row["checked"] = check(self._instance, reader(model))
            except ScheduleError as error:
                row |= {"checked": str(error.violations[0]), "status": "invalid", "objective": None, "gap": None}
        return row


def _as_pair(given: Any) -> tuple[Any, Any]:
    return (given[0], given[1]) if isinstance(given, tuple) and len(given) == 2 else (given, None)
