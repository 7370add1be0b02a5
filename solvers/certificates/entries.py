"""From a bound's witness, with positions and floats, to its entry in a certificate, with names and whole numbers."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment

from shopbound.data import Instance
from shopbound.data.numbers import Array
from shopbound.models.stage.stage import Stage
from shopbound.solvers.certificates import checker
from shopbound.solvers.certificates.checker import Entry, Sets, Shop
from shopbound.solvers.engine.run import Witness
from shopbound.solvers.shops.network.lowering import pool_columns
from shopbound.solvers.stage.columns.sizes import round_seconds

# The greatest multiplier gets about this many steps.
_RESOLUTION = 2**24
# The checker's work, which limits the cells of prices and the cases of configurations to some seconds.
_MOST_PRICED_CELLS, _MOST_CELLS, _MOST_CANDIDATES = 3_000_000, 4000, 20_000_000
# The checker's pricing takes some hundred times as long as the kernel's.
_MOST_PRICING_SECONDS = 0.02
# If the cases are too many, the dearest set is allowed this much more, which closes them sooner.
_ALLOWANCES = (1.000001, 1.02, 1.1, 1.25, 1.6)


class Entries:
    def __init__(self, ticks: Instance, shop: Shop) -> None:
        self._instance: Any = ticks
        self._shop = shop

    def of(self, witness: Witness) -> Entry | None:
        """None if the entry would be too long."""
        entry: Entry | None = getattr(self, "_" + witness["kind"].replace("-", "_"))(witness)
        return entry and {"kind": witness["kind"]} | entry

    def _pools(self) -> list[str]:
        """Those that the network has."""
        names = list(getattr(self._instance, "capacities", ()))
        return [names[pool] for pool in pool_columns(self._instance)] if names else []

    def _group(self, group: dict[str, Any]) -> Entry:
        if "pool" in group:
            return group | {"pool": self._pools()[group["pool"]]}
        ((key, members),) = group.items()
        return {key: [getattr(self._instance, key)[member] for member in members]}

    def _load(self, witness: Witness) -> Entry:
        return {"term": witness["term"], "group": self._group(witness["group"])}

    def _late_jobs(self, witness: Witness) -> Entry:
        return {"group": self._group(witness["group"])}

    def _queues(self, witness: Witness) -> Entry:
        costs = np.array([job.completion + job.tardiness for job in self._shop.jobs], dtype=object)
        shares = np.array([weights for _, weights in witness["queues"]]) / np.maximum(1, costs.astype(float))
        steps = np.floor(_RESOLUTION * shares).astype(np.int64)
        # Rounding may have taken a job above its whole cost.
        steps[steps.argmax(axis=0), np.arange(len(costs))] -= np.maximum(0, steps.sum(axis=0) - _RESOLUTION)
        queues = [
            {"group": self._group(group), "weights": [int(weight) for weight in own.astype(object) * costs]}
            for (group, _), own in zip(witness["queues"], steps)
            if own.any()
        ]
        return {"scale": _RESOLUTION, "queues": queues}

    def _prices(self, witness: Witness) -> Entry | None:
        cell, prices = (witness["cell"], witness["prices"]) if "cell" in witness else self._in_cells(witness)
        if prices.shape[1] * len(self._shop.steps) > 2 * _MOST_PRICED_CELLS or not prices.any():
            return None
        scale = 2 ** max(0, math.floor(math.log2(_RESOLUTION / prices.max())))
        rows, machines, pools = iter(np.floor(prices * scale).tolist()), self._instance.machines, self._pools()
        rows = ([int(price) for price in row] for row in rows)
        entry: Entry = {"term": checker.SUMS, "scale": scale}
        if "refuted" in witness:
            entry = self._refutation(witness)
        entry |= {"cell": cell, "cells": prices.shape[1]}
        entry["machines"] = {name: row for name, row in zip(machines, rows) if any(row)}
        entry["pools"] = {name: row for name, row in zip(pools, rows) if any(row)}
        if "batches" in witness:
            entry["batches"] = self._batches(witness["batches"], scale)
        cliques = zip(witness.get("cliques", ()), rows)
        return entry | {"cliques": [self._group({"jobs": jobs}) | {"prices": row} for jobs, row in cliques if any(row)]}

    def _batches(self, batches: dict[str, Any], scale: int) -> Entry:
        setups, instance = batches["setups"], self._instance
        family = dict(zip((step.family for step in self._shop.steps), instance.step_family.tolist()))
        leaving = {
            instance.machines[machine]: {name: int(setups.leaving[machine, own]) for name, own in family.items()}
            for machine in np.flatnonzero(setups.cycles)
        }
        reach = [int(own * scale) for own in batches["reach"]]
        return {"leaving": leaving, "whole": batches["whole"], "shares": batches["shares"].tolist(), "reach": reach}

    def _in_cells(self, witness: Witness) -> tuple[int, Array]:
        """An order book's prices are linear between points."""
        curves, step = witness["curves"], witness["step"]
        points = np.arange(curves.shape[1]) * step
        cell = math.ceil(points[-1] / min(_MOST_CELLS, _MOST_PRICED_CELLS / len(self._shop.steps)))
        middles = np.arange((cell - 1) / 2 + 0.5, points[-1] + cell / 2, cell)
        return cell, np.array([np.interp(middles, points, curve, right=0) for curve in curves])

    def _weighted_loads(self, witness: Witness) -> Entry:
        return {"weights": witness["weights"].tolist()}

    def _columns(self, witness: Witness) -> Entry:
        """The same credits hold for longer cells too, if the checker would take too long otherwise."""
        seconds = round_seconds(Stage.of(self._instance), witness["horizon"], witness["cell"])
        cell, scale = witness["cell"] * math.ceil(seconds / _MOST_PRICING_SECONDS or 1), witness["scale"]
        entry: Entry = {"term": checker.SUMS, "scale": scale.numerator}
        if "refuted" in witness:
            entry = self._refutation(witness)
        credits = [credit * scale.denominator for credit in witness["credits"].tolist()]
        return entry | {"horizon": witness["horizon"], "cell": cell, "credits": credits}

    def _refutation(self, witness: Witness) -> Entry:
        return {"term": checker.MAKESPAN if self._shop.makespan else checker.LATENESS, "refuted": witness["refuted"]}

    def _positions(self, witness: Witness) -> Entry:
        costs = witness["flow"] @ np.array(checker.times_of_line(self._shop), dtype=float).T
        arrays = {key: witness[key].tolist() for key in ("shares", "upwards")}
        return {"scale": witness["scale"], **arrays, "duals": _column_duals(costs)}

    def _successors(self, witness: Witness) -> Entry:
        return {"weights": [int(weight) for weight in witness["weights"]], "duals": _column_duals(witness["costs"])}

    def _configurations(self, witness: Witness) -> Entry | None:
        prices = np.floor(witness["prices"] * _RESOLUTION).astype(np.int64).tolist()
        sets = Sets(self._shop, prices)
        for allowance in _ALLOWANCES:
            dearest, cases = math.ceil(allowance * _RESOLUTION), list[int]()
            spent = 0.0
            for candidates in _cases(sets, cases, (1 << len(sets.jobs)) - 1, sets.room, dearest):
                spent += candidates
                if spent > _MOST_CANDIDATES / (1 if allowance == _ALLOWANCES[0] else len(_ALLOWANCES)):
                    break
            else:
                return {"prices": prices, "dearest": dearest, "cases": cases}
        return None


def _cases(sets: Sets, cases: list[int], candidates: int, room: int, allowed: int) -> Iterator[float]:
    """Fills in what `Sets.follow` reads. Yields the work of each case, which is infinite if a set costs too much."""
    yield math.inf if allowed < 0 else candidates.bit_count() + 10
    branches = sets.uncovered(candidates, room, allowed)
    cases.append(len(branches))
    for job in reversed(branches):
        cases.append(job)
        candidates ^= 1 << job
        yield from _cases(sets, cases, candidates & ~sets.rivals[job], room - 1, allowed - sets.prices[job])


def _column_duals(costs: Array) -> list[int]:
    """With them, each row's cheapest column is that of a best assignment. They are shortest paths of exchanges."""
    rows, columns = linear_sum_assignment(costs)
    exchanges, duals = costs - costs[rows, columns][:, None], np.zeros(len(costs))
    for _ in rows:
        lowered = (duals[columns][:, None] + exchanges).min(axis=0)
        if np.array_equal(lowered, duals):
            break
        duals = lowered
    return [int(dual) for dual in duals]
