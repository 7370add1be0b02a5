"""From an instance in ticks to its network, and between a schedule and a solution on it."""

from itertools import product

import numpy as np

from shopbound.data import MethodError, Orders, Schedule
from shopbound.data.instances.objectives import DATED_TERMS
from shopbound.data.instances.rules.changeovers.lookup import NO_FAMILY, Layers
from shopbound.data.instances.rules.precedence import job_levels
from shopbound.data.instances.shops import Shop
from shopbound.data.instances.steps import Steps
from shopbound.data.numbers import Array
from shopbound.solvers.shops.network.form import (
    NEVER,
    OPEN,
    PARALLEL,
    ROUTED,
    Arcs,
    Costs,
    Holding,
    Machines,
    Network,
    Pools,
    Solution,
    firsts,
    whole,
)

_KEPT_AS = "network"


def network_of(instance: Shop | Orders) -> Network:
    """An instance is lowered once, and keeps its network. So nobody may write to its arrays."""
    kept: tuple[Steps, Network] | None = vars(instance).get(_KEPT_AS)
    # A changed copy of an instance has its fields, but makes its steps anew.
    if kept is None or kept[0] is not instance.steps:
        kept = vars(instance)[_KEPT_AS] = instance.steps, _lowered(instance)
    return kept[1]


def schedule_of(instance: Shop | Orders, solution: Solution) -> Schedule:
    return Schedule.from_options(instance, instance.steps, solution.mode, solution.starts)


def solution_of(instance: Shop | Orders, schedule: Schedule) -> Solution:
    """Times between two ticks are rounded down, which keeps every least and greatest distance."""
    mode, starts = schedule.options_and_starts(instance.steps)
    return Solution(whole(mode), whole(np.floor(starts + 1e-6) if starts.dtype.kind == "f" else starts))


def _lowered(instance: Shop | Orders) -> Network:
    steps, count = instance.steps, len(instance.steps.job)
    shop = instance if isinstance(instance, Shop) else None
    kind = PARALLEL if shop is None else ROUTED if shop.has_routes else OPEN
    has_successor = (np.diff(steps.job, append=-1) == 0) & (kind == ROUTED)
    next_step = np.where(has_successor, np.arange(count) + 1, -1)
    latest = np.full(count, NEVER)
    if instance.deadline is not None:
        latest[~has_successor] = np.minimum(instance.deadline, NEVER)[steps.job[~has_successor]]
    has_conflicts = shop is not None and len(shop.conflicts) > 0
    pairs = shop.precedence if shop else ()
    network = Network(
        job=whole(steps.job),
        first=whole(steps.first),
        modes_from=whole(steps.first_option[:-1]),
        modes_to=whole(steps.first_option[1:]),
        machine=whole(steps.machine),
        time=whole(steps.time),
        earliest=whole(instance.first_start[steps.job]),
        latest=latest,
        limited=whole([]),
        fixed=whole([]),
        next_step=whole(next_step),
        job_order=whole(job_levels(len(instance.jobs), pairs) if pairs else np.arange(len(instance.jobs))),
        conflicts=shop.conflicts.bit_matrix.copy() if shop and has_conflicts else np.zeros((0, 0), dtype=np.uint64),
        arcs=_arcs(shop, next_step),
        machines=_machines(instance, shop),
        pools=_pools(shop),
        holding=_holding(shop),
        costs=_costs(instance),
        kind=kind,
        one_order=shop is None or shop.permutation,
        typical=float(np.median(steps.time)) if count else 1.0,
    )
    if shop is not None and shop.fixed_times is not None:
        network = _with_fixed_rows(network, shop, shop.fixed_times)
    return network.with_latest(network.latest)


def _with_fixed_rows(network: Network, shop: Shop, times: Array) -> Network:
    own, (starts, ends) = shop.steps.owner[shop.fixed_options], times.T
    network.modes_from[own] = shop.fixed_options
    network.modes_to[own] = shop.fixed_options + 1
    network.earliest[own] = np.maximum(network.earliest[own], starts)
    for machine, pauses in shop.pauses().items():
        # No step can end in a break, so such a row gets a window that nothing fits.
        ends_in_break = pauses.moment(pauses.worked(ends), is_end=True) != ends
        ends = np.where(ends_in_break & (network.machine[shop.fixed_options] == machine), starts, ends)
    network.latest[own] = np.minimum(network.latest[own], ends)
    return network._replace(fixed=whole(own[np.argsort(starts)]))


def _arcs(shop: Shop | None, next_step: Array) -> Arcs:
    count, on_route = len(next_step), np.flatnonzero(next_step >= 0)
    if shop is None:
        return Arcs.of(count, whole([]), whole([]))
    least, _ = shop.wait_limits
    arcs = np.column_stack((on_route, on_route + 1, least[on_route]))
    first, between_jobs = shop.steps.first.tolist(), list[tuple[int, int, int]]()
    for earlier, later in shop.working_precedence:
        closing, opening = range(first[earlier], first[earlier + 1]), range(first[later], first[later + 1])
        pairs = [(closing[-1], opening[0])] if shop.has_routes else product(closing, opening)
        between_jobs += [(a, b, 0) for a, b in pairs]
    lags = whole([])
    if shop.greatest_waits is not None:
        waiting = np.flatnonzero(np.isfinite(shop.greatest_waits))
        lags = np.column_stack((waiting + 1, count + waiting, shop.greatest_waits[waiting]))
    return Arcs.of(count, np.append(arcs, between_jobs), lags)


def _machines(instance: Shop | Orders, shop: Shop | None) -> Machines:
    count, none = len(instance.machines), np.zeros((0, 2))
    breaks = none if shop is None or shop.break_windows is None else shop.break_windows
    first_break = firsts(shop.break_machines if shop else whole([]), count)
    lost = np.append(0, np.cumsum(np.diff(breaks)))
    lost_before = lost[:-1] - np.repeat(lost[first_break[:-1]], np.diff(first_break))
    layers, no_families = shop.setup_lookup.layers if shop and shop.has_setups else Layers.none(), [NO_FAMILY] * count
    return Machines(
        count=count,
        family=whole(shop.step_family if shop and shop.has_setups else np.zeros(len(instance.steps.job))),
        setups=whole(shop.setup_lookup.tables if shop and shop.has_setups else np.zeros((0, 0, 0))),
        table=whole(shop.setup_lookup.table_of if shop and shop.has_setups else []),
        layers=Layers._make([*map(whole, layers[:-1]), layers.takes_greatest]),
        opening=whole(
            np.where(shop.sets_up, shop.opening_family, NO_FAMILY) if shop and shop.has_setups else no_families
        ),
        opens_at=whole(np.zeros(count) if shop is None or shop.initial_times is None else shop.initial_times),
        first_downtime=firsts(shop.downtime_machines if shop else whole([]), count),
        downtime=whole(none if shop is None or shop.downtime_windows is None else shop.downtime_windows),
        first_break=first_break,
        breaks=whole(np.column_stack((breaks, lost_before))),
        blocks=whole(shop.is_blocking if shop and shop.blocking else []),
    )


def pool_columns(shop: Shop) -> Array:
    """The shop's pools that the network has, in its order: those that are needed, with the tools last."""
    tables = (table for table in (shop.need_table, shop.setup_need_table) if table is not None)
    needed = np.flatnonzero(np.any([table.any(axis=0) for table in tables], axis=0))
    return needed[np.argsort(shop.is_tool[needed], kind="stable")]


def _pools(shop: Shop | None) -> Pools:
    if shop is None or not len(columns := pool_columns(shop)):
        return Pools(needs=whole(np.zeros((0, 0))), moments=whole([0]), levels=whole(np.zeros((1, 0))), shared=0)
    windows = whole(np.zeros((0, 2)) if shop.absence_windows is None else shop.absence_windows)
    moments = np.unique(np.append(0, windows))
    changes = np.zeros((len(moments), len(shop.capacities)), dtype=np.int64)
    changes[0] = list(shop.capacities.values())
    np.subtract.at(changes, (np.searchsorted(moments, windows[:, 0]), shop.absence_pools), shop.absence_units)
    np.add.at(changes, (np.searchsorted(moments, windows[:, 1]), shop.absence_pools), shop.absence_units)
    needs = np.zeros((len(shop.steps.job), len(columns))) if shop.need_table is None else shop.need_table[:, columns]
    levels, shared = np.cumsum(changes, axis=0)[:, columns], int(np.sum(~shop.is_tool[columns]))
    return Pools(whole(needs), whole(moments), whole(levels), shared)


def _holding(shop: Shop | None) -> Holding:
    if shop is None or not shop.setups_hold_pools:
        return Holding.none()
    steps, columns = shop.steps, pool_columns(shop)
    is_tool, is_on = shop.is_tool[columns], np.zeros(len(shop.machines), dtype=bool)
    crews, tools = Holding.none().crews, np.zeros((len(steps.job), 0))
    if shop.setup_need_table is not None:
        crews = shop.setup_need_table[:, columns[~is_tool]]
        is_on |= crews.any(axis=1)
    if shop.need_table is not None and is_tool.any():
        step, column = np.nonzero((shop.need_table > 0)[:, columns] & is_tool)
        tools = np.full((len(steps.job), np.bincount(step).max()), -1)
        tools[step, np.arange(len(step)) - np.searchsorted(step, step)] = column
        is_on[steps.machine[tools[steps.owner, 0] >= 0]] = True
    initial = np.array([shop.initial_families.get(name) for name in shop.machines], dtype=object)
    has_initial_family = shop.step_families[steps.owner] == initial[steps.machine]
    return Holding(*map(whole, (is_on, crews, tools, shop.mounts[:, columns], has_initial_family)))


def _costs(instance: Shop | Orders) -> Costs:
    unread = dict(instance.objective_terms)

    def factor(name: str) -> int:
        return int(unread.pop(name, 0))

    costs = Costs(
        release=whole(instance.release),
        due=whole(instance.due if instance.minimises(*DATED_TERMS) else np.zeros(len(instance.jobs))),
        completion=whole(factor("total-completion") * instance.weights),
        tardiness=whole(factor("total-tardiness") * instance.weights),
        earliness=whole(factor("total-earliness") * instance.early_weights),
        late=whole(factor("late-orders") * instance.weights),
        makespan=factor("makespan"),
        lateness=factor("max-lateness"),
        setup=factor("total-setup"),
    )
    if unread:
        raise MethodError(f"the network has no costs for the objective's term {min(unread)}")
    return costs
