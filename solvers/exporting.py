"""Writing a model as an LP or MPS file."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any
from urllib.parse import quote

from shopbound.data import InputError, Instance, SolverError
from shopbound.data.files.disk import PathLike, as_path, replacing
from shopbound.data.wording import option
from shopbound.solvers.engine.registry import model_builder
from shopbound.solvers.engine.settings import DEFAULT_TIME_LIMIT

# CBC takes 100 characters in an LP file and crashes on not many more in an MPS file, and Pyomo adds a prefix.
_LONGEST_NAME = 90
_FORMATS = {"lp": "cpxlp", "mps": "mps"}

if TYPE_CHECKING:
    from pyomo.environ import ConcreteModel


def export(
    source: "Instance | ConcreteModel",
    path: PathLike,
    method: str | None = None,
    *,
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    options: Mapping[str, object] | None = None,
    **more_options: object,
) -> None:
    """Writes any linear Pyomo model, or the model `method` of an instance, to a .lp or .mps file.

    Names are percent-encoded as in a URL. `lp1` is solved first, within `time_limit`, so that the file has the cuts
    that its optimum needs.

    Args:
        source: A model, or an instance.
        path: A file ending in .lp or .mps.
        method: For an instance: the name of a model.
        time_limit: Seconds for solving `lp1`.
        options: The model's options.
        **more_options: The same, as keywords.

    Examples:
        >>> sb.export(sb.example("joinery"), "p1.mps", "p1", strengthen=True)
    """
    from shopbound.models.formulation import formulation_of
    from shopbound.solvers.backends.pyomo_logic import as_linear_rows
    from shopbound.solvers.backends.pyomo_program import ModelProgram

    file_format = as_path(path).suffix.lower().lstrip(".")
    if file_format not in _FORMATS:
        raise InputError(f"cannot write {path}: a model's file must end in .lp or .mps")
    model = (
        model_builder(source, method, {**(options or {}), **more_options})() if isinstance(source, Instance) else source
    )
    if formulation_of(model).is_lazy:
        _add_needed_rows(model, time_limit)
    with as_linear_rows(model), replacing(path) as draft:
        if formulation_of(model).is_from_scratch:
            ModelProgram(model)  # It names what is not linear, which Pyomo would write or stumble over.
        model.write(str(draft), format=_FORMATS[file_format], io_options={"labeler": _Labels()})


def _add_needed_rows(model: Any, time_limit: float | None) -> None:
    from shopbound.solvers.backends.backend import Backend
    from shopbound.solvers.backends.pyomo_program import ModelProgram
    from shopbound.solvers.engine import Budget

    compiled = ModelProgram(model)
    backend = Backend(compiled.program)
    outcome = compiled.solve(backend, Budget(3e7 if time_limit is None else time_limit))
    if outcome.ending == "stopped":
        raise SolverError(f"the model's constraints were not all found in time; raise {option('time_limit')}")
    compiled.keep_cuts(backend.program, len(compiled.program.row_lower), outcome)


class _Labels:
    """start["Tür 1", "saw"] becomes start(T%C3%BCr%201,saw), so no two names ever merge."""

    def __init__(self) -> None:
        self._shortened = 0

    def __call__(self, component: Any) -> str:
        index = component.index()
        name = _encoded(component.parent_component().name)
        if index is not None:
            name += f"({','.join(map(_encoded, index if isinstance(index, tuple) else (index,)))})"
        if len(name) > _LONGEST_NAME:
            self._shortened += 1
            name = f"{name[: _LONGEST_NAME - 10]}#{self._shortened}"
        # An LP reader would take a name like these for a number or a keyword.
        return f"_{name}" if name.lower().startswith(("inf", "nan")) or name.lower() in _KEYWORDS else name


_KEYWORDS = {"min", "max", "st", "bound", "bounds", "free", "end", "bin", "binary", "gen", "general", "semi", "sos"}


def _encoded(name: object) -> str:
    return quote(str(name), safe="").replace("-", "%2D")
