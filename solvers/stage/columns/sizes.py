"""What a round of pricing costs, in time and memory. This loads no kernel, so planning can ask."""

import math

from shopbound.models.stage.stage import Stage

# For each group; and in each of its cells, for a job, for a family, and for a setup that is tried before a family.
_GROUP_NANOSECONDS, _JOB_NANOSECONDS, _FAMILY_NANOSECONDS, _SETUP_NANOSECONDS = 30_000, 5, 15, 4
# About so many setups are tried before the others are known to be too long.
_TRIED_SETUPS = 20
# Cells of one machine, which keeps a path's length within an integer; and the entries of all tables.
_MOST_CELLS, MOST_ENTRIES = 2**20, 8_000_000


def _entries(stage: Stage) -> int:
    return sum(len(group.jobs) + 3 * len(group.setups) for group in stage.groups)


def _cell_nanoseconds(stage: Stage) -> int:
    families = (len(group.setups) for group in stage.groups)
    setting_up = sum(
        count * (_FAMILY_NANOSECONDS + _SETUP_NANOSECONDS * min(count, _TRIED_SETUPS)) for count in families
    )
    return setting_up + _JOB_NANOSECONDS * sum(len(group.jobs) for group in stage.groups)


def round_seconds(stage: Stage, horizon: int, cell: int) -> float:
    return (_GROUP_NANOSECONDS * len(stage.groups) + horizon / cell * _cell_nanoseconds(stage)) / 1e9


def finest_cell(stage: Stage, horizon: int, seconds: float) -> int:
    """The shortest with which a round takes about this long at most, and the tables fit."""
    most = min(1e9 * seconds / _cell_nanoseconds(stage), MOST_ENTRIES / _entries(stage), _MOST_CELLS)
    return max(1, math.ceil(horizon / max(most, 1)))
