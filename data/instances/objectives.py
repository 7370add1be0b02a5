"""The objectives, and their weighted mixes. A mix is kept as one text, so that it is shown and compared like a name."""

import re
from collections.abc import Mapping
from fractions import Fraction
from functools import lru_cache
from typing import Any

from shopbound.data.errors import InputError, brief, suggest
from shopbound.data.numbers import as_numbers, plain

SUMS = ("total-completion", "late-orders", "total-tardiness")
BY_DUE_DATE = ("late-orders", "total-tardiness", "max-lateness")
# No job's earlier end makes one of these worse.
OBJECTIVES = ("makespan", *SUMS, "max-lateness")
TERMS = (*OBJECTIVES, "total-earliness", "total-setup")
WEIGHTED_TERMS = (*SUMS, "total-earliness")
DATED_TERMS = (*BY_DUE_DATE, "total-earliness")

_FACTOR = r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_TERM = re.compile(rf"\s*(?:({_FACTOR})\s*\*?\s*)?([A-Za-z][\w-]*)(?:\s*\*\s*({_FACTOR}))?\s*(?:\+|$)")


def as_objective(given: Any) -> str:
    """From a name, a text like `3*total-tardiness + total-setup`, or a mapping from names to factors."""
    if not isinstance(given, str | Mapping):
        raise InputError(f"the objective must be a name, or names with factors, not {brief(given)}")
    listed = _parsed(given) if isinstance(given, str) else list(given.items())
    for name, _ in listed:
        if name not in TERMS:
            raise InputError(f"there is no objective {brief(name)} for these jobs; {suggest(name, TERMS)}")
    factors = as_numbers([factor for _, factor in listed], lambda at: f"the factor of {listed[at][0]}")
    terms = dict.fromkeys(TERMS, Fraction(0))
    for (name, _), factor in zip(listed, factors.tolist()):
        terms[name] += Fraction(str(factor))
    if not any(terms.values()):
        raise InputError("the objective needs a term with a factor above 0")
    return text_of(terms)


def text_of(terms: Mapping[str, Fraction]) -> str:
    return " + ".join(name if factor == 1 else f"{plain(factor)}*{name}" for name, factor in terms.items() if factor)


@lru_cache(maxsize=256)
def terms_of(objective: str) -> Mapping[str, Fraction]:
    """Each name with its factor, for a text that `text_of` wrote."""
    parts = (term.rpartition("*") for term in objective.split(" + "))
    return {name: Fraction(factor or 1) for factor, _, name in parts}


def _parsed(text: str) -> list[tuple[str, float]]:
    terms, at = list[tuple[str, float]](), 0
    while at < len(text) or not terms:
        term = _TERM.match(text, at)
        if term is None or text.rstrip().endswith("+"):
            raise InputError(
                f"cannot read the objective {brief(text)}; write a mix like '3*total-tardiness + makespan'"
            )
        terms.append((term[2], float(term[1] or 1) * float(term[3] or 1)))
        at = term.end()
    return terms
