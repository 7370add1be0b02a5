"""The specialised searches on a network. `benchmarks/fast_paths.py` shows what each of them gains."""

from collections.abc import Callable
from typing import Any

from shopbound.data.instances.shops import Shop
from shopbound.models.scope import MIXES, Scope, no_skips, non_permutation, permutation
from shopbound.models.scopes import PLAIN_FLOW_SHOP, REPAIRABLE, UNTIED_STAGE
from shopbound.solvers.engine import Run
from shopbound.solvers.shops.fast_paths import scopes
from shopbound.solvers.shops.general.components import annealing, best_fit, searches_of
from shopbound.solvers.shops.network.lowering import network_of
from shopbound.solvers.steering.components import (
    HAS_SCHEDULE,
    Component,
    Profile,
    Share,
    Turn,
    Work,
    component,
    like,
    needs,
)

_SEQUENCED = PLAIN_FLOW_SHOP.handling("release").needing(permutation, no_skips)
_SEQUENCED_SUMS = (
    _SEQUENCED.handling("weights").minimising(*scopes.SUMS_OF_TIME, MIXES).needing(scopes.short_sums_of_time)
)
_LISTED = UNTIED_STAGE.handling("initial_families").needing(scopes.short_lists)
_JOB_SHOP = Scope(("job-shop",), ("makespan",), ("release",))
_ROUTED = Scope(("job-shop", "flow-shop"), ("makespan",), ("min_wait",), (non_permutation, scopes.no_choices))
_RIGID = _ROUTED.handling("max_wait", *scopes.PRICED_BY_TIMETABLING).needing(
    scopes.rigid_jobs, scopes.short_jobs, scopes.few_distances
)
_HELD = _ROUTED.handling("release", "max_wait", "blocking", "deadline", "precedence", "downtime").needing(
    scopes.held_jobs
)
_PROJECT = _ROUTED.handling("precedence", "needs").needing(scopes.packed_pools)

_BEAM_SHARE = Share(0.85)
# The tabu search then frees the order on the later stages.
_STAGES_SHARE = Share(0.4)
# Placing whole jobs in gaps gives the insertions their start.
_PLACING_SHARE = Share(0.05)
# Timetabling may never meet a timetable that keeps its side constraints, so a search follows that always does.
_PRICED_TIMETABLES_SHARE = Share(0.9)
# Beyond this size the general search, which follows, makes too few moves to gain much; see the family `moulding`.
_UNTIED_SHARE, _LARGE_UNTIED_SHARE, _MOST_JOBS_TIMED_WITH_HOLDS = Share(0.25), Share(0.9), 400
# With operations of more ticks than this, the general search wins as often as justification.
_SHORT_OPERATION = 15
# Deadlines may leave the opening without a schedule, which the general searches are better at finding.
_HAS_START = HAS_SCHEDULE._replace(matters=lambda profile: profile.instance.deadline is not None)
_HAS_LISTS = HAS_SCHEDULE._replace(
    matters=lambda profile: bool({"deadline", "fixed"} & {*profile.instance.side_constraints})
)


def _search(name: str, honours: Scope, **more: Any) -> Callable[[Work], Component]:
    return component(name, "improve", honours, relaxes=REPAIRABLE, **{"is_tireless": True} | more)


@component("assignment", "bound", scopes.NO_WAIT_FLOW_SHOP, is_essential=True)
def assignment(run: Run[Shop], turn: Turn) -> None:
    from shopbound.solvers.shops.fast_paths.no_wait.tours import assigned_tours

    run.shared(assigned_tours)


@component("tour", "prove", scopes.NO_WAIT_FLOW_SHOP, relaxes=REPAIRABLE)
def tour(run: Run[Shop], turn: Turn) -> None:
    from shopbound.solvers.shops.fast_paths.no_wait.tours import assigned_tours

    if tours := run.shared(assigned_tours):
        tours.prove(turn.worker, turn.budget)


@_search("list-annealing", _LISTED, only_if=_HAS_LISTS)
def list_annealing(run: Run[Shop], turn: Turn) -> None:
    from shopbound.solvers.shops.fast_paths.one_stage.search import ListAnnealing
    from shopbound.solvers.shops.general.goal import goal_of

    ListAnnealing(goal_of(run), run.seed, turn.worker).improve(turn.budget)


@component(
    "untied-lists",
    "improve",
    _LISTED.handling("needs", "setup_needs", "tools").needing(scopes.setups_with_holds),
    suits=(needs(lambda profile: not profile.is_brief, "a longer search"),),
    only_if=HAS_SCHEDULE,
    share=lambda profile: _UNTIED_SHARE if profile.jobs <= _MOST_JOBS_TIMED_WITH_HOLDS else _LARGE_UNTIED_SHARE,
)
def untied_lists(run: Run[Shop], turn: Turn) -> None:
    from shopbound.solvers.shops.fast_paths.one_stage.untied import search_untied

    search_untied(searches_of(run).lists[turn.worker], run.seed, turn.worker, turn.budget)


@_search("sequence-search", _SEQUENCED.handling("setups", "blocking"))
def block_insertion(run: Run[Shop], turn: Turn) -> None:
    from shopbound.solvers.shops.fast_paths.flow_shop.paths import search_blocks

    search_blocks(run, searches_of(run), turn)


@_search("beam-search", _SEQUENCED.minimising("total-completion"), share=_BEAM_SHARE, is_tireless=False)
def completion_beams(run: Run[Shop], turn: Turn) -> None:
    from shopbound.solvers.shops.fast_paths.flow_shop.paths import search_completion_beams

    search_completion_beams(run, searches_of(run), turn)


@_search("sequence-search", _SEQUENCED_SUMS)
def lane_search(run: Run[Shop], turn: Turn) -> None:
    from shopbound.solvers.shops.fast_paths.flow_shop.paths import search_lanes

    search_lanes(run, searches_of(run), turn)


@_search("stage-search", _JOB_SHOP.needing(scopes.stages), share=_STAGES_SHARE)
def stage_search(run: Run[Shop], turn: Turn) -> None:
    from shopbound.solvers.shops.fast_paths.stages.path import search_stages

    search_stages(run, turn)


@_search("window-search", _JOB_SHOP.needing(scopes.no_choices, scopes.many_steps))
def window_search(run: Run[Shop], turn: Turn) -> None:
    from shopbound.solvers.shops.fast_paths.job_shop.windows import Windows

    run.shared(Windows).improve(turn.worker, turn.budget)


@_search("tabu-search", _JOB_SHOP)
def tabu_search(run: Run[Shop], turn: Turn) -> None:
    from shopbound.solvers.shops.fast_paths.job_shop.relinking import relink

    relink(run, turn)


def _timetabling_share(profile: Profile[Shop]) -> Share:
    has_prices = set(scopes.PRICED_BY_TIMETABLING).intersection(profile.instance.side_constraints)
    return _PRICED_TIMETABLES_SHARE if has_prices else Share()


@_search("timetabling", _RIGID, only_if=_HAS_START, share=_timetabling_share)
def timetabling(run: Run[Shop], turn: Turn) -> None:
    from shopbound.solvers.shops.fast_paths.no_wait.timetabling import search_timetables

    search_timetables(run, turn)


@_search("job-insertion", _HELD, only_if=_HAS_START)
def job_insertion(run: Run[Shop], turn: Turn) -> None:
    from shopbound.solvers.shops.fast_paths.job_shop.reinserting import search_insertions

    search_insertions(run, turn)


def _is_justified_here(profile: Profile[Shop]) -> bool:
    return network_of(profile.instance).typical <= _SHORT_OPERATION or profile.worker % 2 == 1


@_search("justification", _PROJECT, suits=(needs(_is_justified_here, "every other worker, with long operations"),))
def justification(run: Run[Shop], turn: Turn) -> None:
    from shopbound.solvers.shops.fast_paths.projects.path import justify

    justify(run, turn)


_placing = annealing.given(_PLACING_SHARE).where(like(job_insertion), needs(best_fit.obstacle, "when best-fit is not"))

# Where two suit a shop, the earlier is the better.
SPECIALISED_SEARCHES = (
    list_annealing,
    untied_lists,
    tour,
    block_insertion,
    completion_beams,
    lane_search,
    stage_search,
    window_search,
    tabu_search,
    best_fit,
    timetabling,
    _placing,
    job_insertion,
    justification,
)
