"""The dispatching rules, as each step's rank from 0 for the most urgent to 1."""

import numpy as np

from shopbound.data.numbers import Array
from shopbound.solvers.shops.network.form import NEVER, ROUTED, Network
from shopbound.solvers.shops.network.limits import Limits

RULES = {
    "fifo": "the job that was released first",
    "spt": "the shortest operation, per weight",
    "mwkr": "the job with the most work remaining",
    "lwkr": "the job with the least work remaining, per weight",
    "edd": "the job with the earliest due date",
    "slack": "the job with the least slack: its due date less its remaining work",
}
BY_DUE_DATES = ("edd", "slack")


def rules_for(network: Network) -> tuple[str, ...]:
    """Those that suit the objective's heaviest term, the best first."""
    costs = network.costs
    by_rules = {
        ("mwkr",): costs.makespan + 1e-9,
        ("edd", "slack"): costs.lateness,
        ("lwkr", "spt"): costs.completion.sum(dtype=float),
        ("edd", "lwkr"): (costs.tardiness + costs.earliness + costs.late / network.typical).sum(),
    }
    return max(by_rules, key=by_rules.__getitem__)


def rule_ranks(network: Network, rule: str) -> Array:
    """A job that others wait for has their work to come, and the earliest of their due dates."""
    costs, times = network.costs, network.shortest()
    weights = costs.completion + costs.tardiness + costs.late
    weights = np.maximum(weights, 1e-9)[network.job] if weights.any() else 1
    due, remaining = costs.due[network.job], _remaining_work(network, times)
    slack = due - remaining
    if network.has_precedence and rule in ("mwkr", *BY_DUE_DATES):
        limits = Limits(network)
        own = remaining - times - limits.job_tails
        remaining = remaining - limits.job_tails + limits.tails(np.zeros_like(due))
        slack = -limits.tails(np.where(network.next_step < 0, -due, -NEVER)) - times - own
        due = slack + times + own + limits.job_tails
    keys = {
        "fifo": costs.release[network.job],
        "spt": times / weights,
        "mwkr": -remaining,
        "lwkr": remaining / weights,
        "edd": due,
        "slack": slack,
    }
    return _ranks(keys[rule])


def urgency(network: Network) -> Array:
    """0 for a step that no deadline or later fixed row waits for; else from 1 to 2, the more the sooner that is."""
    if not len(network.limited):
        return np.zeros(len(network.job))
    # A latest end that all steps share, such as a model's horizon, makes none more urgent than another.
    network = network.with_latest(np.where(network.latest < network.latest.max(), network.latest, NEVER))
    latest = Limits(network).latest
    by_job = np.full(network.jobs, NEVER)
    np.minimum.at(by_job, network.job[network.limited], network.latest[network.limited])
    if network.has_precedence:
        np.minimum.at(by_job, network.job, latest)
    is_waited_for = latest < NEVER
    is_waited_for[network.fixed] = False
    return np.where(is_waited_for, 2 - _ranks(by_job[network.job]), 0)


def _remaining_work(network: Network, times: Array) -> Array:
    """For each step, the least time of its job from there on; without a route, of the whole job."""
    done = np.append(0, np.cumsum(times))
    done_before = done[:-1] if network.kind == ROUTED else done[network.first[network.job]]
    remaining: Array = done[network.first[network.job + 1]] - done_before
    return remaining


def _ranks(keys: Array) -> Array:
    ranks: Array = np.searchsorted(np.sort(keys), keys) / max(1, len(keys))
    return ranks
