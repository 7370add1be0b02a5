"""The arc-flow model of one stage."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo

from shopbound.data import Schedule
from shopbound.data.instances.shops import Shop
from shopbound.data.numbers import Array, plain
from shopbound.models.costs import add_deadlines, add_due_dates_and_weights
from shopbound.models.formulation import Formulation, Model, by_job, members, new_model, set_values
from shopbound.models.shops.parts import operations, shop_horizon
from shopbound.models.sizes import arc_flow_terms, require_buildable
from shopbound.models.slots.starts import (
    Start,
    add_starts,
    assign_starts,
    dealt_out,
    holding,
    last_slot,
    likeliest_starts,
)
from shopbound.models.stage.flow import OUT, Flow, flow_of, machines_on_arcs
from shopbound.models.stage.stage import Stage, Starts
from shopbound.models.stage.ties import limits_of

_TIES = {"conflicts": "one_at_a_time_in_clique", "needs": "keeps_capacity", "precedence": "starts_after_predecessor"}


def arc_flow(shop: Shop, *, horizon: float | None = None) -> Model:
    """One stage and any sum: the machines flow through time, and each start of a job is an arc.

    Its LP is that of `time_indexed`, with three terms for a start whatever its length. It also takes setups, which
    are cheap if the families are few. Machines that are alike count as one, under the name of the first.

    Time counts in slots of `unit`. Variables: `starts_at[job, step, machine, slot]`, and `passes[node, next_node]`, the
    machines that wait or are set up between two nodes. `node[number]` says what a node stands for. `start[job, step]`
    and `completion[job]` are expressions, in your units.

    Args:
        shop: A shop in which no job has more than one operation. Its objective has no makespan or maximum lateness.
        horizon: The latest end of any operation. The default allows every order of the operations.

    Returns:
        A `ConcreteModel` that you can change, for `solve_model` or any Pyomo solver.

    Examples:
        >>> shop = sb.ParallelMachines([4, 7, 3], machines=2, due=[5, 9, 4], objective="total-tardiness")
        >>> sb.relax(sb.models.arc_flow(shop)).bound
        1
    """
    m = new_model("arc-flow", shop)
    horizon = shop_horizon(shop, horizon)
    require_buildable(m.name, arc_flow_terms(shop, horizon), horizon)
    stage = Stage(shop.in_ticks())
    starts = stage.starts_until(last_slot(shop, horizon))
    starts = starts.only(np.argsort(starts.job, kind="stable"))
    keys, flow = _keys(stage, starts), flow_of(stage, starts)
    add_starts(m, shop, keys, [group.machines.tolist() for group in stage.groups])
    add_due_dates_and_weights(m, shop)
    binaries = [members(m.starts_at)[key] for key in keys]
    passes = _add_flow(m, stage, flow, binaries)
    _add_ties(m, stage, starts, binaries)

    ends, release = defaultdict[str, list[Any]](list), by_job(shop, shop.release)
    for key, end, binary in zip(keys, stage.clock_times(starts)[1].tolist(), binaries):
        ends[key[0]].append(end * binary)
    m.completion = pyo.Expression(m.JOBS, rule=lambda m, job: m.unit * sum(ends[job]) if job in ends else release[job])
    add_deadlines(m, shop)

    costs = np.append(starts.cost, stage.setup_cost * flow.setup[len(keys) :]).tolist()
    total = stage.constant + sum(cost * arc for cost, arc in zip(costs, (*binaries, *passes)) if cost)
    arcs = _Arcs(stage, starts, flow)
    formulation = Formulation(m.name, shop, arcs.schedules, arcs.assign, horizon, rounding=dealt_out)
    return formulation.complete(m, plain(shop.objective_tick) * total)


def _keys(stage: Stage, starts: Starts) -> list[Start]:
    names, machines = operations(stage.shop), [stage.shop.machines[group.machines[0]] for group in stage.groups]
    slots = stage.clock_times(starts)[0].tolist()
    return [(*names[job], machines[group], slot) for job, group, slot in zip(starts.job, starts.group, slots)]


def _add_flow(m: Model, stage: Stage, flow: Flow, binaries: list[Any]) -> list[Any]:
    """Returns the variables of the arcs that are no job's."""
    pairs = list(zip(flow.tail[len(binaries) :].tolist(), flow.head[len(binaries) :].tolist()))
    m.NODES = pyo.Set(initialize=range(len(flow.supply)))
    m.node = pyo.Param(m.NODES, initialize=dict(enumerate(_in_words(stage, flow.nodes))), within=pyo.Any)
    # Whole starts have a whole flow anyway. With setups, a solver gains much by branching on it.
    domain = pyo.Integers if stage.shop.has_setups else pyo.Reals
    m.passes = pyo.Var(pairs, bounds=(0, int(flow.supply.max(initial=0))), domain=domain)
    passes = [members(m.passes)[pair] for pair in pairs]
    leaving, entering = defaultdict[int, list[Any]](list), defaultdict[int, list[Any]](list)
    for tail, head, arc in zip(flow.tail.tolist(), flow.head.tolist(), (*binaries, *passes)):
        leaving[tail].append(arc)
        entering[head].append(arc)
    entering.pop(OUT, None)

    @m.Constraint(m.NODES)
    def keeps_flow(m: Model, node: int) -> Any:
        return holding(sum(leaving[node]) <= int(flow.supply[node]) + sum(entering[node]))

    return passes


def _in_words(stage: Stage, nodes: Array) -> Iterator[tuple[str, str, str | None, int]]:
    """A node's machine, its kind, its family if there are setups, and its slot of working time."""
    shop = stage.shop
    for number, kind, family, time in nodes.tolist():
        group = stage.groups[number]
        job = shop.steps.job[group.jobs[np.argmax(group.family == family)]]
        name = shop.job_families[job] if kind and group.has_setups else None
        yield shop.machines[group.machines[0]], ("unused", "ready", "done")[kind], name, time


def _add_ties(m: Model, stage: Stage, starts: Starts, binaries: list[Any]) -> None:
    relations: dict[str, dict[Any, Any]] = {rule: {} for rule in _TIES}
    for limit in limits_of(stage, starts):
        matrix, name = limit.matrix, limit.name if isinstance(limit.name, tuple) else (limit.name,)
        for row, (slot, most) in enumerate(zip(limit.moments.tolist(), limit.most.tolist())):
            entries = slice(*matrix.indptr[row : row + 2])
            terms = zip(matrix.data[entries].tolist(), matrix.indices[entries].tolist())
            relations[limit.rule][*name, slot] = holding(sum(units * binaries[at] for units, at in terms) <= most)
    for rule, own in relations.items():
        if own:
            m.add_component(_TIES[rule], pyo.Constraint(list(own), rule=lambda m, *key, own=own: own[key]))


@dataclass(frozen=True)
class _Arcs:
    """What the variables stand for."""

    stage: Stage
    starts: Starts
    flow: Flow

    def schedules(self, m: Model, shop: Shop) -> Iterator[Schedule]:
        machines, slots = likeliest_starts(m)
        position = {key: at for at, key in enumerate(m.STARTS)}
        chosen = [position.get((*a, machine, slot)) for a, machine, slot in zip(m.OPERATIONS, machines, slots.tolist())]
        if None in chosen:
            yield dealt_out(m, shop)
        else:
            yield self.stage.schedule(self.starts.only(np.array(chosen))).scaled(shop.tick)

    def assign(self, m: Model, shop: Shop, schedule: Schedule) -> None:
        assign_starts(m, shop, schedule)
        chosen = np.flatnonzero([binary.value for binary in members(m.starts_at).values()])
        option, _ = schedule.options_and_starts(shop.steps)
        machines = shop.steps.machine[option[self.starts.job[chosen]]]
        chosen_in_order = np.lexsort((self.starts.start[chosen], machines))
        used = machines_on_arcs(self.flow, len(self.starts.job), chosen[chosen_in_order], machines[chosen_in_order])
        set_values(m.passes, dict(zip(m.passes, used.tolist())))
