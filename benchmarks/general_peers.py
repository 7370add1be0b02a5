"""The peers for general shops: CP-SAT as a user would first write it, and PyJobShop. Building their model is free."""

import math
from itertools import chain, combinations, pairwise, permutations
from typing import Any, NamedTuple

import numpy as np
from ortools.sat.python import cp_model
from peers import peer_result


def _routes(shop):
    """For each job, its steps: the schedule's item, and the times by machine."""
    if shop.is_one_of(["job-shop"]):
        return [[(item, step) for item, step in enumerate(route) if any(step.values())] for route in shop.routes]
    return [[(None, {name: time}) for name, time in zip(shop.machines, row) if time] for row in shop.times.tolist()]


def _setup_lookup(shop):
    families, setups = dict(zip(shop.jobs, shop.families or shop.jobs)), dict(shop.setups)
    return lambda machine, job, other: setups.get(machine, {}).get(families[job], {}).get(families[other], 0)


def _waits(shop, step):
    """The least and the greatest after a step."""
    least = 0 if shop.least_waits is None else int(shop.least_waits[step])
    most = math.inf if shop.greatest_waits is None else shop.greatest_waits[step]
    return least, int(most) if most < math.inf else most


class Option(NamedTuple):
    job: str
    machine: str
    start: Any
    end: Any
    item: int | None
    used: Any
    interval: Any
    step: int


class PlainModel:
    """Intervals, a no-overlap for each machine and conflict, a circuit for setups, and literals for one job order."""

    def __init__(self, shop):
        self.shop, self.model, self.horizon = shop, cp_model.CpModel(), int(shop.horizon)
        model, self.options, self.start, self.completion = self.model, [], {}, {}
        self.events, self.setups, self.held = [], [], {pool: [] for pool in shop.capacities}
        for job, route, release in zip(shop.jobs, _routes(shop), shop.release.tolist()):
            self._add_job(job, route, release)
        own = {job: [option for option in self.options if option.job == job] for job in shop.jobs}
        groups = [(shop.jobs[a], shop.jobs[b]) for a, b in shop.conflicts]
        for group in groups + ([] if shop.has_routes else [(job,) for job in shop.jobs]):
            model.add_no_overlap([option.interval for job in group for option in own[job]])
        for job, deadline in zip(shop.jobs, () if shop.deadline is None else shop.deadline.tolist()):
            model.add(self.completion[job] <= int(min(deadline, self.horizon)))
        for earlier, later in shop.precedence:
            for option in own[shop.jobs[later]]:
                model.add(self.completion[shop.jobs[earlier]] <= option.start)
        self._add_machines()
        self._add_pools()
        model.minimize(sum(int(factor) * self._term(name) for name, factor in shop.objective_terms.items()))

    def _time(self):
        return self.model.new_int_var(0, self.horizon, "")

    def _add_job(self, job, route, release):
        shop, model, ends = self.shop, self.model, []
        fixed = {(row.item, row.machine): row for row in shop.fixed if row.job == job}
        for item, step in route:
            start, end = (model.new_int_var(release, self.horizon, "") for _ in range(2))
            uses = [model.new_bool_var("") for _ in step] if len(step) > 1 else [True]
            model.add_exactly_one(uses)
            for (machine, length), used in zip(step.items(), uses):
                size = self._paused(machine, start, end, length, used) if machine in shop.breaks else length
                interval = model.new_optional_interval_var(start, size, end, used, "")
                self.options.append(Option(job, machine, start, end, item, used, interval, len(self.events)))
                self.start[job, machine] = start
                if (item, machine) in fixed:
                    model.add(start == fixed[item, machine].start)
                    model.add_bool_or([used])
            if ends and shop.has_routes:
                least, most = _waits(shop, len(self.events) - 1)
                model.add_linear_constraint(start - ends[-1], least, min(most, self.horizon))
            ends.append(end)
            self.events.append((start, end))
        self.completion[job] = self._time()
        model.add_max_equality(self.completion[job], ends)

    def _worked(self, machine, moment):
        worked = moment
        for begin, end in self.shop.breaks.get(machine, ()):
            self.model.add_max_equality(since := self._time(), [moment, begin])
            self.model.add_min_equality(until := self._time(), [since, end])
            worked -= until - begin
        return worked

    def _paused(self, machine, start, end, length, used):
        model, breaks = self.model, self.shop.breaks[machine]
        model.add(self._worked(machine, end) - self._worked(machine, start) == length).only_enforce_if(used)
        working = cp_model.Domain.from_intervals([[begin, until - 1] for begin, until in breaks]).complement()
        for moment in (start, end - 1):
            model.add_linear_expression_in_domain(moment, working).only_enforce_if(used)
        return model.new_int_var(length, self.horizon, "")

    def _leave(self, option):
        shop, job = self.shop, self.shop.steps.job
        blocks = shop.is_blocking[shop.machines.index(option.machine)]
        goes_on = option.step + 1 < len(job) and job[option.step + 1] == job[option.step]
        return self.events[option.step + 1][0] if blocks and goes_on else option.end

    def _add_machines(self):
        shop, model = self.shop, self.model
        first = {pair: model.new_bool_var("") for pair in combinations(shop.jobs, 2) if shop.permutation}
        for machine, blocks in zip(shop.machines, shop.is_blocking):
            here = [option for option in self.options if option.machine == machine]
            windows = [model.new_fixed_size_interval_var(a, b - a, "") for a, b in shop.downtime.get(machine, ())]
            model.add_no_overlap([option.interval for option in here] + windows)
            if blocks:
                model.add_no_overlap(
                    [model.new_optional_interval_var(a.start, self._time(), self._leave(a), a.used, "") for a in here]
                )
            for a, b in combinations(here if first else (), 2):
                model.add(a.end <= b.start).only_enforce_if(first[a.job, b.job])
                model.add(b.end <= a.start).only_enforce_if(~first[a.job, b.job])
            if shop.sets_up[shop.machines.index(machine)] or shop.has_tools:
                self._add_setups(machine, here)

    def _add_setups(self, machine, here):
        shop, model, position = self.shop, self.model, self.shop.machines.index(machine)
        # Node 0 has the initial family.
        free = [0, *(self._worked(machine, self._leave(option)) for option in here)]
        begins = [None, *(self._worked(machine, option.start) for option in here)]
        families = np.append(shop.opening_family[position], shop.step_family[[option.step for option in here]])
        lengths = shop.setup_lookup.table(position, families).tolist()
        arcs = {(i, k): model.new_bool_var("") for i, k in [(0, 0), *permutations(range(len(here) + 1), 2)]}
        for (i, k), follows in arcs.items():
            if k and (i or lengths[i][k]):
                model.add(free[i] + lengths[i][k] <= begins[k]).only_enforce_if(follows)
                self.setups.append(lengths[i][k] * follows)
        loops = [(i, i, ~a.used) for i, a in enumerate(here, 1) if a.used is not True]
        model.add_circuit([(i, k, follows) for (i, k), follows in arcs.items()] + loops)
        for k, option in enumerate(here if shop.setups_hold_pools else (), 1):
            ways = [(before, arcs[i, k], lengths[i][k]) for i, before in enumerate([None, *here]) if i != k]
            self._add_holds(option, begins[k], ways)

    def _add_holds(self, option, worked, ways):
        """`ways` has each option that may come before this one, with its literal and the setup."""
        shop, model, machine, begin = self.shop, self.model, option.machine, self._time()
        length = sum(setup * follows for _, follows, setup in ways)
        model.add(self._worked(machine, begin) + length == worked).only_enforce_if(option.used)
        model.add(begin <= option.start)
        for pool, units in shop.setup_needs.get(machine, {}).items():
            setup = model.new_optional_interval_var(begin, self._time(), option.start, option.used, "")
            pieces = self._pieces(option._replace(start=begin, end=option.start, interval=setup))
            self.held[pool] += [(piece, units) for piece in pieces]
        initial = shop.initial_families.get(machine)
        for column, pool in enumerate(shop.capacities):
            if pool in shop.tools and (units := int(shop.need_table[option.step, column])):
                model.add((since := self._time()) <= begin)
                is_named = pool in shop.family_attributes.get(initial, {}).values()
                for before, follows, _ in ways:
                    if (
                        shop.need_table[before.step, column]
                        if before
                        else is_named or initial == shop.step_families[option.step]
                    ):
                        model.add(since <= (before.end if before else 0)).only_enforce_if(follows)
                self.held[pool].append(
                    (model.new_optional_interval_var(since, self._time(), option.end, option.used, ""), units)
                )

    def _add_pools(self):
        shop, model = self.shop, self.model
        for column, (pool, tasks) in enumerate(self.held.items()):
            if shop.need_table is not None and pool not in shop.tools:
                needs = shop.need_table[:, column].tolist()
                tasks += [(piece, needs[a.step]) for a in self.options if needs[a.step] for piece in self._pieces(a)]
            for number in (shop.absence_pools == column).nonzero()[0]:
                begin, end = shop.absence_windows[number].tolist()
                tasks.append((model.new_fixed_size_interval_var(begin, end - begin, ""), shop.absence_units[number]))
            model.add_cumulative([task for task, _ in tasks], [int(units) for _, units in tasks], shop.capacities[pool])

    def _pieces(self, option):
        """What lies between two breaks. A piece of length 0 takes nothing."""
        model, edges = self.model, [0, *chain(*self.shop.breaks.get(option.machine, ())), self.horizon]
        if len(edges) == 2:
            yield option.interval
            return
        for opens, closes in zip(edges[::2], edges[1::2]):
            model.add_max_equality(begin := self._time(), [option.start, opens])
            model.add_min_equality(last := self._time(), [option.end, closes])
            model.add_max_equality(end := self._time(), [begin, last])
            yield model.new_optional_interval_var(begin, self._time(), end, option.used, "")

    def _term(self, name):
        shop, model, horizon = self.shop, self.model, self.horizon
        if name == "total-setup":
            return sum(self.setups)
        due = [0] * len(shop.jobs) if name in ("makespan", "total-completion") else shop.due.tolist()
        lateness = [end - date for end, date in zip(self.completion.values(), due)]
        if name in ("makespan", "max-lateness"):
            model.add_max_equality(worst := model.new_int_var(-horizon, horizon, ""), lateness)
            return worst
        if name == "total-completion":
            return sum(weight * end for weight, end in zip(shop.weights.tolist(), lateness))
        costs = [model.new_int_var(0, 1 if name == "late-orders" else horizon, "") for _ in due]
        for late, cost in zip(lateness, costs):
            if name == "late-orders":
                model.add(late <= 0).only_enforce_if(~cost)
            else:
                model.add((-late if name == "total-earliness" else late) <= cost)
        weights = shop.early_weights if name == "total-earliness" else shop.weights
        return sum(weight * cost for weight, cost in zip(weights.tolist(), costs))

    def solve(self, time_limit, threads, seed):
        solver = cp_model.CpSolver()
        solver.parameters.max_time_in_seconds, solver.parameters.num_workers = time_limit, threads
        solver.parameters.random_seed = seed
        status, rows = solver.solve(self.model), None
        if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            chosen = (option for option in self.options if solver.boolean_value(option[5]))
            rows = [
                (job, machine, solver.value(start), solver.value(end), item)
                for job, machine, start, end, item, *_ in chosen
            ]
        return rows, solver, status == cp_model.OPTIMAL


def plain_cp_sat(shop, time_limit, threads, seed):
    rows, solver, proven = PlainModel(shop).solve(time_limit, threads, seed)
    return peer_result(shop, rows, solver.best_objective_bound, proven)


def pyjobshop(shop, time_limit, threads, seed):
    """Each conflict, and each job of an open shop, is a resource. It has no maximum lateness, so due dates are moved
    forward until every job is tardy, and it minimises the maximum tardiness. A blocked task idles until the next."""
    from pyjobshop import Model

    stated, shop = shop, shop.in_units_of(shop.resolution)
    model, setup = Model(), _setup_lookup(shop)
    machines = {name: model.add_machine(breaks=list(map(tuple, shop.downtime.get(name, ())))) for name in shop.machines}
    pools = [model.add_renewable(units) for units in shop.capacities.values()]
    needs = [[] if shop.has_routes else [model.add_renewable(1)] for _ in shop.jobs]
    for pair in shop.conflicts:
        resource = model.add_renewable(1)
        for job in pair:
            needs[job].append(resource)
    shift = int(shop.due.max()) if shop.objective == "max-lateness" else 0
    fixed, modes, tasks = {(row.job, row.machine if row.item is None else row.item): row for row in shop.fixed}, [], []
    for index, (name, route) in enumerate(zip(shop.jobs, _routes(shop))):
        dates = {"release_date": int(shop.release[index]), "weight": int(shop.weights[index])}
        dates |= {} if shop.due is None else {"due_date": int(shop.due[index]) - shift}
        if shop.deadline is not None and shop.deadline[index] < math.inf:
            dates["deadline"] = int(shop.deadline[index])
        job, first = model.add_job(**dates), len(tasks)
        for place, (item, step) in enumerate(route, 1):
            row = fixed.get((name, next(iter(step)) if item is None else item))
            held = {} if shop.need_table is None else dict(enumerate(shop.need_table[len(tasks)]))
            resources = [*needs[index], *(pools[pool] for pool in held if held[pool])]
            demands = [0, *[1] * len(needs[index]), *(int(units) for units in held.values() if units)]
            window = {"earliest_start": row.start, "latest_start": row.start} if row else {}
            tasks.append(model.add_task(job, allow_idle=bool(shop.blocking) and place < len(route), **window))
            for machine, length in step.items():
                if not row or row.machine == machine:
                    model.add_mode(tasks[-1], [machines[machine], *resources], length, demands)
                    modes.append((name, machine, item, tasks[-1], length))
        for step in range(first, len(tasks) - 1) if shop.has_routes else ():
            least, most = (0, 0) if shop.blocking else _waits(shop, step)
            model.add_end_before_start(tasks[step], tasks[step + 1], least)
            if most < math.inf:
                model.add_start_before_end(tasks[step + 1], tasks[step], -most)
    for earlier, later in shop.precedence:
        model.add_end_before_start(tasks[shop.steps.first[earlier + 1] - 1], tasks[shop.steps.first[later]])
    for machine in shop.setups:
        for a, b in permutations([mode for mode in modes if mode[1] == machine], 2):
            model.add_setup_time(machines[machine], a[3], b[3], setup(machine, a[0], b[0]))
    # Blocking, or no waiting, keeps one job order by itself.
    is_tied = shop.blocking or (shop.greatest_waits is not None and not shop.greatest_waits[:-1].min())
    for machine, following in pairwise(machines.values() if shop.permutation and not is_tied else ()):
        model.add_same_sequence(machine, following)
    model.set_objective(**{f"weight_{_TERMS[name]}": int(factor) for name, factor in shop.objective_terms.items()})
    result = model.solve(time_limit=time_limit, display=False, num_workers=threads, random_seed=seed)
    chosen = [(modes[task.mode], task.start) for task in result.best.tasks]
    rows = [(job, machine, start, start + length, item) for (job, machine, item, _, length), start in chosen]
    return peer_result(stated, rows or None, None, result.status.name == "OPTIMAL")


_TERMS = {
    "makespan": "makespan",
    "total-completion": "total_flow_time",
    "total-tardiness": "total_tardiness",
    "total-earliness": "total_earliness",
    "late-orders": "tardy_jobs",
    "max-lateness": "max_tardiness",
}
