"""From a translation's rows to their structure. What is not recognised stays a row."""

from shopbound.solvers.changed_models.structure.copies import undo_copies
from shopbound.solvers.changed_models.structure.curves import read_curves
from shopbound.solvers.changed_models.structure.native_costs import native_costs
from shopbound.solvers.changed_models.structure.native_rules import NativeRules
from shopbound.solvers.changed_models.structure.substituting import join_complements, pin_forced
from shopbound.solvers.changed_models.structure.switches import (
    drop_idle,
    implications_of,
    load_rows,
    read_resources,
)
from shopbound.solvers.changed_models.structure.terms import Row
from shopbound.solvers.changed_models.structure.translation import Translation


def recognised(stated: Translation) -> Translation:
    """The same model with fewer rows and variables, and in their place curves, resources and rules of the instance."""
    translation = stated.copy()
    pin_forced(translation)
    undo_copies(translation)
    join_complements(translation)
    implications = drop_idle(translation, implications_of(translation))
    native = NativeRules(translation) if translation.states_true_times else None
    if native:
        native.read(implications)
    left = set(map(id, translation.rows))
    implications = [implication for implication in implications if id(implication.row) in left]
    read_resources(translation, implications)
    if translation.by_meaning:
        read_curves(translation, with_measures=translation.is_stated)
    if native:
        native.read_pools()
        if not translation.resources:
            native.read_windows(rules_of(translation))
    left = set(map(id, translation.rows))
    implications = [implication for implication in implications if id(implication.row) in left]
    for implication in implications:
        left.remove(id(implication.row))
        translation.note([implication.row], "an implication" if implication.literals else "a lag")
    for row in translation.rows:
        if id(row) in left:
            is_window = len(row.terms) == 1 and next(iter(row.terms))[0] in ("start", "completion")
            translation.note([row], "a window" if is_window else "a linear constraint")
    translation.rows = [*translation.rows, *load_rows(translation, implications)]
    translation.drop_derived()
    return translation


def rules_of(translation: Translation) -> list[Row]:
    """The rows that do more than measure a term of the objective that an instance can have."""
    measured = {column for column in native_costs(translation).terms if column[0] == "variable"}
    return [
        row
        for row in translation.rows
        if not (len(row.terms) == 2 and any(row.terms[column] < 0 for column in measured.intersection(row.terms)))
    ]
