"""The rules that tie a shop's operations across machines: waits, precedence and pools."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from shopbound.data.numbers import Array
from shopbound.data.schedules.checker.timeline import Timeline

_NAMED_ROWS = 4


def waits(rows: Timeline) -> Iterator[str]:
    shop: Any = rows.instance
    for limits, sign, words in ((shop.least_waits, -1, "least"), (shop.greatest_waits, 1, "greatest")):
        if limits is None:
            continue
        before, after = rows.route_pairs()
        wait, limit = rows.start[after] - rows.end[before], rows.steps(limits)[rows.step[before]]
        are_neighbours = (rows.step[before] >= 0) & (rows.step[after] == rows.step[before] + 1)
        for at in np.flatnonzero(are_neighbours & (wait >= 0) & (sign * (wait - limit) > rows.slack[after])):
            yield (
                f"{rows.row_name(after[at])} starts {rows.time(wait[at])} after {rows.row_name(before[at])}, "
                f"but the {words} wait is {rows.time(limit[at])}"
            )


def precedence(rows: Timeline) -> Iterator[str]:
    """A job without work is complete at its release date, and passes on what it waits for itself."""
    shop: Any = rows.instance
    if not shop.precedence:
        return
    earlier, later = np.array(shop.precedence).T
    first_row = np.full(len(shop.jobs), -1)
    first_row[rows.job[::-1]] = np.arange(len(rows.job))[::-1]
    complete, is_idle = rows.completion(), first_row[later] < 0
    while np.any(complete[earlier[is_idle]] > complete[later[is_idle]]):
        np.maximum.at(complete, later[is_idle], complete[earlier[is_idle]])
    for job, row in zip(earlier[~is_idle].tolist(), first_row[later[~is_idle]].tolist()):
        if rows.start[row] < complete[job] - rows.slack[row]:
            at = rows.time(complete[job])
            yield f"{rows.row_name(row)} starts before job {shop.jobs[job]!r} is complete, at {at}"


def capacities(rows: Timeline) -> Iterator[str]:
    shop: Any = rows.instance
    if shop.need_table is None:
        return
    row, begins, ends = working_pieces(rows)
    absent = np.zeros((0, 2)) if shop.absence_windows is None else rows.steps(shop.absence_windows)
    for pool, (name, capacity) in enumerate(shop.capacities.items()):
        units, is_own = shop.need_table[rows.step[row], pool], shop.absence_pools == pool
        taken = np.append(units, shop.absence_units[is_own])
        since = np.append(begins + rows.slack[row], absent[is_own, 0])
        moments = np.concatenate((ends - rows.slack[row], absent[is_own, 1], since))
        order = np.argsort(moments, kind="stable")
        load = np.cumsum(np.append(-taken, taken)[order])
        is_over = load > capacity
        for moment in moments[order][is_over & ~np.append(False, is_over[:-1])]:
            users = np.flatnonzero(
                (units > 0) & (begins <= moment + rows.slack[row]) & (moment < ends - rows.slack[row])
            )
            lacking = shop.absence_units[is_own & (absent[:, 0] <= moment) & (moment < absent[:, 1])].sum()
            named = ", ".join(rows.row_name(at) for at in row[users[:_NAMED_ROWS]])
            more = ", ..." if len(users) > _NAMED_ROWS else ""
            at = rows.time(np.round(moment, 3))
            yield f"at {at}, {name!r} has {capacity - lacking} but {units[users].sum()} are needed: {named}{more}"


def working_pieces(rows: Timeline) -> tuple[Array, Array, Array]:
    """The rows of a shop's steps, cut at their machines' breaks: each piece's row, begin and end."""
    is_whole = (rows.step >= 0) & ~np.isin(rows.machine, list(rows.breaks))
    pieces = [(np.flatnonzero(is_whole), rows.start[is_whole], rows.end[is_whole])]
    for machine, windows in rows.breaks.items():
        own = np.flatnonzero((rows.machine == machine) & (rows.step >= 0))
        opens, closes = np.append(-np.inf, windows[:, 1]), np.append(windows[:, 0], np.inf)
        first = np.searchsorted(closes, rows.start[own], side="right")
        counts = np.searchsorted(opens, rows.end[own], side="left") - first
        row = np.repeat(own, counts)
        shift = np.arange(len(row)) + np.repeat(first - np.cumsum(counts) + counts, counts)
        pieces.append((row, np.maximum(rows.start[row], opens[shift]), np.minimum(rows.end[row], closes[shift])))
    row, begins, ends = map(np.concatenate, zip(*pieces))
    return row, begins, ends
