"""A shop of one machine as a book of orders, whose provers then serve it too."""

from fractions import Fraction

import numpy as np

from shopbound.data import Orders, Schedule
from shopbound.data.instances.shops import Shop
from shopbound.solvers.engine import Run


def as_orders(shop: Shop) -> Orders:
    """For a shop in ticks with one operation for each job, and no side constraint but weights."""
    return Orders(shop.job_work[:, None], due=shop.due, weights=shop.weights, objective=shop.objective)


class OrdersRun(Run[Orders]):
    """It begins with the shop's best schedule, and hands on all that it finds."""

    def __init__(self, whole: Run[Shop]) -> None:
        super().__init__(as_orders(whole.instance), whole.budget, whole.threads, whole.seed, whole.solver)
        self._whole = whole
        if (best := whole.schedule) is not None:
            _, starts = best.options_and_starts(whole.instance.steps)
            super().offer(Schedule.from_starts(self.instance, starts[:, None]), str(whole.schedule_method))

    def offer(self, schedule: Schedule, method: str) -> None:
        shop, starts = self._whole.instance, schedule.start_table()[:, 0]
        self._whole.offer(Schedule.from_options(shop, shop.steps, np.arange(len(starts)), starts), method)
        super().offer(schedule, method)

    def prove(self, bound: float | Fraction, method: str) -> None:
        self._whole.prove(bound, method)
        super().prove(bound, method)
