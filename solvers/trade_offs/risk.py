"""The public call `simulate`."""

import math
from dataclasses import dataclass
from fractions import Fraction
from numbers import Integral, Real
from typing import Any

import numpy as np

from shopbound.data import InputError, Instance, Result, Schedule, check
from shopbound.data.display import html_table, text_table
from shopbound.data.errors import brief
from shopbound.data.instances.forms import Rows
from shopbound.data.numbers import Array, Number
from shopbound.data.schedules.schedule import as_schedule
from shopbound.data.schedules.usage import job_ends

# Drawn times are rounded to a tick, so the shortest operation is made to take about this many, within the limit.
_TICKS_PER_OPERATION, _MOST_TICKS = 1000, 10**15
_MOST_SPREAD, _MOST_CELLS, _SHOWN_JOBS = 3, 10**8, 15
_QUANTILES = (0.05, 0.5, 0.95)


@dataclass(frozen=True, repr=False)
class Simulation:
    """How a schedule fares when its operations take longer or shorter.

    Attributes:
        planned: The schedule's objective.
        objectives: That of each run.
        completions: By run and job.
        dates: By job, what it is to end by: its due date or its deadline, whichever is first; else its planned end.
        broken: The runs in which the order could not keep a maximum time lag, blocking or a tool's absence. They count
            in nothing else.

    Examples:
        >>> shop = sb.FlowShop([[4, 5], [3, 1]], due=[9, 20], objective="total-tardiness")
        >>> risk = sb.simulate(shop, sb.solve(shop), spread=0.1).risk
        >>> round(risk["J1"], 1), risk["J2"]
        (0.5, 0.0)
    """

    instance: Instance
    planned: Number
    objectives: Array
    completions: Array
    dates: Array
    broken: int

    @property
    def mean(self) -> float:
        return float(self.objectives.mean())

    def quantile(self, share: float) -> float:
        """The objective that this share of the runs stay within."""
        return float(np.quantile(self.objectives, share))

    @property
    def risk(self) -> dict[str, float]:
        """By job, the share of the runs in which it misses its date."""
        is_late = self.completions > self.dates + 1e-12 * np.abs(self.dates)
        return dict(zip(self.instance.jobs, is_late.mean(axis=0).tolist()))

    @property
    def summary(self) -> str:
        low, middle, high = map(self.quantile, _QUANTILES)
        text = f"{self.instance.objective}: planned {self.planned}; in {len(self.objectives):,} runs the mean is "
        text += f"{self.mean:.5g}, the median {middle:.5g}, and nine in ten lie from {low:.5g} to {high:.5g}"
        return text + f"; {self.broken:,} more runs could not keep the order" * bool(self.broken)

    def jobs(self) -> list[dict[str, Any]]:
        """The riskiest first: each job's `date`, `risk` and `mean_end`, and the `safe_end` that 95% of runs keep."""
        means, safe = (
            self.completions.mean(axis=0).tolist(),
            np.quantile(self.completions, _QUANTILES[-1], axis=0).tolist(),
        )
        rows = zip(self.risk.items(), self.dates.tolist(), means, safe)
        listed = [
            {"job": job, "date": date, "risk": risk, "mean_end": mean, "safe_end": end}
            for (job, risk), date, mean, end in rows
        ]
        return sorted(listed, key=lambda row: -row["risk"])

    def cells(self) -> list[list[str]]:
        """The header and the riskiest jobs, as they are shown."""
        rows = (
            [own["job"], f"{own['date']:.6g}", f"{own['risk']:.1%}", f"{own['mean_end']:.5g}", f"{own['safe_end']:.5g}"]
            for own in self.jobs()[:_SHOWN_JOBS]
        )
        return [["job", "date", "risk", "mean end", "95% end by"], *rows]

    def to_dict(self) -> dict[str, Any]:
        quantiles = {str(share): self.quantile(share) for share in _QUANTILES}
        figures = {"planned": self.planned, "runs": len(self.objectives), "broken": self.broken, "mean": self.mean}
        return {"objective": self.instance.objective, **figures, "quantiles": quantiles, "jobs": self.jobs()}

    def __repr__(self) -> str:
        return f"{self.summary}\n{text_table(self.cells())}"

    def _repr_html_(self) -> str:
        return html_table(self.cells()[0], self.cells()[1:], self.summary)


def simulate(
    instance: Instance, schedule: Result | Schedule | Rows, *, spread: float = 0.15, runs: int = 1000, seed: int = 0
) -> Simulation:
    """Draws each operation's time anew, many times, and times the schedule's order as `retime` does.

    Times are lognormal and independent, with the instance's as their mean. Setups and calendars stay as they are. An
    operation starts as soon as it can; where earliness costs, not before its planned start.

    Args:
        instance: A shop, or orders on dedicated machines.
        schedule: A valid schedule of it, or a result.
        spread: The standard deviation of a time, as a share of it.
        runs: How many.
        seed: Of the draws. With the same one, two schedules meet the same luck.

    Returns:
        The objective's distribution, and each job's risk of missing its date.

    Examples:
        >>> shop = sb.example("joinery")
        >>> found = sb.simulate(shop, sb.solve(shop), spread=0.15, runs=200)
        >>> found.planned < found.mean < found.quantile(0.95)
        True
    """
    from shopbound.solvers.shops.network.lowering import network_of
    from shopbound.solvers.shops.network.solutions import completions, step_ends, value_of
    from shopbound.solvers.trade_offs.kept_order import KeptOrder, order_in

    schedule = as_schedule(schedule)
    mode, starts = order_in(instance, schedule)
    _require_settings(instance, spread, runs, seed)
    planned, unit = check(instance, schedule), _fine_unit(instance)
    fine: Any = instance.in_units_of(unit)
    order = KeptOrder(network_of(fine), mode, starts)
    not_before = np.floor(starts / float(unit) + 1e-6).astype(np.int64) * instance.minimises("total-earliness")
    network, rng, sigma = order.network, np.random.default_rng(seed), math.sqrt(math.log1p(spread**2))
    times, values, ends = network.time[mode], [], []
    for _ in range(runs):
        network.time[mode] = np.maximum(1, np.rint(times * rng.lognormal(-(sigma**2) / 2, sigma, len(mode))))
        if (solution := order.solution(not_before)) is not None:
            values.append(float(value_of(network, solution) * instance.objective_unit(unit)))
            ends.append(completions(network, step_ends(network, solution)) * float(unit.numerator) / unit.denominator)
    if not values:
        raise InputError("in no run could this order keep its maximum time lags or blocking; try a smaller spread")
    return Simulation(
        instance, planned, np.array(values), np.array(ends), _dates(instance, schedule), runs - len(values)
    )


def _require_settings(instance: Instance, spread: float, runs: int, seed: int) -> None:
    if not isinstance(spread, Real) or not 0 <= spread <= _MOST_SPREAD:
        raise InputError(
            f"the spread is a share of each time from 0 to {_MOST_SPREAD}, as 0.15 for 15%, not {brief(spread)}"
        )
    most = _MOST_CELLS // len(instance.jobs)
    if not isinstance(runs, Integral) or not 1 <= runs <= most:
        raise InputError(f"runs must be a whole number from 1 to {most:,}, not {brief(runs)}")
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"the seed must be a whole number from 0, not {brief(seed)}")


def _fine_unit(instance: Any) -> Fraction:
    shortest = float(instance.steps.time.min()) / float(instance.tick) if len(instance.steps.time) else 1
    room = _MOST_TICKS * float(instance.tick) / max(1, instance.release.max() + instance.steps.time.sum())
    return Fraction(instance.tick / max(1, int(min(_TICKS_PER_OPERATION / shortest, room))))


def _dates(instance: Instance, schedule: Schedule) -> Array:
    stated = [own for own in (instance.due, instance.deadline) if own is not None]
    dates = np.min(stated, axis=0) if stated else np.full(len(instance.jobs), np.inf)
    found: Array = np.where(np.isfinite(dates), dates, job_ends(instance, schedule.indexed_by(instance)))
    return found
