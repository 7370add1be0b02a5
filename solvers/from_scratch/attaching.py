"""The public call `attach`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from shopbound.data import InputError, Instance, Schedule
from shopbound.data.errors import brief
from shopbound.data.schedules.schedule import as_schedule

if TYPE_CHECKING:
    from pyomo.environ import ConcreteModel

_KEPT_AS = "_shopbound_attachment"


@dataclass(frozen=True)
class Attachment:
    instance: Instance
    rows_of: Callable[[Any], Any]

    def __deepcopy__(self, memo: object) -> "Attachment":
        return self

    def schedule(self, model: Any) -> Schedule:
        """For the values in the model's variables. It is not checked."""
        return as_schedule(self.rows_of(model))


def attach(model: "ConcreteModel", instance: Instance, rows_of: Callable[[Any], Any]) -> "ConcreteModel":
    """Ties a model of your own to the instance that it is meant for.

    `solve_model`, `schedule_of` and `compare` then check its schedules, and results and LPs can be drawn. Nothing is
    taken on trust: a result's bound is still one that the model's own constraints imply.

    Args:
        model: Any linear Pyomo model. It gets no new component.
        instance: What it schedules.
        rows_of: Is called with the model, and returns the schedule in its variables: a `Schedule`, or its operations.

    Returns:
        The model.

    Examples:
        >>> model = pyo.ConcreteModel()
        >>> model.start = pyo.Var(domain=pyo.NonNegativeReals)
        >>> model.end = pyo.Objective(expr=model.start + 3)
        >>> _ = sb.attach(model, sb.FlowShop([[3]]), lambda m: [("J1", "M1", m.start.value, m.start.value + 3)])
        >>> sb.solve_model(model).schedule
        Schedule([('J1', 'M1', 0, 3)])
    """
    from shopbound.models.formulation import formulation_of

    if not formulation_of(model).is_from_scratch:
        raise InputError("a model from shopbound.models has its instance already; attach is for your own")
    if not isinstance(instance, Instance):
        raise InputError(f"expected an instance to attach, not {brief(instance)}")
    if not callable(rows_of):
        raise InputError(f"rows_of must be a function that reads the schedule from the model, not {brief(rows_of)}")
    vars(model)[_KEPT_AS] = Attachment(instance, rows_of)
    return model


def attachment_of(model: Any) -> Attachment | None:
    found: Attachment | None = vars(model).get(_KEPT_AS)
    return found


def instance_of(model: Any) -> Instance | None:
    """Its builder's, or the one that it was attached to."""
    from shopbound.models.formulation import formulation_of

    formulation, attachment = formulation_of(model), attachment_of(model)
    if formulation.is_from_scratch:
        return attachment.instance if attachment else None
    built_for: Instance = formulation.instance
    return built_for
