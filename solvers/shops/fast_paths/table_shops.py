"""The lanes for the makespan of flow and open shops with conflicts and release dates: the sources' own problems."""

from functools import partial

from shopbound.data import FlowShop
from shopbound.solvers.engine import Budget, Run
from shopbound.solvers.engine.brief_bounds import is_small, prove_briefly, with_brief_bounds
from shopbound.solvers.shops import quick
from shopbound.solvers.shops.arrays import ShopArrays
from shopbound.solvers.shops.bounds import combinatorial as bounds
from shopbound.solvers.shops.fast_paths.flow_shop import drivers as search

# Beyond these sizes a prover or search gets nowhere in ordinary limits, and its thread is better spent elsewhere.
_MOST_CP_SAT_OPERATIONS = 150
_MOST_CP_SAT_SEQUENCED_JOBS = 14
_MOST_CALENDAR_CELLS = 20_000_000
_MOST_BEAM_JOBS = 5000
_MOST_PIPELINE_JOBS = 12
_MOST_PIPELINE_MACHINES = 5
_LEAST_CHAIN_JOBS, _MOST_REBUILT_JOBS, _DENSE = 30, 50, 0.35
_LEAST_TIME_PER_OPERATION_PAIR, _LP_SECONDS_PER_PAIR = 2e-6, 3e-5
_OWN_BOUNDS = ("load", "gwmin", "gwmin2", "bottleneck", "clique", "configuration")
# Shares of the time that a lane has left.
_CLIQUE_SHARE, _CONFIGURATION_SHARE, _PLAIN_BEAM_SHARE, _MOST_CHAIN_SHARE, _SEQUENCE_SHARE = 0.1, 0.6, 0.8, 0.8, 0.75
# First temperatures, in mean operation times. Conflicts make the landscape rugged, above all for few jobs.
_PLAIN_HEAT, _FEW_JOBS_HEAT, _CONFLICT_HEAT, _LIST_HEAT, _SMALL_LIST_HEAT = 0.08, 1.0, 0.4, 0.03, 0.4


def search_and_prove(run: Run) -> None:
    quick.schedule(run)
    quick.bound(run)
    plan = _Plan(run)
    streams = range(2, run.threads - plan.helpers)
    second = partial(with_brief_bounds, run, plan.improve_and_exhaust, _OWN_BOUNDS)
    run.in_lanes(plan.prove, second, *(partial(plan.improve, stream) for stream in streams))


class _Plan:
    def __init__(self, run: Run) -> None:
        instance = run.instance
        self._run, self._shop = run, ShopArrays.of(instance)
        self._is_flow, self._has_conflicts = isinstance(instance, FlowShop), bool(len(instance.conflicts))
        self._is_plain_flow = self._is_flow and not self._has_conflicts and bool(instance.times.all())
        jobs, operations = len(instance.jobs), instance.times.size
        self._suits_cp_sat = not instance.preemptive and operations <= _MOST_CP_SAT_OPERATIONS
        if self._is_flow and instance.permutation:
            self._suits_cp_sat = jobs <= _MOST_CP_SAT_SEQUENCED_JOBS * (1 if self._has_conflicts else 3)
            self._suits_cp_sat &= not self._is_plain_flow
        self._suits_pipelines = self._is_flow and self._has_conflicts and instance.permutation and instance.times.all()
        self._suits_pipelines &= jobs <= _MOST_PIPELINE_JOBS and len(instance.machines) <= _MOST_PIPELINE_MACHINES
        self._suits_lists = (jobs + len(instance.machines)) * operations <= _MOST_CALENDAR_CELLS
        self._suits_lists &= not instance.preemptive
        # Threads beyond two go to CP-SAT, if it runs at all.
        self.helpers = (run.threads - 2) * 3 // 4 if self._suits_cp_sat and run.threads > 2 else 0

    def prove(self, budget: Budget) -> None:
        run, instance = self._run, self._run.instance
        if self._has_conflicts:
            bounds.prove_by_clique(run, bounds.heaviest_jobs(instance, budget.part(_CLIQUE_SHARE)), "clique")
            run.attempt("configuration", lambda: self._configuration(budget.part(_CONFIGURATION_SHARE)))
        if not is_small(run) and not self._is_plain_flow:
            prove_briefly(run, _OWN_BOUNDS, budget)
        if self._is_plain_flow and len(instance.jobs) <= _MOST_BEAM_JOBS:
            search.search_beams(run, self._shop, budget.part(_PLAIN_BEAM_SHARE if instance.permutation else 0.1))
        if self._suits_cp_sat:
            self.improve(0, budget.part(0.1, most=0.02 + 5e-5 * instance.times.size**2))
            # With a prover on the other lane too, the end of this one is kept for the schedule.
            run.attempt("cp-sat", lambda: self._cp_sat(budget.part(0.75 if self._suits_pipelines else 1)))
        self.improve(0, budget)

    def improve_and_exhaust(self, budget: Budget) -> None:
        if self._suits_pipelines:
            self.improve(1, budget.part(0.3, most=2))
            self._run.attempt("pipeline-search", lambda: self._pipelines(budget))
        self.improve(1, budget)

    def improve(self, stream: int, budget: Budget) -> None:
        run, shop = self._run, self._shop
        if budget.expired:
            return
        if not self._is_flow:
            self._improve_open(stream, budget)
            return
        jobs = len(shop.times)
        interleaves = self._suits_lists and (self._has_conflicts or not run.instance.permutation)
        heat = _CONFLICT_HEAT if jobs >= _LEAST_CHAIN_JOBS else _FEW_JOBS_HEAT
        heat = heat if self._has_conflicts else _PLAIN_HEAT
        if self._has_conflicts and _LEAST_CHAIN_JOBS <= jobs <= _MOST_BEAM_JOBS:
            is_dense = len(run.instance.conflicts) > _DENSE * jobs * (jobs - 1) / 2
            search.search_chains(
                run, shop, budget.part(min(_MOST_CHAIN_SHARE, jobs / (80 if is_dense else 400))), stream
            )
            # Heat would melt a long chain, which the annealing cannot build again.
            heat *= min(1, (_MOST_REBUILT_JOBS / jobs) ** 0.5)
        if not interleaves:
            search.search_sequences(run, shop, budget, stream, heat)
        elif jobs >= _LEAST_CHAIN_JOBS:
            search.search_sequences(
                run, shop, budget.part(_SEQUENCE_SHARE if run.instance.permutation else 0.5), stream, heat
            )
            search.search_lists(run, shop, budget, stream, _LIST_HEAT)
        else:
            search.search_sequences(run, shop, budget.part(0.3, most=2e-5 * jobs**2 * shop.times.size), stream, heat)
            search.search_lists(run, shop, budget, stream, _SMALL_LIST_HEAT)

    def _improve_open(self, stream: int, budget: Budget) -> None:
        size = self._shop.times.size
        decodes_often = self._suits_lists and budget.remaining > _LEAST_TIME_PER_OPERATION_PAIR * size**2
        share = 0.03 if decodes_often else 0.7 if self._suits_lists else 1
        search.search_pressures(self._run, self._shop, budget.part(share, most=0.005 + 1e-6 * size**2), stream)
        if self._suits_lists:
            search.search_lists(self._run, self._shop, budget, stream, _LIST_HEAT / (1 + self._has_conflicts))

    def _configuration(self, budget: Budget) -> None:
        from shopbound.solvers.shops.bounds.configuration import configuration_bounds

        run = self._run
        is_in_reach = budget.remaining > _LP_SECONDS_PER_PAIR * len(run.instance.jobs) ** 2
        run.prove_all(configuration_bounds(run.instance, budget, lambda: run.bound, is_in_reach), "configuration")

    def _pipelines(self, budget: Budget) -> None:
        from shopbound.solvers.shops.exact.components import prove_in_parts
        from shopbound.solvers.shops.exact.pipeline_search import NAME, prove_by_pipelines

        prove_in_parts(self._run, budget, prove_by_pipelines, NAME)

    def _cp_sat(self, budget: Budget) -> None:
        from shopbound.solvers.shops.exact.components import prove_in_parts
        from shopbound.solvers.shops.general.intervals.proving import prove_by_intervals

        # The LP adds nothing to a bound that the cliques already give, and slows each node.
        tuning = {"linearization_level": 0}
        if self._is_flow:
            tuning["max_size_to_create_precedence_literals_in_disjunctive"] = 0

        def prove(part: Run, share: Budget) -> None:
            prove_by_intervals(part, share, 1 + self.helpers, **tuning)

        prove_in_parts(self._run, budget, prove, "cp-sat")
