"""The arc-flow MILP of one stage as arrays, on the starts that the credits of column generation cannot rule out."""

from functools import partial

import numpy as np
from scipy import sparse

from shopbound.data import Schedule
from shopbound.data.instances.shops import Shop
from shopbound.data.numbers import Array
from shopbound.models.stage.flow import OUT, flow_of
from shopbound.models.stage.shape import has_ties
from shopbound.models.stage.stage import NEVER, Stage, Starts
from shopbound.models.stage.ties import limits_of
from shopbound.solvers.backends.program import Program
from shopbound.solvers.engine import Budget, Run
from shopbound.solvers.stage.columns.pricing import FAR
from shopbound.solvers.stage.columns.relaxation import Relaxation
from shopbound.solvers.stage.exact.branching import branch_on_windows
from shopbound.solvers.stage.exact.rounds import Restrict, Restricted, relax_restricted, solve_in_rounds

NAME = "arc-flow"
# Beyond this HiGHS does not get through the first LP in ordinary limits.
_MOST_COLUMNS, _MOST_TERMS = 300_000, 3_000_000
_NANOSECONDS_PER_TERM = 200
_MILP_SHARE, _LP_SHARE = 0.25, 0.3


def prove_by_arcs(run: Run[Shop], relaxation: Relaxation, credits: Array, budget: Budget) -> None:
    """The relaxation must count in ticks, up to a horizon by which some optimal schedule ends."""
    stage, tables, bounds = relaxation.stage, [], []
    can_wait = _can_wait(stage)
    for group, scaled in zip(stage.groups, relaxation.bounds_with_each_start(credits, budget)):
        costs = stage.cost_table(group, len(scaled))
        is_needed = (scaled < FAR // 2) & ~(can_wait[group.jobs] & (costs >= stage.costs.late[group.jobs]))
        tables.append(np.where(is_needed, costs, NEVER))
        bounds.append(relaxation.in_units(scaled.T[is_needed.T]))
    starts = Starts.of(stage.groups, tables)

    def restrict(chosen: Array, sought: float) -> Restricted | None:
        own = starts.only(chosen)
        if _columns_of(stage, own) > _MOST_COLUMNS or _terms_of_ties(stage, own) > _MOST_TERMS:
            return None
        program = arc_flow_program(stage, own, can_wait)
        budget.spend(_NANOSECONDS_PER_TERM * program.matrix.nnz)
        return Restricted(program, partial(_schedule, stage, own))

    with_each = np.concatenate(bounds)
    if has_ties(stage.shop) and run.schedule is not None:
        _count_ties(run, with_each, restrict, budget.part(_LP_SHARE))
    solve_in_rounds(run, NAME, with_each, restrict, budget.part(_milp_share(stage)) if run.schedule else budget)
    if run.schedule is not None and not budget.expired:
        kept = np.flatnonzero(with_each < run.objective)
        branch_on_windows(run, NAME, starts.job, stage.clock_times(starts)[0], kept, restrict, budget)


def _milp_share(stage: Stage) -> float:
    """The MILP solver's cuts end most small cases at once, and branching on windows has the rest.

    With ties or setups the solver does better throughout: it has cuts for the ties, and branches on the setups.
    """
    return 1 if has_ties(stage.shop) or stage.shop.has_setups else _MILP_SHARE


def _count_ties(run: Run[Shop], with_each: Array, restrict: Restrict, budget: Budget) -> None:
    """Raises the bounds with each start by an LP, since the credits know nothing of the ties."""
    to_beat = run.objective
    kept = np.flatnonzero(with_each < to_beat)
    relaxed = relax_restricted(run, restrict(kept, to_beat - 1), len(kept), budget)
    run.prove(min(relaxed.bound, to_beat), NAME)
    with_each[kept] = np.maximum(with_each[kept], np.ceil(np.clip(relaxed.with_each, 0, to_beat)).astype(np.int64))


def _can_wait(stage: Stage) -> Array:
    """The jobs that cost the same however late they are, and may come after all others. They need no late starts."""
    costs, is_free = stage.costs, not (has_ties(stage.shop) or stage.shop.has_setups)
    is_free &= stage.shop.hours_until is None
    can_wait: Array = (
        is_free & (costs.completion + costs.tardiness + costs.earliness == 0) & (stage.windows[1] == NEVER)
    )
    return can_wait


def _columns_of(stage: Stage, starts: Starts) -> int:
    """At most. Each end of a family has a setup for each other."""
    total = 2 * len(starts.job)
    for number, group in enumerate(stage.groups):
        own = starts.only(starts.group == number)
        if group.has_setups:
            ends = own.start + group.times[own.place]
            total += len(np.unique(ends * len(group.setups) + group.family[own.place])) * len(group.setups)
    return total


def _terms_of_ties(stage: Stage, starts: Starts) -> float:
    """At most. A start is in a constraint for each moment and rival, and for each start of a job that it is tied to."""
    shop, counts = stage.shop, np.bincount(starts.job, minlength=stage.size).astype(float)
    begins, ends = stage.clock_times(starts)
    rivals = shop.conflicts.degrees[shop.steps.job] + (0 if shop.need_table is None else (shop.need_table > 0).sum(1))
    earlier, later = counts[stage.precedence.T]
    return float((ends - begins) @ rivals[starts.job] + (earlier + later) @ later)


def arc_flow_program(stage: Stage, starts: Starts, can_wait: Array) -> Program:
    """The columns are the flow's arcs, and then one for each job that can wait. Each job's least cost is a constant."""
    flow, waiting, count = flow_of(stage, starts), np.flatnonzero(can_wait), len(starts.job)
    least = np.where(can_wait, stage.costs.late, NEVER)
    np.minimum.at(least, starts.job, starts.cost)
    least[least == NEVER] = 0
    costs = np.concatenate(
        (starts.cost - least[starts.job], stage.setup_cost * flow.setup[count:], (stage.costs.late - least)[waiting])
    )
    arcs, is_binary = np.arange(len(flow.tail)), np.ones(len(costs), dtype=bool)
    is_binary[count : len(arcs)] = False
    most = np.where(is_binary, 1, flow.supply.max(initial=1))
    program = Program.of(costs, 0, most, is_binary | stage.shop.has_setups, float(stage.constant + least.sum()))

    def incidence(rows: Array, columns: Array, height: int) -> sparse.csr_array:
        return sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape=(height, len(costs)))

    program = program.with_rows(incidence(np.append(starts.job, waiting), np.flatnonzero(is_binary), stage.size), 1, 1)
    goes_on = flow.head != OUT
    leaving = incidence(flow.tail, arcs, len(flow.supply))
    program = program.with_rows(
        leaving - incidence(flow.head[goes_on], arcs[goes_on], len(flow.supply)), upper=flow.supply
    )
    if limits := list(limits_of(stage, starts)):
        matrix = sparse.vstack([limit.matrix for limit in limits], format="csr")
        matrix.resize(matrix.shape[0], len(costs))
        program = program.with_rows(matrix, upper=np.concatenate([limit.most for limit in limits]))
    return program


def _schedule(stage: Stage, starts: Starts, values: Array) -> Schedule:
    """The jobs that wait come one by one after all else."""
    chosen = starts.only(values[: len(starts.job)] > 0.5)
    rows, moment = [np.stack(chosen)], max(int(stage.shop.last_date), int(stage.clock_times(chosen)[1].max(initial=0)))
    is_placed = np.isin(np.arange(stage.size), chosen.job)
    for number, group in enumerate(stage.groups):
        places = np.flatnonzero(~is_placed[group.jobs])
        begins = moment + np.cumsum(group.times[places]) - group.times[places]
        rows.append(np.stack(np.broadcast_arrays(number, places, group.jobs[places], begins, 0)))
        is_placed[group.jobs] = True
    return stage.schedule(Starts(*np.hstack(rows)))
