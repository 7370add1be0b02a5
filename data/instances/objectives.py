"""The objective's terms, as records, and their mixes. A mix is one text, so it is shown and compared like a name."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from shopbound.data.errors import InputError, brief, suggest
from shopbound.data.numbers import Array, as_numbers, plain, refuse_fractions
from shopbound.data.wording import worded

if TYPE_CHECKING:
    from shopbound.data.schedules.checker.timeline import Timeline


@dataclass(frozen=True)
class Term:
    """One thing to minimise.

    Attributes:
        measure: Its value for a schedule. Time counts in the timeline's steps.
        is_weighted: Whether it is a sum over the jobs with their weights.
        is_dated: Whether it needs due dates.
        is_regular: Whether it follows from the completions, and no job's earlier end makes it worse.
        counts_time: Whether it scales with the unit of time.
    """

    name: str
    measure: Callable[["Timeline"], Fraction]
    is_weighted: bool = False
    is_dated: bool = False
    is_regular: bool = True
    counts_time: bool = True


def _lateness(rows: "Timeline") -> Array:
    assert rows.instance.due is not None
    lateness: Array = rows.completion() - rows.steps(rows.instance.due)
    return lateness


def _makespan(rows: "Timeline") -> Fraction:
    return Fraction(float(rows.end.max(initial=0)))


def _completion(rows: "Timeline") -> Fraction:
    return rows.weighted(rows.completion(), rows.instance.weights)


def _late_jobs(rows: "Timeline") -> Fraction:
    return rows.weighted(np.sign(np.maximum(_lateness(rows), 0)), rows.instance.weights)


def _tardiness(rows: "Timeline") -> Fraction:
    return rows.weighted(np.maximum(_lateness(rows), 0), rows.instance.weights)


def _max_lateness(rows: "Timeline") -> Fraction:
    return Fraction(float(_lateness(rows).max()))


def _earliness(rows: "Timeline") -> Fraction:
    return rows.weighted(np.maximum(-_lateness(rows), 0), rows.instance.early_weights)


def _setups(rows: "Timeline") -> Fraction:
    layout = rows.layout
    setups = layout.setups[(layout.previous >= 0) | layout.is_initial]
    return Fraction(sum(setups.astype(np.int64).tolist()))


# A mix is written in this order.
ALL_TERMS = (
    Term("makespan", _makespan),
    Term("total-completion", _completion, is_weighted=True),
    Term("late-orders", _late_jobs, is_weighted=True, is_dated=True, counts_time=False),
    Term("total-tardiness", _tardiness, is_weighted=True, is_dated=True),
    Term("max-lateness", _max_lateness, is_dated=True),
    Term("total-earliness", _earliness, is_weighted=True, is_dated=True, is_regular=False),
    Term("total-setup", _setups, is_regular=False),
)


def term_named(name: str) -> Term:
    for term in ALL_TERMS:
        if term.name == name:
            return term
    raise InputError(f"there is no objective {brief(name)} for these jobs; {suggest(name, names_of_terms())}")


def names_of_terms(holds: Callable[[Term], bool] = lambda term: True) -> tuple[str, ...]:
    return tuple(term.name for term in ALL_TERMS if holds(term))


TERMS = names_of_terms()
OBJECTIVES = names_of_terms(lambda term: term.is_regular)
SUMS = names_of_terms(lambda term: term.is_regular and term.is_weighted)
BY_DUE_DATE = names_of_terms(lambda term: term.is_regular and term.is_dated)
WEIGHTED_TERMS = names_of_terms(lambda term: term.is_weighted)
DATED_TERMS = names_of_terms(lambda term: term.is_dated)

_FACTOR = r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_TERM = re.compile(rf"\s*(?:({_FACTOR})\s*\*?\s*)?([A-Za-z][\w-]*)(?:\s*\*\s*({_FACTOR}))?\s*(?:\+|$)")


def as_ranking(given: Any) -> tuple[str, ...]:
    """From one objective, a list of them, or a text with commas or "then" between them."""
    if isinstance(given, str):
        given = re.split(r",?\s+then\s|,(?![0-9])", given)
    ranked = tuple(map(as_objective, given if isinstance(given, list | tuple) and given else [given]))
    for objective in (objective for at, objective in enumerate(ranked) if objective in ranked[:at]):
        raise InputError(f"the objective {objective} is ranked twice")
    return ranked


def as_objective(given: Any) -> str:
    """From a name, a text like `3*total-tardiness + total-setup`, or a mapping from names to factors."""
    if not isinstance(given, str | Mapping):
        raise InputError(f"the objective must be a name, names with factors, or a list of such, not {brief(given)}")
    listed = _parsed(given) if isinstance(given, str) else list(given.items())
    for name, _ in listed:
        term_named(name)

    def place(at: int) -> str:
        return f"the factor of {listed[at][0]}"

    factors = as_numbers([factor for _, factor in listed], place)
    refuse_fractions(factors, place, allows_thirds=True)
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


def lack_of_due_dates(objective: str, noun: str) -> InputError:
    where = worded(python="due=[...], or a file's column or key due", command_line="a column or key due")
    return InputError(f"the objective {objective} needs a due date for every {noun}; add {where}")
