"""The public call `columns`."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, NamedTuple

from shopbound.data import Instance
from shopbound.data.display import html_table
from shopbound.data.numbers import Number, plain, plain_list
from shopbound.solvers.engine.quick import quick
from shopbound.solvers.engine.registry import find
from shopbound.solvers.engine.settings import DEFAULT_TIME_LIMIT, new_run
from shopbound.solvers.engine.supervisor import supervise

if TYPE_CHECKING:
    from shopbound.solvers.stage.columns.generation import ColumnGeneration

_SHOWN_COLUMNS = 20


class MachineSchedule(NamedTuple):
    """A column: jobs in their order on any one of these alike machines. A job may stand in it twice.

    `share` is how much of it the LP over all the columns takes.
    """

    machines: tuple[str, ...]
    jobs: tuple[str, ...]
    ends: tuple[Number, ...]
    cost: Number
    share: float


@dataclass(frozen=True, repr=False)
class Columns:
    """Column generation on machine schedules, as far as it came.

    Attributes:
        bound: No schedule is better. It is rounded up to a value that a schedule can have.
        columns: Each with its `machines`, `jobs`, `ends`, `cost` and `share`; the largest shares first.
        duals: By job, the credit for running it that gave the best bound.
        history: Each better bound.
        refuted: For the makespan or the greatest lateness, the value that the columns cannot keep. They then cost
            nothing, and the duals count time.

    Examples:
        >>> sb.columns(sb.ParallelMachines([4, 7, 3], machines=2, objective="total-completion")).bound
        17
    """

    bound: Number
    columns: tuple[MachineSchedule, ...]
    duals: Mapping[str, float]
    history: tuple[Number, ...]
    refuted: Number | None = None

    def __repr__(self) -> str:
        return f"Columns(bound={self.bound}, columns={len(self.columns)})"

    def _repr_html_(self) -> str:
        used = [column for column in self.columns if column.share][:_SHOWN_COLUMNS]
        rows = [(own.share, " or ".join(own.machines), ", ".join(own.jobs), own.cost) for own in used]
        heading = f"The bound is {self.bound}. Of {len(self.columns)} columns the LP takes most of these:"
        return html_table(("share", "machine", "jobs", "cost"), rows, heading)


def columns(instance: Instance, *, time_limit: float | None = DEFAULT_TIME_LIMIT) -> Columns:
    """The bound `columns`, with what lies behind it: each job's dual, and the machine schedules that were priced.

    Args:
        instance: One stage: parallel machines, or any shop whose jobs have one operation each.
        time_limit: Seconds for the whole call; None for no limit.

    Returns:
        The bound, the columns, the duals and the history.

    Examples:
        >>> found = sb.columns(sb.ParallelMachines([4, 7, 3], machines=2, objective="total-completion"))
        >>> sorted(found.duals), round(sum(column.share * column.cost for column in found.columns))
        (['J1', 'J2', 'J3'], 17)
    """
    from shopbound.solvers.stage.columns.bounding import column_search

    find("columns", instance)
    run = new_run(instance, "highs", time_limit, 1, 0, {})
    search, history = column_search(run), list[float | Fraction]()

    def work() -> None:
        quick(instance).schedule(run)
        quick(instance).bound(run)
        for proof in search.proofs(run.budget):
            if not history or proof.bound > history[-1]:
                history.append(proof.bound)
            run.prove(proof.bound, "columns")

    if supervise(work, run.budget, can_leave=lambda: False):
        raise KeyboardInterrupt

    def shown(value: float | Fraction) -> Number:
        return plain(Fraction(value) * instance.objective_tick) if math.isfinite(value) else float(value)

    listed, duals = ((), {}) if search.search is None else _in_user_units(search.search, instance, search.refuted)
    refuted = None if search.refuted is None else shown(search.refuted)
    return Columns(shown(run.bound), listed, duals, tuple(map(shown, history or [run.bound])), refuted)


def _in_user_units(
    search: "ColumnGeneration", instance: Instance, refuted: int | None
) -> tuple[tuple[MachineSchedule, ...], dict[str, float]]:
    relaxation, stage = search.relaxation, search.relaxation.stage
    names = [instance.jobs[job] for job in stage.shop.steps.job.tolist()]
    unit = (instance.objective_tick if refuted is None else instance.tick) / relaxation.scale
    listed = []
    for column, share in search.mixture():
        group = stage.groups[column.group]
        ends = (
            group.moment(column.ends * relaxation.cell, True)
            * float(instance.tick.numerator)
            / instance.tick.denominator
        )
        machines = tuple(instance.machines[machine] for machine in group.machines.tolist())
        jobs = tuple(names[job] for job in column.jobs.tolist())
        listed.append(MachineSchedule(machines, jobs, tuple(plain_list(ends)), plain(column.cost * unit), share))
    duals = {name: float(credit * unit) for name, credit in zip(names, search.credits.tolist())}
    return tuple(sorted(listed, key=lambda column: -column.share)), duals
