"""The side constraints. Each is declared here once; files, tables, summaries and the methods' scopes follow."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from shopbound.data.instances.objectives import SUMS
from shopbound.data.numbers import plain_list


@dataclass(frozen=True)
class SideConstraint:
    """Something that an instance may have besides its times.

    Attributes:
        name: The constructor's keyword, and the instance's attribute.
        words: Its name in messages.
        key: Its key in JSON, and its column or setting in a table.
        form: A `number`, a `name` or a list of `names` for each job; a value for each of a job's `steps`; `pairs` of
            jobs; one `flag` or `list` for the instance; or a `sheet` of rows, which the constructor takes as tuples.
        is_stated: Whether a value differs from the default.
        binds: Whether it then changes the instance's problem, so that a method has to handle it.
        headers: Other headers that its column may have.
        columns: A sheet's columns, each with its other headers after a colon. Those with a # hold numbers.
    """

    name: str
    words: str
    key: str
    form: Literal["number", "name", "names", "steps", "pairs", "flag", "list", "sheet"]
    is_stated: Callable[[Any], Any] = bool
    binds: Callable[[Any], Any] = lambda instance: True
    headers: str = ""
    columns: tuple[str, ...] = ()

    def stated_in(self, instance: Any) -> bool:
        value = getattr(instance, self.name, None)
        return value is not None and bool(self.is_stated(value))

    def column(self, instance: Any) -> list[Any]:
        """Each job's value, with None where it has none."""
        values = getattr(instance, self.name)
        if self.form in ("name", "steps"):
            return list(values)
        if self.form == "names":
            return [list(names) or None for names in values]
        return [None if value == np.inf else value for value in plain_list(values)]


def _never(_: Any) -> bool:
    return False


SIDE_CONSTRAINTS = (
    SideConstraint("release", "release dates", "release", "number", np.any,
                   headers="releases, release date, release dates, release time, ready, ready time, arrival, "
                   "arrival time, earliest start, freigabe"),
    # Due dates act through the objective, and resources through the conflicts.
    SideConstraint("due", "due dates", "due", "number", len, _never,
                   "due date, due dates, due time, duedate, delivery date, termin, liefertermin, fällig, échéance"),
    SideConstraint("deadline", "deadlines", "deadline", "number", len, headers="deadlines"),
    SideConstraint("weights", "weights", "weight", "number", lambda weights: np.any(weights != 1),
                   lambda instance: instance.minimises(*SUMS) and np.ptp(instance.weights), "weights, gewicht"),
    SideConstraint("resources", "resources", "resources", "names", any, _never, "resource, ressource, ressourcen"),
    SideConstraint("conflicts", "conflicts", "conflicts", "pairs", headers="conflict, conflicts with"),
    SideConstraint("precedence", "precedence", "precedence", "pairs", headers="after, predecessor, predecessors"),
    SideConstraint("preemptive", "preemption", "preemptive", "flag"),
    SideConstraint("preproduction", "preproduction", "preproduction", "flag"),
    SideConstraint("speeds", "speeds", "speeds", "list", np.ptp),
    SideConstraint("families", "families", "family", "name", bool, _never, "product family, setup family, familie"),
    SideConstraint("setups", "setups", "setups", "sheet", headers="setup, setup times, changeovers, changeover",
                   columns=("machine", "before: from, from family, family before, previous",
                            "after: to, to family, family after, next", "#time: setup, setup time, changeover")),
    SideConstraint("downtime", "downtime", "downtime", "sheet", headers="downtimes, maintenance, breakdowns",
                   columns=("machine", "#start: from", "#end: to, until")),
    SideConstraint("fixed", "fixed rows", "fixed", "sheet", headers="fixed rows, frozen",
                   columns=("job", "machine", "#start: from", "#end: to", "#item: step")),
    SideConstraint("earliness_weights", "earliness weights", "earliness_weight", "number", len, _never,
                   "earliness weight, earliness weights, earliness cost, holding cost"),
    SideConstraint("min_wait", "least waits", "min_wait", "steps",
                   headers="min wait, minimum wait, least wait, min lag, minimum lag"),
    SideConstraint("max_wait", "greatest waits", "max_wait", "steps",
                   headers="max wait, maximum wait, greatest wait, max lag, maximum lag"),
    SideConstraint("blocking", "blocking", "blocking", "list"),
    SideConstraint("needs", "needs", "needs", "steps", headers="need"),
    # Capacities and absences act through the needs.
    SideConstraint("capacities", "capacities", "capacities", "sheet", bool, _never, "capacity, pools, crews",
                   ("pool: resource, crew, name", "#units: capacity, size")),
    SideConstraint("absences", "absences", "absences", "sheet", bool, _never, "absence",
                   ("pool: resource, crew, name", "#start: from", "#end: to, until", "#units: absent, missing")),
    SideConstraint("breaks", "breaks", "breaks", "sheet", headers="break, pauses",
                   columns=("machine", "#start: from", "#end: to, until")),
)  # fmt: skip
SIDE_CONSTRAINT = {entry.name: entry for entry in SIDE_CONSTRAINTS}


def with_form(*forms: str) -> list[SideConstraint]:
    return [entry for entry in SIDE_CONSTRAINTS if entry.form in forms]


JOB_COLUMNS = with_form("number", "name", "names")
STEP_COLUMNS = with_form("steps")


def job_columns(instance: Any) -> dict[str, list[Any]]:
    """The optional values of each job that the instance uses, by key."""
    return {entry.key: entry.column(instance) for entry in JOB_COLUMNS if entry.stated_in(instance)}
