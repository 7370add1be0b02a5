"""Which side constraints of a shop touch so little of it that a search may ignore them at first.

Each of them only removes schedules. So a bound without it holds for the whole shop, as long as no job gains by ending
later; no specialised search has such an objective. Breaks are not among them, since a break frees a resource.
"""

from collections.abc import Callable, Collection
from typing import NamedTuple, SupportsFloat

import numpy as np

from shopbound.data.instances.shops import Shop

# A side constraint is light if it binds at most this often, or for this share of the jobs.
_FEW, _SHARE_OF_JOBS = 3, 0.1


class _Rule(NamedTuple):
    """`size` says how often it binds, and `companions` are the keywords that go with it."""

    size: Callable[[Shop], SupportsFloat]
    companions: tuple[str, ...] = ()


def _tight_deadlines(shop: Shop) -> float:
    """A deadline after the mean load of the machines lets its job be among the last, so it forces no order."""
    assert shop.deadline is not None
    return float(np.sum(shop.deadline < shop.job_work.sum() / len(shop.machines)))


def _lost_operations(shop: Shop) -> float:
    """A long downtime counts as the operations that would fit into it."""
    assert shop.downtime_windows is not None
    typical = np.median(shop.steps.time) if len(shop.steps.time) else np.inf
    return float(np.ceil(np.diff(shop.downtime_windows) / typical).sum())


def _operations_with_needs(shop: Shop) -> float:
    assert shop.need_table is not None
    return float(shop.need_table.any(axis=1).sum())


_RULES = {
    "release": _Rule(lambda shop: np.count_nonzero(shop.release)),
    "deadline": _Rule(_tight_deadlines),
    "precedence": _Rule(lambda shop: len(shop.precedence)),
    "conflicts": _Rule(lambda shop: len(shop.conflicts), ("resources",)),
    "needs": _Rule(_operations_with_needs, ("capacities", "absences", "setup_needs", "tools")),
    "downtime": _Rule(_lost_operations),
    "fixed": _Rule(lambda shop: len(shop.fixed_options)),
    "min_wait": _Rule(lambda shop: np.count_nonzero(shop.wait_limits[0])),
    "max_wait": _Rule(lambda shop: np.isfinite(shop.wait_limits[1]).sum()),
}


def is_light(shop: Shop, name: str) -> bool:
    return float(_RULES[name].size(shop)) <= max(_FEW, _SHARE_OF_JOBS * len(shop.jobs))


def without(shop: Shop, names: Collection[str]) -> Shop:
    """It has the same operations, in the same order."""
    return shop.replace(**{keyword: None for name in names for keyword in (name, *_RULES[name].companions)})
