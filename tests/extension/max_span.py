"""A limit on a job's time in the shop, from its first start to its completion."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from shopbound.data.instances.rules.common.per_job import per_job
from shopbound.data.instances.rules.common.record import Cause, Fields, Given, Intervals, SideConstraint
from shopbound.data.numbers import plain_list

if TYPE_CHECKING:
    from shopbound.data.instances.shops import Shop
    from shopbound.data.schedules.checker.timeline import Timeline


def _parse(shop: Shop, given: Given) -> Fields:
    limits = per_job(given.values["max_span"], given.jobs, "greatest span", np.inf)
    return {"max_span": limits if np.isfinite(limits).any() else None}


def _check(rows: Timeline) -> Iterator[str]:
    shop: Any = rows.instance
    if shop.max_span is None:
        return
    limits, completions = rows.steps(shop.max_span)[rows.job], rows.completion()[rows.job]
    for job in np.unique(rows.job[completions - rows.start > limits + rows.slack]):
        yield f"job {shop.jobs[job]!r} is in the shop for longer than {shop.max_span[job]:g}"


def _constrain(intervals: Intervals, shop: Shop) -> None:
    """A row for each operation, since any of them may be the first in an open shop."""
    assert shop.max_span is not None
    for job, (first, last) in enumerate(pairwise(shop.steps.first.tolist())):
        for start in intervals.starts[first:last] if shop.max_span[job] < np.inf else ():
            intervals.model.add(intervals.completion(job) - start <= int(shop.max_span[job]))


def _causes(shop: Shop) -> Iterator[Cause]:
    for job, limit in zip(shop.jobs, () if shop.max_span is None else plain_list(shop.max_span)):
        if limit < np.inf:
            yield Cause(job, f"job {job!r} may be in the shop for {limit}", (job, limit))


MAX_SPAN = SideConstraint(
    name="max_span",
    words="greatest spans",
    is_stated=len,
    can_forbid=True,
    key="max_span",
    form="number",
    holds="duration",
    headers="max span, time in shop",
    parse=_parse,
    time_fields=("max_span",),
    check=_check,
    causes=_causes,
    with_only=lambda shop, entries: {"max_span": dict(entries)},
    constrain=_constrain,
    draw=lambda rng, shop: {"max_span": shop.job_work + rng.integers(3, size=len(shop.jobs))},
)
