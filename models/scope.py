"""What a method or model handles. Anything that it does not list is refused, so a new side constraint is safe."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from shopbound.data.errors import InputError, MethodError, brief
from shopbound.data.instances.instance import Instance
from shopbound.data.instances.objectives import TERMS
from shopbound.data.instances.side_constraints import SIDE_CONSTRAINT
from shopbound.data.wording import option

# A condition on an instance's shape. It returns what is in the way, or None, and may assume the needs before it.
Need = Callable[[Any], str | None]
# Among a scope's objectives, this stands for any weighted mix.
MIXES = "mixes"


@dataclass(frozen=True)
class Scope:
    """The problems, objectives and side constraints that are handled, and what else is needed of an instance."""

    problems: tuple[str, ...]
    objectives: tuple[str, ...]
    side_constraints: tuple[str, ...] = ()
    needs: tuple[Need, ...] = ()

    def handling(self, *side_constraints: str) -> "Scope":
        return replace(self, side_constraints=(*self.side_constraints, *side_constraints))

    def without(self, *side_constraints: str) -> "Scope":
        return replace(
            self, side_constraints=tuple(own for own in self.side_constraints if own not in side_constraints)
        )

    def needing(self, *needs: Need) -> "Scope":
        return replace(self, needs=(*self.needs, *needs))

    def minimising(self, *objectives: str) -> "Scope":
        return replace(self, objectives=objectives)

    def only(self, *problems: str) -> "Scope":
        return replace(self, problems=problems)

    def obstacle(self, instance: Instance) -> str | None:
        if not instance.is_one_of(self.problems):
            return f"is for {' and '.join(self.problems)}, not for {instance.problem}"
        if (instance.objective if instance.objective in TERMS else MIXES) not in self.objectives:
            return f"minimises {' or '.join(self.objectives)}, not {instance.objective}; auto can"
        for name in instance.side_constraints:
            if name not in self.side_constraints:
                entry = SIDE_CONSTRAINT[name]
                return f"cannot honour {entry.binding_words or entry.words}; auto can"
        return next((found for need in self.needs if (found := need(instance))), None)

    def covers(self, instance: Instance) -> bool:
        return self.obstacle(instance) is None

    def require(self, name: str, instance: Instance) -> None:
        require_instance(instance)
        if found := self.obstacle(instance):
            raise MethodError(f"{name} {found}")


def require_instance(instance: object) -> None:
    if not isinstance(instance, Instance):
        raise InputError(f"expected an instance, such as a FlowShop or what read() returns, not {brief(instance)}")


def at_most_jobs(limit: int) -> Need:
    return lambda case: None if len(case.jobs) <= limit else f"takes at most {limit:,} jobs; auto fits any size"


def two_machines(case: Any) -> str | None:
    return None if len(case.machines) == 2 else f"needs two machines, but there are {len(case.machines)}"


def unit_times(shop: Any) -> str | None:
    return None if shop.times.min() == shop.times.max() > 0 else "needs unit times: all times equal, and none 0"


def no_skips(shop: Any) -> str | None:
    return None if shop.times.all() else "cannot honour skipped machines (times of 0)"


def preemption(case: Any) -> str | None:
    return None if case.preemptive else f"interrupts operations, so it needs {option('preemptive', True)}"


def permutation(shop: Any) -> str | None:
    return None if shop.permutation else "makes permutation schedules, so it cannot honour non-permutation"


def non_permutation(shop: Any) -> str | None:
    problem = f"lets machines differ in job order, so it cannot honour permutation; add {option('permutation', False)}"
    return problem if shop.permutation else None


def no_useful_preemption(orders: Any) -> str | None:
    """Interrupting an order gains nothing if all are there from the start, or if one sequence is prescribed."""
    gains = orders.preemptive and orders.first_start.any() and not orders.precedence
    return "cannot honour preemption with release dates" if gains else None


def no_waiting(orders: Any) -> str | None:
    """Under preproduction no machine waits for a release date."""
    return "cannot honour release dates" if orders.first_start.any() else None
