"""Variables that others determine leave the rows: those that a row pins to a bound, and one of two complements."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial

from shopbound.solvers.changed_models.structure.terms import Column, Row
from shopbound.solvers.changed_models.structure.translation import Translation, difference

# A variable's value: factors by column, and a constant.
Definition = tuple[dict[Column, float], float]
# Pinning a choice of a machine pins its rival, and that its times.
_ROUNDS_OF_PINNING = 3


def rewritten(row: Row, definitions: dict[Column, Definition]) -> Row:
    if definitions.keys().isdisjoint(row.terms):
        return row
    terms, limit = dict[Column, float](), row.limit
    for column, factor in row.terms.items():
        parts, constant = definitions.get(column) or ({column: 1.0}, 0.0)
        limit = difference(limit, factor * constant) if constant else limit
        for part, share in parts.items():
            terms[part] = difference(terms[part], -factor * share) if part in terms else factor * share
    return Row({column: factor for column, factor in terms.items() if factor}, limit, row.family)


def substitute(translation: Translation, definitions: dict[Column, Definition], words: str) -> None:
    """No definition may use a variable that has one. Their bounds are the caller's concern."""
    if not definitions:
        return
    rows = [rewritten(row, definitions) for row in translation.rows]
    translation.note([row for row in rows if not row.terms and row.limit >= 0], words)
    translation.rows = [row for row in rows if row.terms or row.limit < 0]
    translation.objective = rewritten(translation.objective, definitions)
    translation.derive(list(definitions), partial(_values, list(definitions.values())))


def _values(definitions: list[Definition], value_of: Callable[[Column], float]) -> list[float]:
    return [sum(share * value_of(part) for part, share in parts.items()) + constant for parts, constant in definitions]


def pin_forced(translation: Translation, only_binaries: bool = True) -> None:
    """A row that only holds with each of its variables at one end, as `x <= 0` or `x >= 1` for a binary."""
    for _ in range(_ROUNDS_OF_PINNING):
        pinned, may_go = dict[Column, Definition](), _may_go(translation)
        for terms, limit, _ in translation.rows:
            is_short = len(terms) == 1 or (not limit and min(terms.values(), default=0) > 0)
            if is_short and all(map(may_go, terms)) and (not only_binaries or translation.binaries.issuperset(terms)):
                ends = {column: translation.span(column)[factor < 0] for column, factor in terms.items()}
                if sum(factor * ends[column] for column, factor in terms.items()) == limit:
                    pinned |= {column: ({}, end) for column, end in ends.items()}
        if not pinned:
            return
        substitute(translation, pinned, "a fixed value")


def _may_go(translation: Translation) -> Callable[[Column], bool]:
    """The builder's cost variables stay, and so do the features of a schedule."""
    measured = {column for row in translation.measures for column in row.terms}
    return lambda column: column[0] == "variable" and column not in measured


def choices_of(translation: Translation) -> Iterator[tuple[Column, ...]]:
    """The sets of binaries of which exactly one is 1. No two of them share a binary."""
    binaries, may_go = translation.binaries, _may_go(translation)
    sides = defaultdict[frozenset[Column], set[float]](set)
    for terms, limit, _ in translation.rows:
        if limit and binaries.issuperset(terms) and set(terms.values()) == {limit} and all(map(may_go, terms)):
            sides[frozenset(terms)].add(limit)
    taken = set[Column]()
    for columns, limits in sides.items():
        if min(limits) < 0 < max(limits) and len(columns) > 1 and taken.isdisjoint(columns):
            taken |= columns
            yield tuple(sorted(columns))


def join_complements(translation: Translation) -> None:
    """Two binaries that add up to 1, as those of a GDP do, are one."""
    pairs = (choice for choice in choices_of(translation) if len(choice) == 2)
    substitute(translation, {dropped: ({kept: -1.0}, 1.0) for kept, dropped in pairs}, "a choice")
