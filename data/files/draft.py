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
from shopbound.data.instances.rules.setups import SetupBlock
from shopbound.data.instances.shops import Shop
from shopbound.data.instances.side_constraints import SIDE_CONSTRAINT
from shopbound.data.limits import MACHINES
from shopbound.data.names import Names
from shopbound.data.problems import problem_type

_NAMED_FAMILIES = 8
_NEUTRAL = {"preemptive": False, "preproduction": False, "permutation": False, "blocking": False}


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
        return instance.with_fields(notes=notes, stated_dates=stated_dates(arguments, instance.jobs))


def _as_routes(times: Any, machines: Any) -> list[list[tuple[Any, Any]]]:
    """A table of times is a job shop in which every job takes the machines in the order of the columns."""
    table, _, names = as_table(times, None, machines)
    return [list(zip(names.names, row)) for row in table.tolist()]


def _unused(instance: Instance) -> Iterator[str]:
    if isinstance(instance, Shop) and instance.due is not None and not instance.minimises(*DATED_TERMS):
        yield f"due dates do not count in the objective {instance.objective}; see --objective"
    if isinstance(instance, Shop) and (idle := set(instance.setup_families) - set(instance.families or instance.jobs)):
        yield f"the setups name the family {min(idle)!r}, which no job has"


def _free_of_setups(shop: Instance, stated: Any) -> Iterator[str]:
    """A family that the setups lack is changed over for nothing, and a plan would slip it between all others."""
    if not isinstance(shop, Shop) or not shop.setups:
        return
    families, steps = np.array(shop.families or shop.jobs, dtype=object), shop.steps
    visitors, machines = steps.job[steps.owner], Names(shop.machines, len(shop.machines), "machine")
    lacking = set(families[np.unique(visitors[shop.setups.has_any[steps.machine]])]).difference(shop.setup_families)
    for block in stated if isinstance(stated, list) else ():
        if isinstance(block, SetupBlock) and block.is_matrix:
            is_here = np.isin(steps.machine, [machines.position(name, "a setup") for name in block.machines])
            rows, columns = ({block.families[at] for at in np.unique(side)} for side in (block.before, block.after))
            lacking |= set(families[np.unique(visitors[is_here])]) - (rows & columns)
    if lacking:
        names = ", ".join(map(repr, sorted(lacking)[:_NAMED_FAMILIES])) + ", ..." * (len(lacking) > _NAMED_FAMILIES)
        yield f"the setups lack the {'families' if len(lacking) > 1 else 'family'} {names}; a missing setup counts as 0"


def missing_problem() -> InputError:
    return InputError(
        "the file does not say which problem it is; "
        "add --problem flow-shop, open-shop, job-shop, parallel-machines or orders"
    )
