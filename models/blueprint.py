"""A model as its builder left it. What differs from that is the user's."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import Any

import pyomo.environ as pyo


@dataclass
class Changes:
    """What a user has done to a model.

    Attributes:
        rows: The active constraints that are new or were altered.
        narrowed: The builder's variables that were fixed or given other bounds, with the bounds that they had.
        loosened: The name of something of the builder's that was removed or may allow more; None if all of it stands.
        is_rebuilt: Whether that goes beyond altering rows and switching them off.
    """

    rows: list[Any] = field(default_factory=list)
    narrowed: list[tuple[Any, tuple[Any, Any]]] = field(default_factory=list)
    loosened: str | None = None
    is_rebuilt: bool = False


class BuildersPart:
    """The builder's components as attributes, whatever the user has added or replaced under their names."""

    def __init__(self, blueprint: "Blueprint") -> None:
        vars(self).update(blueprint.components)
        self.built_bounds = blueprint.built_bounds


class Blueprint:
    """Pyomo's expressions are replaced and never edited, so their identity shows a change; in a copy too."""

    def __init__(self, model: Any = None) -> None:
        """Without a model it is that of one from scratch, in which nothing is a builder's."""
        self.objective = None if model is None else model.objective.expr
        own = () if model is None else model.component_objects(descend_into=False)
        self.components: dict[str, Any] = {component.local_name: component for component in own}
        self._expressions = {
            name: [data.expr for data in _members(component)]
            for name, component in self._of(pyo.Constraint, pyo.Expression)
        }
        self._bounds = {name: list(map(_bounds_of, _members(component))) for name, component in self._of(pyo.Var)}
        self._domains = {
            name: next(iter(component.values())).domain for name, component in self._of(pyo.Var) if len(component)
        }

    def owns(self, data: Any) -> bool:
        """Whether this variable, expression or row belongs to a component of the builder's."""
        component = data.parent_component()
        return component is not None and self.components.get(component.local_name) is component

    def built_bounds(self, name: str) -> dict[Any, tuple[Any, Any]]:
        """A variable's bounds as the builder set them, which is what its big Ms were derived from."""
        return dict(zip(self.components[name]._data, self._bounds[name]))

    @property
    def size(self) -> int:
        """The builder's rows and variables."""
        return sum(map(len, (*self._expressions.values(), *self._bounds.values())))

    def changes(self, model: Any) -> Changes:
        changes = Changes()
        for name, component in self._of(pyo.Constraint, pyo.Expression, pyo.Var):
            if model.component(name) is not component:
                # An expression that no row uses may give its name to the user's own component.
                if name != "completion" or component.ctype is not pyo.Expression:
                    changes.loosened, changes.is_rebuilt = name, True
            elif component.ctype is pyo.Var:
                self._compare_variables(name, changes)
            elif name != "cuts":
                self._compare_expressions(name, changes)
        for component in model.component_objects(pyo.Constraint, active=True):
            if self.components.get(component.local_name) is not component:
                changes.rows += [row for row in _members(component) if row.active]
        return changes

    def _of(self, *types: Any) -> Iterator[tuple[str, Any]]:
        return ((name, component) for name, component in self.components.items() if component.ctype in types)

    def _compare_expressions(self, name: str, changes: Changes) -> None:
        component = self.components[name]
        for data, expression in zip_longest(_members(component), self._expressions[name]):
            if data is None or data.expr is not expression or not data.active:
                # Making a name takes longer than all the rest, so only the first gets one.
                changes.loosened = changes.loosened or (name if data is None else data.name)
                changes.is_rebuilt |= component.ctype is not pyo.Constraint
                changes.rows += [data] * (data is not None and data.active and component.ctype is pyo.Constraint)

    def _compare_variables(self, name: str, changes: Changes) -> None:
        domain = self._domains.get(name)
        for data, bounds in zip_longest(_members(self.components[name]), self._bounds[name]):
            if data is None or bounds is None or data.domain is not domain:
                changes.loosened, changes.is_rebuilt = name, True
            elif data.fixed or not _has_bounds(data, bounds):
                changes.narrowed.append((data, bounds))
                low, high = data.bounds
                if low is None or high is None or low < bounds[0] or high > bounds[1]:
                    changes.loosened, changes.is_rebuilt = data.name, True


def _members(component: Any) -> Any:
    """In the order of their making. Pyomo's own `values()` looks each one up again by its index."""
    return component._data.values()


def _bounds_of(variable: Any) -> Any:
    """A builder's continuous variable has plain numbers, which are quicker to see than `bounds`."""
    is_plain = variable._lb is not None and variable._ub is not None and variable.domain is pyo.Reals
    return (variable._lb, variable._ub) if is_plain else variable.bounds


def _has_bounds(variable: Any, bounds: tuple[Any, Any]) -> bool:
    """Most variables still hold the very numbers that they were given, which is quicker to see than `bounds`."""
    return (variable._lb is bounds[0] and variable._ub is bounds[1]) or bool(variable.bounds == bounds)
