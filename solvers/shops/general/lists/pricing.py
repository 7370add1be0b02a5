"""What a trial costs: its objective, a smoother guide to that, and a penalty on the limits that it breaks."""

import numpy as np

from shopbound.data.numbers import Array
from shopbound.solvers.search.primitives import below, copy, large_kernel, lean_kernel, natural
from shopbound.solvers.shops.general.lists.linear_rules import LinearRules, evaluate
from shopbound.solvers.shops.general.lists.pushing import push_early_jobs
from shopbound.solvers.shops.general.lists.walk import PENALTY, RECORD, Walk
from shopbound.solvers.shops.network.form import NEVER, ROUTED, Network
from shopbound.solvers.shops.network.trial import SETUPS, UNMET, Trial

# Makes a search on a maximum prefer schedules whose other jobs end early.
_TIE_BREAK = 0.05
# The share of a late job's weight that grows with its lateness, over this many typical steps. It shows the way back.
_SOFT_SHARE, _SOFT_SPAN = 0.5, 10


@large_kernel
def price(network: Network, rules: LinearRules, trial: Trial, walk: Walk) -> tuple[float, float, int]:
    """The trial's penalised cost, its violation in units of time, and a step to blame or -1. A record is kept."""
    times = trial.times
    if len(walk.delayed):
        push_early_jobs(network, trial, walk)
        times = walk.delayed
    _complete_jobs(network, walk, times)
    value, cost = _objective(network, trial, times)
    violation, culprit = _violation(network, trial, times, walk.state)
    if len(rules.column):
        stated, excess, feature = evaluate(rules, times, walk.mode, walk.x, walk.distance, walk.state)
        if rules.adds:
            value += stated
            cost += stated
        value = stated if rules.has_objective else value
        cost = cost if rules.guides else stated
        if feature >= 0 and (culprit < 0 or below(walk.state, 2)):
            event, count = rules.features[feature, 1], len(walk.order)
            culprit = event % count if event < 2 * count else walk.final[event - 2 * count]
        violation += excess
    if not violation and value < walk.figures[RECORD]:
        walk.figures[RECORD] = value
        copy(times, walk.best_starts, len(walk.order))
        copy(walk.mode, walk.best_mode, len(walk.order))
        copy(walk.x, walk.best_x, len(walk.x))
    return cost + walk.figures[PENALTY] * violation, violation, culprit


@lean_kernel
def latest_useful_end(network: Network, rules: LinearRules, allowed: float) -> float:
    """Timing may stop at an end that alone makes the cost more than is `allowed`. Only lateness can be below 0."""
    costs = network.costs
    return allowed / costs.makespan if costs.makespan and not costs.lateness and rules.guides else np.inf


@lean_kernel
def list_costly_jobs(network: Network, rules: LinearRules, times: Array, walk: Walk) -> int:
    """Those whose other end would gain something. Returns how many there are: at least one."""
    costs, kept, completions = network.costs, walk.kept, times[2 * len(walk.order) :]
    count, last, latest = 0, -1, -1
    for job in range(len(costs.due)):
        kept.final[job] = walk.final[job]
        if network.first[job] == network.first[job + 1]:
            continue
        lateness = completions[job] - costs.due[job]
        if last < 0 or completions[job] >= completions[last]:
            last = job
        if latest < 0 or lateness >= completions[latest] - costs.due[latest]:
            latest = job
        is_charged = costs.tardiness[job] + costs.late[job] if lateness > 0 else costs.earliness[job]
        if costs.completion[job] or costs.setup or (is_charged and lateness) or not rules.guides:
            kept.costly[count] = job
            count += 1
    if costs.lateness:
        kept.costly[count] = latest
        count += 1
    if costs.makespan or not count:
        kept.costly[count] = last
        count += 1
    return count


@lean_kernel
def _complete_jobs(network: Network, walk: Walk, times: Array) -> None:
    ends, completions = times[len(walk.order) :], times[2 * len(walk.order) :]
    for job in range(len(walk.final)):
        first, last = network.first[job], network.first[job + 1]
        if first == last:
            completions[job] = network.costs.release[job]
            continue
        final = natural(last - 1)
        if network.kind != ROUTED:
            for step in range(first, last):
                final = natural(step) if ends[natural(step)] > ends[final] else final
            walk.final[job] = final
        completions[job] = max(ends[final], network.costs.release[job])


@lean_kernel
def _objective(network: Network, trial: Trial, times: Array) -> tuple[float, float]:
    """The true value, and the cost that guides the search."""
    costs, completions = network.costs, times[2 * len(network.job) :]
    sums, relief, total_end, total_due = 0, 0.0, 0.0, 0.0
    last_end, worst = 0, -NEVER
    for job in range(len(costs.due)):
        end = completions[job]
        lateness = end - costs.due[job]
        sums += costs.completion[job] * end
        sums += costs.tardiness[job] * max(lateness, 0) + costs.earliness[job] * max(-lateness, 0)
        if costs.late[job] and lateness > 0:
            sums += costs.late[job]
            relief += costs.late[job] * _SOFT_SHARE / (1 + lateness / (_SOFT_SPAN * network.typical))
        if costs.makespan or costs.lateness:
            worst = max(worst, lateness)
            total_end += end
            total_due += costs.due[job]
            if network.first[job] < network.first[job + 1]:
                last_end = max(last_end, end)
    value = float(sums) + float(costs.setup) * trial.tallies[SETUPS]
    value += float(costs.makespan) * last_end + float(costs.lateness) * worst
    ties = costs.makespan * total_end + costs.lateness * (total_end - total_due)
    return value, value - relief + _TIE_BREAK * ties / len(costs.due)


@lean_kernel
def _violation(network: Network, trial: Trial, times: Array, state: Array) -> tuple[float, int]:
    """The time by which latest ends and lags are missed, and one of the steps at fault, drawn at random."""
    count, lags = len(network.job), network.arcs.lags
    violation, broken, culprit = float(trial.tallies[UNMET]), 0, -1
    for step in network.limited:
        if times[count + step] > network.latest[step]:
            violation += times[count + step] - network.latest[step]
            broken += 1
            culprit = culprit if below(state, broken) else step
    for lag in range(len(lags)):
        excess = times[natural(lags[lag, 0])] - times[natural(lags[lag, 1])] - lags[lag, 2]
        if excess > 0:
            violation += excess
            broken += 1
            culprit = culprit if below(state, broken) else lags[lag, 0] % count
    return violation, culprit
