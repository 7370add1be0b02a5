"""The list of the side constraints. Files, summaries, the checker, replanning and `explain` loop over it."""

from typing import Any

import numpy as np

from shopbound.data.instances.rules.blocking import BLOCKING
from shopbound.data.instances.rules.breaks import BREAKS
from shopbound.data.instances.rules.changeovers.attributes import ATTRIBUTE_SETUPS, CONCURRENT_SETUPS
from shopbound.data.instances.rules.changeovers.crews import SETUP_NEEDS
from shopbound.data.instances.rules.changeovers.families import FAMILIES, FAMILY_ATTRIBUTES
from shopbound.data.instances.rules.changeovers.initial import INITIAL_FAMILIES
from shopbound.data.instances.rules.changeovers.setups import SETUPS
from shopbound.data.instances.rules.changeovers.tools import TOOLS
from shopbound.data.instances.rules.common.record import SideConstraint
from shopbound.data.instances.rules.conflicts import CONFLICTS, RESOURCES
from shopbound.data.instances.rules.dates import DEADLINE, DUE, EARLINESS_WEIGHTS, RELEASE, WEIGHTS
from shopbound.data.instances.rules.downtime import DOWNTIME
from shopbound.data.instances.rules.fixed import FIXED
from shopbound.data.instances.rules.pools import ABSENCES, CAPACITIES, NEEDS
from shopbound.data.instances.rules.precedence import PRECEDENCE
from shopbound.data.instances.rules.waits import MAX_WAIT, MIN_WAIT

# These choose a variant of a problem, whose class takes them by itself.
_VARIANTS = (
    SideConstraint(name="preemptive", words="preemption", can_forbid=False, key="preemptive", form="flag"),
    SideConstraint(name="preproduction", words="preproduction", can_forbid=False, key="preproduction", form="flag"),
    SideConstraint(name="speeds", words="speeds", is_stated=np.ptp, can_forbid=False, key="speeds", form="list"),
)

SIDE_CONSTRAINTS = (
    *(RELEASE, DUE, DEADLINE, WEIGHTS, RESOURCES, CONFLICTS, PRECEDENCE, *_VARIANTS),
    *(FAMILY_ATTRIBUTES, FAMILIES, SETUPS, INITIAL_FAMILIES, ATTRIBUTE_SETUPS, CONCURRENT_SETUPS, DOWNTIME, FIXED),
    *(EARLINESS_WEIGHTS, MIN_WAIT, MAX_WAIT, BLOCKING, NEEDS, CAPACITIES, ABSENCES, SETUP_NEEDS, TOOLS, BREAKS),
)
OF_SHOPS = tuple(entry for entry in SIDE_CONSTRAINTS if entry not in _VARIANTS)
# These mean the same for orders. Their precedence is another thing: a place in the one sequence.
OF_ALL_PROBLEMS = (RELEASE, DEADLINE)
SIDE_CONSTRAINT = {entry.name: entry for entry in SIDE_CONSTRAINTS}


def with_form(*forms: str) -> list[SideConstraint]:
    return [entry for entry in SIDE_CONSTRAINTS if entry.form in forms]


JOB_COLUMNS = with_form("number", "name", "names")
STEP_COLUMNS = with_form("steps")
SHOP_SETTINGS = [entry for entry in with_form("flag", "list") if entry in OF_SHOPS]
# Conflicts are kept as a graph, and files may give that in other ways.
LISTED_PAIRS = [entry for entry in with_form("pairs") if entry is not CONFLICTS]


def job_columns(instance: Any) -> dict[str, list[Any]]:
    """The optional values of each job that the instance uses, by key."""
    return {entry.key: entry.column(instance) for entry in JOB_COLUMNS if entry.stated_in(instance)}
