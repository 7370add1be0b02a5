"""The public call `describe`."""

import math
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

from shopbound.data.numbers import plain
from shopbound.models.notation import as_latex, formula_of, objective_formula

if TYPE_CHECKING:
    from pyomo.environ import ConcreteModel

_LONGEST_FORMULA = 160


@dataclass(frozen=True)
class Family:
    """The variables or rows of one name. `formula` is mathematics for the builder's, and the first entry for yours.

    `read_as` says what `solve_model` takes your rows for.
    """

    name: str
    kind: str
    count: int
    formula: str
    is_builders: bool
    read_as: str = ""


@dataclass(frozen=True, repr=False)
class Description:
    """A model as its mathematics. It prints as text, and is typeset in a notebook.

    Attributes:
        families: Each with a `name`, `kind` (objective, binary, integer, continuous or row), `count` and `formula`.
        notes: What else there is to know of the model's state.

    Examples:
        >>> sb.describe(sb.models.p1(sb.example("joinery"))).count("binary")
        28
    """

    title: str
    families: tuple[Family, ...]
    notes: tuple[str, ...]

    def count(self, *kinds: str) -> int:
        """How many variables or rows there are of these kinds."""
        return sum(family.count for family in self.families if family.kind in kinds)

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    def _heading(self) -> str:
        variables = self.count("binary", "integer", "continuous")
        return f"{self.title}: {variables:,} variables ({self.count('binary'):,} binary) and {self.count('row'):,} rows"

    def __repr__(self) -> str:
        width = max(len(family.name) for family in self.families)
        lines = (
            f"{f.name:{width}}  {f.kind:10} {f.count:9,}  {f.formula}{'' if f.is_builders else '  (yours)'}"
            + (f"  read as {f.read_as}" if f.read_as else "")
            for f in self.families
        )
        return "\n".join([self._heading(), *lines, *(f"note: {note}" for note in self.notes)])

    def _repr_markdown_(self) -> str:
        """Notebooks typeset mathematics in Markdown more reliably than in HTML."""

        def as_text(text: str) -> str:
            return "".join(
                letter if letter.isalnum() or letter in " ,.:" else f"&#{ord(letter)};" for letter in text
            ).replace("&#36;", "<span>&#36;</span>")

        formulas = (
            f"${as_latex(f.formula)}$"
            if f.is_builders
            else f"yours: {as_text(f.formula + (f.read_as and f', read as {f.read_as}'))}"
            for f in self.families
        )
        rows = (
            f"| {as_text(f.name)} | {f.kind} | {f.count:,} | {formula} |" for f, formula in zip(self.families, formulas)
        )
        table = "\n".join(["| family | kind | count | formula |", "|:--|:--|--:|:--|", *rows])
        return "\n\n".join([as_text(self._heading()), table, *map(as_text, self.notes)])


def describe(model: "ConcreteModel") -> Description:
    """Each family of variables and rows, with its count and its formula.

    Args:
        model: A model from `shopbound.models`, changed or not.

    Returns:
        A description to print, or to show in a notebook.

    Examples:
        >>> print(sb.describe(sb.models.p1(sb.example("joinery"))))  # doctest: +ELLIPSIS
        p1 for 6 jobs, ...
    """
    from shopbound.solvers.backends.pyomo_logic import as_linear_rows

    with as_linear_rows(model):
        return _described(model)


def _described(model: Any) -> Description:
    import pyomo.environ as pyo

    from shopbound.models.formulation import blueprint_of, formulation_of
    from shopbound.models.orders.completion_lp import LAZY_NOTE

    formulation, blueprint, families = formulation_of(model), blueprint_of(model), []
    readings, remarks = _readings(model)
    for objective in model.component_data_objects(pyo.Objective, active=True):
        is_builders = objective.expr is blueprint.objective
        own = objective_formula(formulation.name, formulation.instance.objective_terms)
        formula = (
            f"{'min' if objective.is_minimizing() else 'max'} {own if is_builders else _shortened(objective.expr)}"
        )
        families.append(Family(objective.name, "objective", 1, formula, is_builders))
    for component in (
        *model.component_objects(pyo.Var, active=True),
        *model.component_objects(pyo.Constraint, active=True),
    ):
        entries, is_builders = [data for data in component.values() if data.active], blueprint.owns(component)
        if not entries and not (is_builders and component.name == "cuts"):
            continue
        if component.ctype is pyo.Var:
            first = entries[0]
            kind = "binary" if first.is_binary() else "continuous" if first.is_continuous() else "integer"
            shown = f"{first.name} in {first.domain}, from {first.lb} to {first.ub}"
        else:
            kind, shown = "row", "" if is_builders else _shortened(entries[0].expr)
        formula = formula_of(formulation.name, component.name, formulation.instance) if is_builders else shown
        families.append(
            Family(
                component.name,
                kind,
                len(entries),
                formula,
                is_builders,
                readings.get(component.name, "") * (kind == "row"),
            )
        )
    changes, notes = blueprint.changes(model), [f"the horizon is {plain(formulation.horizon)}"]
    notes += [f"the builder's {changes.loosened} was relaxed, altered or removed"] * bool(changes.loosened)
    notes += [f"{variable.name} was fixed or given other bounds" for variable, _ in changes.narrowed[:5]]
    notes += remarks
    notes += [LAZY_NOTE] * (formulation.is_lazy and not pyo.value(model.has_needed_cuts))
    return Description(f"{formulation.name} for {formulation.instance.description()}", tuple(families), tuple(notes))


def _readings(model: Any) -> tuple[dict[str, str], list[str]]:
    """By family, what its rows are recognised as. And any remarks on the model as a whole."""
    from shopbound.data import InputError
    from shopbound.models.formulation import formulation_of
    from shopbound.solvers.changed_models.changed_model import ChangedModel
    from shopbound.solvers.changed_models.restated import Restated
    from shopbound.solvers.changed_models.structure.recognising import recognised
    from shopbound.solvers.changed_models.structure.translation import Translation, Untranslatable
    from shopbound.solvers.engine import Budget, Run
    from shopbound.solvers.workbench.lp import values_restored

    try:
        with values_restored(model):
            changed = ChangedModel(model, Run(formulation_of(model).instance.in_ticks(), Budget(math.inf)))
            if changed.is_unchanged:
                return {}, []
            translation = recognised(Translation(changed))
    except InputError as error:
        return {}, [str(error)]
    except Untranslatable:
        return {}, ["a schedule does not determine the variables that you use, so the model is solved as plain rows"]
    readings = {family: " and ".join(dict(kinds.most_common())) for family, kinds in translation.readings.items()}
    is_whole = Restated(changed, translation).is_whole
    return readings, ["an instance can state all of this by itself, so it is solved as one"] * is_whole


def _shortened(expression: Any) -> str:
    text = str(expression).replace("  ", " ")
    return text if len(text) <= _LONGEST_FORMULA else text[: _LONGEST_FORMULA - 3] + "..."
