"""A run on a shop without some side constraints, which hands on what holds for the whole shop."""

import math
from fractions import Fraction

from shopbound.data import Schedule, violations
from shopbound.data.instances.shops import Shop
from shopbound.solvers.engine import Budget, Run


class RelaxedRun(Run[Shop]):
    """`relaxed` is in the whole run's ticks. Its own may be larger."""

    def __init__(self, whole: Run[Shop], relaxed: Shop, left_out: str, budget: Budget) -> None:
        super().__init__(relaxed.in_ticks(), budget, whole.threads, whole.seed, whole.solver)
        self._whole, self._relaxed, self._left_out = whole, relaxed, left_out
        self.notes, self.lacked_kernels = whole.notes, whole.lacked_kernels
        # The whole run may have begun with the user's schedule.
        if whole.schedule is not None and relaxed.tick == 1 and whole.schedule.starts.dtype.kind == "i":
            self.offer(whole.schedule, str(whole.schedule_method))

    def offer(self, schedule: Schedule, method: str) -> None:
        super().offer(schedule, method)
        better = self.schedule_to_repair() if self.schedule is schedule else None
        if better is not None and not violations(self._whole.instance, better):
            self._whole.offer(better, method)

    def prove(self, bound: float | Fraction, method: str) -> None:
        super().prove(bound, method)
        # The run's own bound is rounded up to its larger ticks.
        own, name = self.bound, f"{self.bound_method} without {self._left_out}"
        self._whole.prove(Fraction(own) * self._relaxed.objective_tick if math.isfinite(own) else own, name)

    def schedule_to_repair(self) -> Schedule | None:
        """The best one in the whole run's ticks, if it costs less than that run's."""
        with self.lock:
            best, value = self.schedule, self.objective
        is_better = best is not None and value * self._relaxed.objective_tick < self._whole.objective
        return best.scaled(self._relaxed.tick) if best is not None and is_better else None
