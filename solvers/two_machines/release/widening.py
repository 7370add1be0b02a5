"""Two machines with release dates: ever wider beams over sets ask for a schedule below the best one."""

import numpy as np

from shopbound.data import FlowShop
from shopbound.data.numbers import Array
from shopbound.models.plans import plain_flow_schedule
from shopbound.solvers.engine import Budget, Run
from shopbound.solvers.search.primitives import HUGE
from shopbound.solvers.two_machines.release.bounds import (
    johnson_bounds,
    knapsack_profile,
    knapsack_unit,
    promising_suffixes,
    window_bounds,
)
from shopbound.solvers.two_machines.release.methods import MOST_BB_JOBS
from shopbound.solvers.two_machines.release.ready_johnson import Jobs, potts, settled_prefix
from shopbound.solvers.two_machines.release.set_search import FEASIBLE, INFEASIBLE, Question, decide

_NAME = "set-search"
_MOST_STATES = 60_000_000
_OTHER_MEANS_WIDTH = 256
# A *thrift* is how much a unit of idle time on machine 1 counts against a state, beside machine 2's slack.
_THRIFTS = (1.0, 0.0, 5.0, 100.0)


class OpenJobs:
    """The jobs after those that can be settled at once, with the bounds that point out their critical suffixes."""

    def __init__(self, run: Run[FlowShop]) -> None:
        everyone = Jobs.of(run.instance)
        settled, free = np.split(everyone.by_release(), [settled_prefix(everyone)])
        self._run, self._prefix, self.jobs = run, everyone.original[settled], everyone.only(free)
        self._johnson = np.zeros(len(free), dtype=np.int64)
        self._critical_release = 0

    def bound_by_johnson(self, budget: Budget) -> None:
        self._johnson = johnson_bounds(self.jobs, self.jobs.by_release(), budget.flag)
        self._run.prove(int(self._johnson.max()), "johnson")

    def schedule_by_potts(self, budget: Budget) -> None:
        sequence = np.arange(len(self.jobs.original))
        potts(self.jobs, self.jobs.by_release(), sequence, self._run.target, budget.flag)
        self.offer(self.jobs.original[sequence], "potts")

    def bound_by_knapsack(self) -> None:
        profile = knapsack_profile(self.jobs)
        self._run.prove(int(profile.max()), "knapsack")
        self._critical_release = int(profile.argmax()) * knapsack_unit(self.jobs)

    def suffixes(self) -> list[Jobs]:
        """The last of them has all jobs."""
        cuts = promising_suffixes(self.jobs, self._johnson, self._critical_release)
        return [self.jobs.only(self.jobs.by_release()[cut:]) for cut in cuts]

    def offer(self, sequence: Array, name: str) -> None:
        self._run.offer(plain_flow_schedule(self._run.instance, np.concatenate((self._prefix, sequence))), name)


class SetSearch:
    """A *question* asks whether some jobs can end by a deadline. The last is about all open jobs.

    The others drop the jobs released first. Fewer jobs never take longer, so they can refute, but not confirm.
    """

    def __init__(self, run: Run[FlowShop]) -> None:
        self._run, self._open = run, run.shared(OpenJobs)
        self._questions = [Question.of(suffix) for suffix in self._open.suffixes()]
        self._whole = len(self._questions) - 1
        self._met = [HUGE] * len(self._questions)

    def widen(self, stream: int, budget: Budget) -> None:
        run, width = self._run, 4
        work = [(index, _THRIFTS[0]) for index in range(self._whole)] + [(self._whole, t) for t in _THRIFTS]
        while not budget.expired and width * len(self._questions[-1].release) <= _MOST_STATES:
            for index, thrift in work[stream :: run.threads]:
                # A suffix that can end before the best schedule does cannot prove it.
                if self._met[index] >= run.objective:
                    self._bisect(index, width, thrift, budget)
            if width == _OTHER_MEANS_WIDTH and not stream and not budget.expired:
                self._other_means(budget)
            width *= 4

    def _other_means(self, budget: Budget) -> None:
        """For backlogs that last: sets then differ in too many ways, but a window or a search from the back may do."""
        from shopbound.solvers.two_machines.release.branch_and_bound import branch_and_bound

        run, share = self._run, budget.part(0.3)
        for bound in window_bounds(self._open.jobs, int(run.objective), share.flag):
            run.prove(bound, "window")
        if len(run.instance.jobs) <= MOST_BB_JOBS and not budget.expired:
            branch_and_bound(run, budget.part(0.3))

    def _bisect(self, index: int, width: int, thrift: float, budget: Budget) -> None:
        run, question = self._run, self._questions[index]
        low, high = int(run.bound), int(run.objective) - 1
        # The bound itself comes first: it is often the optimum, and it prunes most.
        deadline, following = low, high
        while low <= high and not budget.expired:
            verdict, found = decide(question, deadline, width, thrift, budget.flag)
            if verdict == INFEASIBLE:
                run.prove(deadline + 1, _NAME)
            elif verdict == FEASIBLE and index == self._whole:
                self._open.offer(found, _NAME)
            elif verdict == FEASIBLE:
                self._met[index] = deadline
            low, high = (low, deadline - 1) if verdict == FEASIBLE else (deadline + 1, high)
            low, high = max(low, int(run.bound)), min(high, int(run.objective) - 1)
            deadline, following = min(high, following or (low + high) // 2), 0
