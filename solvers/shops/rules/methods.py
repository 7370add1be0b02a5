"""The published heuristics of the two shops."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from shopbound.data import FlowShop, OpenShop, Schedule
from shopbound.data.instances.table_shops import TableShop
from shopbound.models.scope import at_most_jobs
from shopbound.models.scopes import FLOW_SHOP, OPEN_SHOP
from shopbound.solvers.engine import Option, Run, method
from shopbound.solvers.engine.quick import quick
from shopbound.solvers.shops.arrays import ShopArrays

_MOST_JOBS = 5000
_EIGHT = (*range(1, 9), "all")
_ORDERS = "1, 2: conflicts per time; 3, 4: agreements per time; 5, 6: time; 7, 8: conflicts. `all` tries each."
_INSERTION_OPTIONS = {
    "selection": Option(7, f"OS, which ready operation goes first. {_ORDERS}", _EIGHT),
    "priority": Option(1, "PO, the order of insertion, numbered likewise.", _EIGHT),
}


@method("neh", "heuristic", FLOW_SHOP, source="Nawaz, Enscore and Ham 1983; Taillard 1990")
def neh(run: Run[TableShop]) -> None:
    """Inserts jobs, longest first, where they fit best. A job waits until earlier conflicting jobs have ended."""
    from shopbound.solvers.shops.rules import insertion

    shop = ShopArrays.of(run.instance)
    sequence, _ = insertion.neh(shop, np.arange(len(shop.times)), run.budget.flag)
    run.offer(Schedule.from_starts(run.instance, insertion.sequence_starts(shop, sequence)), "neh")


@method(
    "h1-fsc",
    "heuristic",
    FLOW_SHOP.needing(at_most_jobs(_MOST_JOBS)),
    source="Tellache 2017, 3.7.2",
    options=_INSERTION_OPTIONS,
)
def h1_fsc(run: Run[FlowShop]) -> None:
    """Sequences one set of agreeing jobs, then inserts the other jobs one by one."""
    _insert(run, "h1-fsc", by_sets=False)


@method(
    "h2-fsc",
    "heuristic",
    FLOW_SHOP.needing(at_most_jobs(_MOST_JOBS)),
    source="Tellache 2017, 3.7.3",
    options=_INSERTION_OPTIONS,
)
def h2_fsc(run: Run[FlowShop]) -> None:
    """Splits the jobs into agreeing sets, and inserts these as blocks."""
    _insert(run, "h2-fsc", by_sets=True)


@method(
    "beam-osc",
    "heuristic",
    OPEN_SHOP.needing(at_most_jobs(_MOST_JOBS)),
    source="Tellache 2017, 2.4",
    options={
        "rule": Option(5, f"PR, the order of the slices. {_ORDERS}", _EIGHT),
        "beam": Option(2, "Survivors: 1, of one predecessor; 2, one for each; 3, of any.", (1, 2, 3, "all")),
        "width": Option(3, "Nodes kept on each level.", least=1),
    },
)
def beam_osc(run: Run[OpenShop]) -> None:
    """Cuts the operations into slices by min-max matchings, and orders these by beam search."""
    from shopbound.solvers.shops.rules.tellache_open import beam_search, slices_of

    slices = slices_of(run.instance, run.budget)
    if slices is None:
        quick(run.instance).schedule(run)
        return
    for variant in _variants(run, rule=8, beam=3):
        found = beam_search(run.instance, slices, variant["rule"], variant["beam"], run.options["width"], run.budget)
        _offer_variant(run, found, "beam-osc", variant)


def _insert(run: Run[FlowShop], name: str, by_sets: bool) -> None:
    from shopbound.solvers.shops.rules.tellache_flow import InsertionHeuristics

    heuristics = InsertionHeuristics(run.instance, by_sets, run.budget)
    for variant in _variants(run, selection=8, priority=8):
        _offer_variant(run, heuristics.schedule(**variant), name, variant)


def _variants(run: Run[TableShop], **counts: int) -> Iterator[dict[str, int]]:
    """The chosen combinations of options: always the first, and the others while time lasts."""
    ranges = [
        range(1, count + 1) if run.options[name] == "all" else [run.options[name]] for name, count in counts.items()
    ]
    for values in product(*ranges):
        yield dict(zip(counts, values))
        if run.budget.expired:
            run.notes.append("the time limit cut the heuristic short")
            return


def _offer_variant(run: Run[TableShop], schedule: Schedule, name: str, variant: dict[str, int]) -> None:
    run.offer(schedule, name)
    if run.schedule is schedule:
        run.details.update(variant)
