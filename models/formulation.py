"""What a model carries besides its mathematics: the ways between its variables and a schedule."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, partial, wraps
from numbers import Real
from typing import Any, TypeVar, cast

import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC
from pyomo.core.base.block import BlockData
from pyomo.core.base.initializer import InitializerBase
from pyomo.core.base.param import IndexedParam

from shopbound.data import FlowShop, InputError, Instance, Schedule
from shopbound.data.errors import brief
from shopbound.data.numbers import Array, plain_list
from shopbound.models.blueprint import Blueprint, BuildersPart
from shopbound.models.catalogue import record_of
from shopbound.models.display import model_html

Model = Any  # Pyomo has no annotations.
Builder = TypeVar("Builder", bound=Callable[..., Any])


@dataclass(frozen=True)
class Formulation:
    """Its functions take the builder's part of a model, so that they work on clones, and the model can be pickled.

    Attributes:
        to_schedules: Schedules for the variables' values: the natural one first, then others for the case that it
            breaks a constraint that the user added.
        from_schedule: Sets every variable of the builder's to its value in a schedule.
        takes_any_schedule: Whether each good schedule that the search can find is a solution of the model.
        is_lazy: Whether Queyranne's rows on `completion` are still to be added, as they are needed.
        guarantee: For a relaxation, the most that its first schedule can be above its optimum, as a ratio.
        rounding: Machines and an order for fractional values, where the order of their completions says little.
        options: Those of the builder's that say which variables it has.
        is_outline: Whether it lacks the rows of the machines, so that it is of no use as a MILP.
        is_from_scratch: Whether no builder made the model. All of it is then the user's addition to an empty shop.
    """

    name: str
    instance: Any
    to_schedules: Callable[[Model, Any], Iterator[Schedule]]
    from_schedule: Callable[[Model, Any, Schedule], None]
    horizon: float
    takes_any_schedule: bool = False
    is_lazy: bool = False
    guarantee: float | None = None
    rounding: Callable[[Model, Any], Schedule] | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
    is_outline: bool = False
    is_from_scratch: bool = False

    def __deepcopy__(self, memo: object) -> "Formulation":
        return self

    def schedules(self, model: Model) -> Iterator[Schedule]:
        return self.to_schedules(BuildersPart(blueprint_of(model)), self.instance)

    def assign(self, model: Model, schedule: Schedule) -> None:
        self.from_schedule(BuildersPart(blueprint_of(model)), self.instance, schedule)

    def complete(self, model: Model, objective: Any) -> Model:
        model.objective = pyo.Objective(expr=objective, sense=pyo.minimize)
        for component in model.component_objects():
            # The rules have done their work, and as local functions they could not be pickled.
            for name, value in list(vars(component).items()):
                if isinstance(value, InitializerBase) and not name.startswith(
                    ("_init_dimen", "_init_domain", "_rule_domain")
                ):
                    setattr(component, name, None)
        model._shopbound, model._shopbound_blueprint = self, Blueprint(model)
        model._repr_html_ = partial(model_html, model, self.instance)
        return model


class InstanceData(IndexedParam):  # type: ignore[misc]
    """Dates and weights. Bounds and big Ms are derived from them, so a changed one would make the model wrong."""

    def __setitem__(self, index: Any, value: Any) -> Any:
        if self._constructed is not True:
            return super().__setitem__(index, value)
        raise InputError(
            f"{self.name} is the instance's, and the model's bounds and big Ms follow from it. Build the model from "
            "instance.replace(...) and pass the last result as `start`, or write your own constraints with a "
            "mutable Param"
        )

    def store_values(self, new_values: Any, check: bool = True) -> None:
        self[None] = new_values


def formulation_of(model: Model) -> Formulation:
    formulation = getattr(model, "_shopbound", None)
    if isinstance(formulation, Formulation):
        return formulation
    if not isinstance(model, BlockData):
        raise InputError(f"expected a Pyomo model, not {brief(model)}")
    if not model.is_constructed():
        raise InputError(f"the model {model.name} is abstract; give it its data with create_instance()")
    name = "model" if model.name == "unknown" else model.name
    return Formulation(name, _empty_shop(), _empty_schedules, lambda *_: None, horizon=0, is_from_scratch=True)


@cache
def _empty_shop() -> Instance:
    return FlowShop([[0]])


def _empty_schedules(m: Model, shop: Instance) -> Iterator[Schedule]:
    yield Schedule().indexed_by(shop)


def new_model(name: str, instance: Instance) -> Model:
    """A model with the sets JOBS and MACHINES, if the formulation fits the instance."""
    record_of(name, instance).scope.require(name, instance)
    m = pyo.ConcreteModel(name=name)
    m.JOBS = pyo.Set(initialize=instance.jobs)
    m.MACHINES = pyo.Set(initialize=instance.machines)
    return m


def add_operations(m: Model, instance: Any) -> None:
    """OPERATIONS holds (job, machine) wherever `time` is not 0."""
    times = by_operation(instance, instance.times)
    m.OPERATIONS = pyo.Set(dimen=2, initialize=list(times))
    m.time = pyo.Param(m.JOBS, m.MACHINES, initialize=lambda m, *operation: times.get(operation, 0))
    m.release = InstanceData(m.JOBS, initialize=by_job(instance, instance.release))


def by_job(instance: Instance, values: Array) -> dict[str, Any]:
    return dict(zip(instance.jobs, plain_list(values)))


def by_operation(instance: Any, values: Array) -> dict[tuple[str, str], Any]:
    jobs, machines = instance.times.nonzero()
    names = ((instance.jobs[job], instance.machines[machine]) for job, machine in zip(jobs, machines))
    return dict(zip(names, plain_list(values[jobs, machines])))


def chosen_horizon(horizon: float | None, default: float) -> float:
    if horizon is None:
        return float(default)
    if isinstance(horizon, bool) or not isinstance(horizon, Real) or not 0 <= horizon < float("inf"):
        raise InputError(f"the horizon must be a number from 0, not {brief(horizon)}")
    return float(horizon)


def without_collecting(build: Builder) -> Builder:
    """A builder makes millions of objects and no garbage. Looking for some would take a third of its time."""

    @wraps(build)
    def paused(*arguments: Any, **keywords: Any) -> Any:
        with PauseGC():
            return build(*arguments, **keywords)

    return cast(Builder, paused)


def members(component: Any) -> dict[Any, Any]:
    """By index. Pyomo's own look-up takes several times as long."""
    found: dict[Any, Any] = component._data
    return found


def set_values(variable: Any, values: dict[Any, Any]) -> None:
    """Fixed variables are set too; the caller restores them."""
    by_index = members(variable)
    for index, value in values.items():
        by_index[index].set_value(float(value), True)


def ranks(names: Sequence[str], sequence: Sequence[int]) -> dict[str, int]:
    return {names[job]: place for place, job in enumerate(sequence)}


def blueprint_of(model: Model) -> Blueprint:
    blueprint: Blueprint = Blueprint() if formulation_of(model).is_from_scratch else model._shopbound_blueprint
    return blueprint


def has_own(model: Model, name: str) -> bool:
    """Whether the model has this optional component, and from its builder: a user may have one of the same name."""
    return name in blueprint_of(model).components and model.component(name) is blueprint_of(model).components[name]
