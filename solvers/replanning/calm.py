"""Among the schedules that are good enough, one that changes the old plan little. All times are whole units."""

import threading
from collections.abc import Callable
from functools import partial
from itertools import cycle
from typing import Any

import numpy as np

from shopbound.data import Schedule
from shopbound.data.instances.shops import Shop
from shopbound.data.schedules.checker.rules import exact_objective, violations
from shopbound.models.plans import useful_horizon
from shopbound.solvers.engine import Budget, Run
from shopbound.solvers.replanning.changes import moved_steps, old_lists, resequenced_steps
from shopbound.solvers.replanning.freezing import Frozen
from shopbound.solvers.replanning.old_times import at_old_times, horizon_beside
from shopbound.solvers.replanning.past import OldPlan
from shopbound.solvers.shops.general.intervals.size import interval_terms
from shopbound.solvers.shops.network.lowering import network_of, schedule_of, solution_of
from shopbound.solvers.shops.network.solutions import value_of

_MOST_TERMS = 300_000
# Of the time that is left: a first try of CP-SAT, which proves small shops; annealing; and CP-SAT again.
_FIRST_PROOF_SHARE, _ANNEALING_SHARE, _PROOF_SHARE = 0.1, 0.8, 0.5
# Annealing goes in rounds: so many at least, of these temperatures beside the usual first one.
_ROUNDS, _HOT, _COLD = 30, 0.3, 0.02
# At first, the best schedule's resequenced steps are charged so many times the slack. Each round changes that.
_FIRST_CHARGE, _CHARGE_STEP = 20, 1.5
# After more rounds than this above the limit, the search begins again: from its start, or the calmest schedule.
_PATIENCE = 5


class Calmest:
    """Keeps the best schedule whose lists begin as `frozen` says.

    Without a `limit`, that is the best by objective, and then by moved rows. With one, it is the one within the limit
    that resequences the fewest steps, and then shifts them least. `least` bounds the first count.
    """

    def __init__(self, shop: Shop, old: OldPlan, frozen: Frozen, limit: int | None = None) -> None:
        self._shop, self._old, self._frozen, self._limit = shop, old, frozen, limit
        self._lock = threading.Lock()
        self.schedule: Schedule | None = None
        self.objective = self.count = self._shift = np.inf
        self.least, self.bound, self._best = 0.0, -np.inf, np.inf

    def offer(self, schedule: Schedule | None) -> None:
        shop, old = self._shop, self._old
        for variant in () if schedule is None else (schedule, at_old_times(shop, old, schedule)):
            objective = int(exact_objective(shop, variant))
            changed = moved_steps if self._limit is None else resequenced_steps
            count = int(changed(shop, old, variant).sum())
            shift = int(np.abs(variant.options_and_starts(shop.steps)[1] - old.starts)[old.option >= 0].sum())
            with self._lock:
                self._best = min(self._best, objective)
                if self._limit is None:
                    is_better = (objective, count) < (self.objective, self.count)
                else:
                    is_better = (count, shift, objective) < (self.count, self._shift, self.objective)
                    is_better &= objective <= self._limit
                if is_better and not violations(shop, variant) and self._frozen.holds(shop, variant):
                    self.schedule = variant
                    self.objective, self.count, self._shift = objective, count, shift

    def lower_objective(self, run: Run) -> None:
        """With the frozen lists as they are meant, whatever their times. It sets `bound`."""

        def prove(bound: float) -> None:
            self.bound = max(self.bound, bound)

        self._search(run, run.budget, None, lambda intervals: intervals.objective(), prove)

    def calm_down(self, run: Run, pinned: Shop, starts: list[Schedule]) -> None:
        """Annealing works on the shop whose frozen steps are `pinned`, from each of the `starts`."""
        if self._limit is None:
            limit = None
            # CP-SAT may come upon a better objective, at which the count begins anew.
            while self.count and limit != self.objective:
                limit, self.least = self.objective, 0
                self._search(run, run.budget, int(limit), self._moves, self._prove_count)
            return
        for share in (_FIRST_PROOF_SHARE, _PROOF_SHARE):
            if share == _PROOF_SHARE and self.least < self.count:
                budget = run.budget.part(_ANNEALING_SHARE)
                own = [starts[stream % len(starts)] for stream in range(run.threads)]
                run.together(*(partial(self._anneal, run, pinned, start, k, budget) for k, start in enumerate(own)))
            if self.least < self.count:
                self._search(run, run.budget.part(share), self._limit, self._resequenced, self._prove_count)
        if self._shift:
            self._search(run, run.budget, self._limit, self._shifts, lambda _: None)

    def _prove_count(self, bound: float) -> None:
        self.least = max(self.least, bound)

    def _search(
        self, run: Run, budget: Budget, limit: int | None, aim: Callable[[Any], Any], prove: Callable[[float], None]
    ) -> None:
        from shopbound.solvers.backends.cp_sat import run_cp_sat
        from shopbound.solvers.shops.general.intervals.model import IntervalModel

        shop = self._shop
        if interval_terms(shop) > _MOST_TERMS or budget.expired:
            return
        with run.budget.interrupting():
            horizon = horizon_beside(shop, self._old)
            if limit is not None and shop.objective == "makespan":
                horizon = int(useful_horizon(shop, limit))
            hint = None if self.schedule is None else solution_of(shop, self.schedule)
            last_end = 0 if self.schedule is None else int(self.schedule.ends.max(initial=0))
            intervals = IntervalModel(network_of(shop), max(horizon, last_end), hint)
            self._frozen.add_to(shop, intervals)
            if limit is not None:
                intervals.model.add(intervals.objective() <= limit)
            intervals.model.minimize(aim(intervals))
        if not intervals.model.validate():
            settings = {"num_workers": run.threads, "random_seed": run.seed}
            run_cp_sat(intervals.model, lambda value: self._take(intervals.solution(value)), prove, budget, settings)

    def _take(self, solution: Any) -> None:
        self.offer(schedule_of(self._shop, solution))

    def _moves(self, intervals: Any) -> Any:
        assert self.schedule is not None
        old, model, moves = self._old, intervals.model, []
        has_moved = moved_steps(self._shop, old, self.schedule).tolist()
        for step in np.flatnonzero(old.option >= 0).tolist():
            moves.append(moved := intervals.new.literal(has_moved[step]))
            model.add(intervals.starts[step] == int(old.starts[step])).only_enforce_if(~moved)
            model.add_bool_or([moved, intervals.uses.get(int(old.option[step]), False)])
        return sum(moves)

    def _resequenced(self, intervals: Any) -> Any:
        """Along each old list, a mark rises past the start of each step that keeps its place."""
        assert self.schedule is not None
        shop, old, model, flags = self._shop, self._old, intervals.model, []
        is_out = resequenced_steps(shop, old, self.schedule).tolist()
        starts = solution_of(shop, self.schedule).starts.tolist()
        latest = max(horizon_beside(shop, old), *starts, 0) + 1
        for steps in old_lists(shop, old):
            mark, hinted = 0, 0
            for step in steps.tolist():
                flags.append(out := intervals.new.literal(is_out[step]))
                hinted = hinted if is_out[step] else starts[step] + 1
                model.add_bool_or([out, intervals.uses.get(int(old.option[step]), False)])
                model.add(intervals.starts[step] >= mark).only_enforce_if(~out)
                following = intervals.new.integer(0, latest, hinted)
                model.add(following >= mark)
                model.add(following > intervals.starts[step]).only_enforce_if(~out)
                mark = following
        return sum(flags)

    def _shifts(self, intervals: Any) -> Any:
        assert self.schedule is not None
        old, model, shifts = self._old, intervals.model, []
        model.add(self._resequenced(intervals) <= int(self.count))
        starts = solution_of(self._shop, self.schedule).starts.tolist()
        longest = max(horizon_beside(self._shop, old), *starts, 0) + int(np.abs(old.starts).max())
        for step in np.flatnonzero(old.option >= 0).tolist():
            was = int(old.starts[step])
            shifts.append(shift := intervals.new.integer(0, longest, abs(starts[step] - was)))
            model.add(shift >= intervals.starts[step] - was)
            model.add(shift >= was - intervals.starts[step])
        return sum(shifts)

    def _anneal(self, run: Run, pinned: Shop, start: Schedule, stream: int, budget: Budget) -> None:
        """Cool rounds with a charge for each resequenced step. It rises after a round within the limit, else falls."""
        from shopbound.solvers.shops.general.goal import Goal
        from shopbound.solvers.shops.general.lists.annealing import Temperatures
        from shopbound.solvers.shops.general.lists.linear_rules import LinearRules
        from shopbound.solvers.shops.general.lists.search import ListSearch, UsersRules

        assert self._limit is not None and self.schedule is not None
        network, current = network_of(pinned), solution_of(pinned, start)
        lists = [np.column_stack((steps, self._old.option[steps])) for steps in old_lists(pinned, self._old)]
        rules = LinearRules.keeping(lists, _FIRST_CHARGE * max(1, self._limit - self._best) / max(1, self.count))
        # A round's result is judged here, so the goal keeps nothing.
        goal = Goal(network, lambda *_: None, lambda: -np.inf, lambda: -np.inf, lambda: None)
        search = ListSearch(goal, run.seed, stream, UsersRules(rules))
        course = Temperatures(_HOT, _COLD, min(search.child_nanoseconds, 1e9 * budget.remaining / _ROUNDS))
        misses, is_from_calmest = 0, cycle((True, False))
        while self.least < self.count and not budget.expired:
            found = search.anneal_once(current, course, budget)
            current = current if found is None else found.solution
            self._take(current)
            is_within = value_of(network, current) <= self._limit
            rules.coefficient[:] *= _CHARGE_STEP if is_within else 1 / _CHARGE_STEP
            misses = 0 if is_within else misses + 1
            if misses > _PATIENCE:
                current = solution_of(pinned, self.schedule if next(is_from_calmest) else start)
                misses = 0
                rules.coefficient[:] *= _CHARGE_STEP**_PATIENCE
