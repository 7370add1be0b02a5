"""The public call `describe`."""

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
        families: Each with a `name`, `kind` (objective, binary, integer, continuous, or row for a constraint),
            `count` and `formula`.
        notes: What else there is to know of the model's state.

    Examples:
        >>> sb.describe(sb.models.p1(sb.example("joinery"))).count("binary")
        28
    """

    title: str
    families: tuple[Family, ...]
    notes: tuple[str, ...]

    def count(self, *kinds: str) -> int:
        """How many variables or constraints there are of these kinds."""
        return sum(family.count for family in self.families if family.kind in kinds)

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    def _heading(self) -> str:
        variables = self.count("binary", "integer", "continuous")
        return (
            f"{self.title}: {variables:,} variables ({self.count('binary'):,} binary) and {self.count('row'):,} "
            "constraints"
        )

    def __repr__(self) -> str:
        width = max(len(family.name) for family in self.families)
        is_mixed = any(family.is_builders for family in self.families)
        lines = (
            f"{f.name:{width}}  {_in_words(f.kind):10} {f.count:9,}  "
            f"{f.formula}{'  (yours)' * (is_mixed and not f.is_builders)}"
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
            f"| {as_text(f.name)} | {_in_words(f.kind)} | {f.count:,} | {formula} |"
            for f, formula in zip(self.families, formulas)
        )
        table = "\n".join(["| family | kind | count | formula |", "|:--|:--|--:|:--|", *rows])
        return "\n\n".join([as_text(self._heading()), table, *map(as_text, self.notes)])


def _in_words(kind: str) -> str:
    return "constraint" if kind == "row" else kind


def describe(model: "ConcreteModel") -> Description:
    """Each family of variables and constraints, with its count and its formula.

    Args:
        model: Any linear Pyomo model. For your own, the notes say what shop `solve_model` finds in it.

    Returns:
        A description to print, or to show in a notebook.

    Examples:
        >>> print(sb.describe(sb.models.p1(sb.example("joinery"))))  # doctest: +ELLIPSIS
        p1 for 6 jobs, ...
    """
    from shopbound.solvers.backends.pyomo_logic import as_linear_rows

    with as_linear_rows(model):
        return _described(model)


def families_of(model: Any, readings: dict[str, str]) -> list[Family]:
    """Of a model whose logic stands as linear rows."""
    import pyomo.environ as pyo

    from shopbound.models.formulation import blueprint_of, formulation_of

    formulation, blueprint, families = formulation_of(model), blueprint_of(model), []
    for objective in model.component_data_objects(pyo.Objective, active=True):
        is_builders = objective.expr is blueprint.objective
        own = objective_formula(formulation.name, formulation.instance.objective_terms) if is_builders else None
        formula = f"{'min' if objective.is_minimizing() else 'max'} {own or _shortened(objective.expr)}"
        families.append(Family(objective.name, "objective", 1, formula, is_builders))
    for name, (component, entries) in _members(model).items():
        is_builders = blueprint.owns(component)
        if not entries and not (is_builders and name == "cuts"):
            continue
        if component.ctype is pyo.Var:
            first = entries[0]
            kind = "binary" if first.is_binary() else "continuous" if first.is_continuous() else "integer"
            shown = f"{first.name} in {first.domain}, from {first.lb} to {first.ub}"
        else:
            kind, shown = "row", "" if is_builders else _shortened(entries[0].expr)
        formula = formula_of(formulation.name, name, formulation.instance) if is_builders else shown
        families.append(
            Family(name, kind, len(entries), formula, is_builders, readings.get(name, "") * (kind == "row"))
        )
    return families


def _described(model: Any) -> Description:
    import pyomo.environ as pyo

    from shopbound.models.formulation import blueprint_of, formulation_of
    from shopbound.models.orders.completion_lp import LAZY_NOTE
    from shopbound.solvers.from_scratch.attaching import instance_of
    from shopbound.solvers.workbench.readings import readings_of

    formulation, blueprint, instance = formulation_of(model), blueprint_of(model), instance_of(model)
    readings, remarks = readings_of(model)
    families = families_of(model, readings)
    title = formulation.name if instance is None else f"{formulation.name} for {instance.description()}"
    if formulation.is_from_scratch:
        return Description(title, tuple(families), tuple(remarks))
    changes, notes = blueprint.changes(model), [f"the horizon is {plain(formulation.horizon)}"]
    notes += [f"the builder's {changes.loosened} was relaxed, altered or removed"] * bool(changes.loosened)
    notes += [f"{variable.name} was fixed or given other bounds" for variable, _ in changes.narrowed[:5]]
    notes += remarks
    notes += [LAZY_NOTE] * (formulation.is_lazy and not pyo.value(model.has_needed_cuts))
    return Description(title, tuple(families), tuple(notes))


def _members(model: Any) -> dict[str, tuple[Any, list[Any]]]:
    """By family, its first component and all its active entries. A disjunct's indicator is a variable too."""
    import pyomo.environ as pyo
    from pyomo.gdp import Disjunct

    from shopbound.solvers.backends.pyomo_reading import family_name

    blocks = model.component_data_objects((pyo.Block, Disjunct), descend_into=(pyo.Block, Disjunct))
    indicators = [block.binary_indicator_var for block in blocks if hasattr(block, "binary_indicator_var")]
    found: dict[str, tuple[Any, list[Any]]] = {}
    declared = (own for own in model.component_objects(pyo.Var, active=True) if not own.is_reference())
    variables = {id(own): own for own in (*declared, *indicators)}
    for component in (*variables.values(), *model.component_objects(pyo.Constraint, active=True)):
        entries = found.setdefault(family_name(component), (component, []))[1]
        entries += (data for data in component.values() if data.active)
    return found


def _shortened(expression: Any) -> str:
    text = str(expression).replace("  ", " ")
    return text if len(text) <= _LONGEST_FORMULA else text[: _LONGEST_FORMULA - 3] + "..."
