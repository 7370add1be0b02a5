"""How large a shop's interval model is. This needs neither CP-SAT nor the network, so listing methods stays quick."""

from typing import Any

import numpy as np

from shopbound.data import JobShop

_MOST_TERMS = 5_000_000
# A step on a machine with breaks has a variant for about each of them.
_TERMS_PER_BREAK, _TERMS_PER_BREAK_OF_A_SETUP = 2, 8


def interval_terms(shop: Any) -> int:
    jobs = len(shop.jobs)
    steps = len(shop.steps.time) / jobs if isinstance(shop, JobShop) else len(shop.machines)
    terms = steps * (
        jobs + len(shop.conflicts) + jobs * jobs * (shop.permutation + (shop.has_setups or shop.has_tools))
    )
    if shop.break_windows is not None:
        meetings = np.bincount(shop.break_machines, minlength=len(shop.machines))[shop.steps.machine].sum()
        terms += (_TERMS_PER_BREAK + _TERMS_PER_BREAK_OF_A_SETUP * shop.setups_hold_pools) * meetings
    return int(terms)


def small_enough(shop: Any) -> str | None:
    too_large = interval_terms(shop) > _MOST_TERMS
    return f"would have more than {_MOST_TERMS:,} terms; auto fits any size" if too_large else None
