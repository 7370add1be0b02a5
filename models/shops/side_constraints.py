"""The rows for a shop's side constraints, for any model with start times and a pairwise order."""

import math
from typing import Any

import pyomo.environ as pyo

from shopbound.data import Schedule
from shopbound.data.instances.shops import Shop
from shopbound.data.numbers import EPSILON, plain_list
from shopbound.models.costs import add_deadlines
from shopbound.models.formulation import Model, set_values
from shopbound.models.shops.breaks import assign_breaks
from shopbound.models.shops.parts import (
    Operation,
    Precedes,
    blockers,
    end,
    ends_in,
    latest_end,
    next_steps,
    operations,
    routes,
    runs_on,
    visitors,
)
from shopbound.models.shops.pools import add_pools, assign_pools
from shopbound.models.shops.setups import add_setups, assign_setups


def add_side_constraints(m: Model, shop: Shop, precedes: Precedes) -> None:
    add_deadlines(m, shop)
    for is_stated, add_rows in (
        (shop.has_setups or shop.has_tools, add_setups),
        (shop.downtime, _add_downtime),
        (shop.fixed, _add_fixed_rows),
        (shop.greatest_waits is not None, add_greatest_waits),
        (shop.blocking, _add_blocking),
        (shop.precedence, _add_precedence),
        (shop.need_table is not None or shop.setups_hold_pools, add_pools),
    ):
        if is_stated:
            add_rows(m, shop, precedes)


def _add_fixed_rows(m: Model, shop: Shop, _: Precedes) -> None:
    rows = {(row.job, row.machine if row.item is None else row.item): row for row in shop.fixed}
    m.keeps_fixed_start = pyo.Constraint(list(rows), rule=lambda m, *a: m.start[a] == rows[a].start)
    chosen = [a for a, row in rows.items() if not isinstance(runs_on(m, a, row.machine), int)]
    m.keeps_fixed_machine = pyo.Constraint(chosen, rule=lambda m, *a: runs_on(m, a, rows[a].machine) == 1)
    if hasattr(m, "pause"):
        m.keeps_fixed_end = pyo.Constraint(list(rows), rule=lambda m, *a: end(m, a) == rows[a].end)


def _add_downtime(m: Model, shop: Shop, _: Precedes) -> None:
    downtime, visiting = shop.downtime, visitors(shop)
    m.WINDOWS = pyo.Set(
        dimen=4, initialize=[(*a, i, k) for i in downtime for a in visiting[i] for k in range(len(downtime[i]))]
    )
    m.after_downtime = pyo.Var(m.WINDOWS, domain=pyo.Binary)

    @m.Constraint(m.WINDOWS)
    def ends_before_downtime(m: Model, job: str, step: Any, machine: str, window: int) -> Any:
        a, begin = (job, step), downtime[machine][window][0]
        excuses = m.after_downtime[a, machine, window] + 1 - runs_on(m, a, machine)
        return end(m, a) <= begin + max(0, latest_end(m, a) - begin) * excuses

    @m.Constraint(m.WINDOWS)
    def starts_after_downtime(m: Model, job: str, step: Any, machine: str, window: int) -> Any:
        return m.start[job, step] >= downtime[machine][window][1] * m.after_downtime[job, step, machine, window]


def add_greatest_waits(m: Model, shop: Shop, _: Precedes | None = None) -> None:
    assert shop.greatest_waits is not None
    most, following = dict(zip(operations(shop), plain_list(shop.greatest_waits))), next_steps(m)

    @m.Constraint([a for a in following if most[a] < math.inf])
    def keeps_greatest_wait(m: Model, *a: Any) -> Any:
        return m.start[following[a]] <= end(m, a) + most[a]


def _add_blocking(m: Model, shop: Shop, precedes: Precedes) -> None:
    blocking, visiting = blockers(m, shop), visitors(shop)
    pairs = [(job, step, *b, i) for job, step, i in blocking for b in visiting[i] if b[0] != job]

    @m.Constraint(pairs)
    def holds_machine(m: Model, *key: Any) -> Any:
        a, b, machine = key[:2], key[2:4], key[4]
        leave = m.start[blocking[*a, machine]]
        excuses = 3 - precedes(a, b) - runs_on(m, a, machine) - runs_on(m, b, machine)
        return leave <= m.start[b] + max(0, leave.ub - m.start[b].lb) * excuses


def _add_precedence(m: Model, shop: Shop, _: Precedes) -> None:
    route = routes(m)
    opening = {job: steps[:1] if shop.has_routes else steps for job, steps in route.items()}
    pairs = [(shop.jobs[earlier], shop.jobs[later]) for earlier, later in shop.working_precedence]

    @m.Constraint([(earlier, later, step) for earlier, later in pairs for step in opening[later]])
    def waits_for_predecessor(m: Model, earlier: str, later: str, step: Any) -> Any:
        return m.completion[earlier] <= m.start[later, step]


def assign_side_constraints(m: Model, shop: Shop, schedule: Schedule, start: dict[Operation, Any]) -> None:
    if shop.has_setups or shop.has_tools:
        assign_setups(m, shop, start)
    if downtime := shop.downtime:
        set_values(
            m.after_downtime,
            {(j, s, i, k): start[j, s] >= downtime[i][k][1] * (1 - 4 * EPSILON) for j, s, i, k in m.WINDOWS},
        )
    if shop.break_windows is not None:
        assign_breaks(m, start, ends_in(shop, schedule))
    if shop.need_table is not None or shop.setups_hold_pools:
        assign_pools(m, shop)
