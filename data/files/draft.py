"""An instance as a file states it, before the caller's flags are applied."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from shopbound.data.calendars.calendar import Calendar
from shopbound.data.errors import InputError, brief
from shopbound.data.files.dates import REDATED, redated, stated_dates
from shopbound.data.instances.arguments import as_table
from shopbound.data.instances.instance import Instance
from shopbound.data.instances.job_shop import JobShop
from shopbound.data.instances.objectives import DATED_TERMS
from shopbound.data.instances.parallel_machines import ParallelMachines, times_of_routes
from shopbound.data.instances.rules.changeovers.setups import SetupBlock
from shopbound.data.instances.shops import Shop
from shopbound.data.instances.side_constraints import SIDE_CONSTRAINT
from shopbound.data.limits import MACHINES
from shopbound.data.names import Names
from shopbound.data.problems import problem_type
from shopbound.data.wording import option

_NAMED_FAMILIES = 8
_NEUTRAL = dict.fromkeys(("preemptive", "preproduction", "permutation", "blocking", "concurrent_setups"), False)


@dataclass
class Draft:
    """`arguments` go to the constructor of `problem`, which is None if the file does not say.

    `written_in` is the calendar that the file itself states.
    """

    problem: str | None
    arguments: dict[str, Any]
    notes: list[str] = field(default_factory=list)
    written_in: Calendar | None = None

    def use_calendar(self, calendar: Calendar | None) -> None:
        """The file's dates stay, also those that it holds as working time."""
        self.arguments["calendar"], own = calendar, self.written_in
        if (
            own
            and own.origin
            and calendar
            and not calendar.counts_like(own)
            and (dated := redated(self.arguments, own))
        ):
            self.arguments |= dated
            self.notes.append(REDATED)

    def build(self) -> Instance:
        if self.problem is None:
            raise missing_problem()
        kind = problem_type(self.problem)
        arguments = {name: value for name, value in self.arguments.items() if value is not None}
        if kind is JobShop and "times" in arguments:
            arguments["routes"] = _as_routes(arguments.pop("times"), arguments.get("machines"))
        if kind is ParallelMachines and "routes" in arguments:
            names = arguments.get("machines")
            names = Names(None, names, "machine").names if type(names) is int and 0 < names <= MACHINES else names
            routed = JobShop(arguments.pop("routes"), jobs=arguments.get("jobs"), machines=names)
            arguments |= {"times": times_of_routes(routed), "machines": routed.machines}
        if kind is not JobShop and "routes" in arguments:
            raise InputError(f"the jobs have routes, so the problem is job-shop and not {self.problem}")
        if not issubclass(kind, JobShop):
            arguments.pop("labels", None)
        if "objective" not in kind.ARGUMENTS:
            objective = arguments.pop("objective", kind.objective)
            if objective != kind.objective:
                raise InputError(f"the objective of {self.problem} is {kind.objective}, not {brief(objective)}")
        for name in [name for name in arguments if name not in kind.ARGUMENTS]:
            value = arguments.pop(name)
            if not (value is _NEUTRAL.get(name) or (isinstance(value, list | dict) and not value)):
                words = SIDE_CONSTRAINT[name].words if name in SIDE_CONSTRAINT else name
                raise InputError(f"the problem {self.problem} cannot have {words}")
        instance = kind(**arguments)
        notes = (*self.notes, *_unused(instance), *_free_of_setups(instance, arguments.get("setups")))
        notes += tuple(_without_attributes(instance))
        return instance.with_fields(notes=notes, stated_dates=stated_dates(arguments, instance.jobs))


def _as_routes(times: Any, machines: Any) -> list[list[tuple[Any, Any]]]:
    """A table of times is a job shop in which every job takes the machines in the order of the columns."""
    table, _, names = as_table(times, None, machines)
    return [list(zip(names.names, row)) for row in table.tolist()]


def _unused(instance: Instance) -> Iterator[str]:
    if isinstance(instance, Shop) and instance.due is not None and not instance.ranks(*DATED_TERMS):
        yield f"due dates do not count in the objective {instance.objective}; see {option('objective')}"
    if isinstance(instance, Shop) and instance.setups:
        in_use = (*instance.job_families, *instance.step_families, *instance.initial_families.values())
        if idle := set(instance.setup_families).difference(in_use):
            yield f"the setups name the family {min(idle)!r}, which no job has"


def _free_of_setups(shop: Instance, stated: Any) -> Iterator[str]:
    """A family that the setups lack is changed over for nothing, and a plan would slip it between all others."""
    if not isinstance(shop, Shop) or not shop.setups:
        return
    families, steps = shop.step_families, shop.steps
    visitors, machines = steps.owner, Names(shop.machines, len(shop.machines), "machine")
    lacking = set(families[np.unique(visitors[shop.setups.has_any[steps.machine]])]).difference(shop.setup_families)
    for block in stated if isinstance(stated, list) else ():
        if isinstance(block, SetupBlock) and block.is_matrix:
            is_here = np.isin(steps.machine, [machines.position(name, "a setup") for name in block.machines])
            rows, columns = ({block.families[at] for at in np.unique(side)} for side in (block.before, block.after))
            lacking |= set(families[np.unique(visitors[is_here])]) - (rows & columns)
    if lacking:
        yield f"the setups lack {_named(lacking)}; a missing setup counts as 0"


def _without_attributes(shop: Instance) -> Iterator[str]:
    """A family without a value, or with one that the table lacks, may be changed over to for nothing."""
    if not isinstance(shop, Shop):
        return
    for attribute in dict.fromkeys(change.attribute for change in shop.attribute_changes):
        changes = [change for change in shop.attribute_changes if change.attribute == attribute]
        machines = {change.machine for change in changes}
        is_changed = np.array([name in machines or None in machines for name in shop.machines])
        families = set(shop.step_families[shop.steps.owner[is_changed[shop.steps.machine]]])
        value_of = {family: shop.family_attributes.get(family, {}).get(attribute) for family in families}
        if lacking := {family for family, value in value_of.items() if value is None}:
            yield f"no {attribute!r} is given for {_named(lacking)}; that counts as a value of its own"
        timed = {change.after for change in changes} | {change.before for change in changes if change.before}
        if None not in timed and (untimed := set(filter(None, value_of.values())) - timed):
            yield f"the setups of {attribute!r} lack the value {min(untimed)!r}; a missing setup counts as 0"


def _named(families: set[str]) -> str:
    names = ", ".join(map(repr, sorted(families)[:_NAMED_FAMILIES])) + ", ..." * (len(families) > _NAMED_FAMILIES)
    return f"the {'families' if len(families) > 1 else 'family'} {names}"


def missing_problem() -> InputError:
    return InputError(
        "the file does not say which problem it is; "
        f"add {option('problem')} with flow-shop, open-shop, job-shop, parallel-machines or orders"
    )
