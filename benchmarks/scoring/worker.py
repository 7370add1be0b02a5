"""Runs one family in a process of its own, and prints a line of JSON for each instance.

So the peak memory is that family's, and the process can import an earlier commit's package.
"""

import faulthandler
import json
import sys
import zlib
from pathlib import Path
from typing import NamedTuple

from common import THREADS
from families import FAMILIES
from families.family import spread_sample

import shopbound as sb
from scoring.rows import OURS, Row

# Under a work limit each family has this many of its fixed instances, and each gets so many units.
REPEATED_INSTANCES, WORK = 2, 1
# An instance that is not made and solved by then ends the process, which prints where its threads stood.
# A work limit promises no time, and shares the machine.
GIVE_UP_SECONDS, GIVE_UP_SECONDS_UNDER_A_WORK_LIMIT = 90, 600


class Order(NamedTuple):
    """What the worker is to run. Without a `draw` there are no fresh instances. It skips the first `done` cases."""

    family: str
    data: str | None = None
    draw: int | None = None
    seed: int = 0
    solver: str = OURS
    is_full: bool = False
    is_repeatable: bool = False
    done: int = 0


def cases_of(order):
    """Each instance's row before it has run, with the function that makes the instance."""
    family, data = FAMILIES[order.family], order.data and Path(order.data)
    fixed = family.fixed(data, order.is_full)
    if order.is_repeatable:
        fixed = spread_sample(fixed, REPEATED_INSTANCES, family.name)
    fresh = {} if order.draw is None else family.drawn(data, order.draw)
    for draw, instances in (("", fixed), (str(order.draw), fresh)):
        for name, make in instances.items():
            values = {key: getattr(make, key, None) for key in ("best", "lower")}
            yield Row(family.name, name, draw, order.solver, **values), make


def _solved(order, instance):
    family = FAMILIES[order.family]
    if order.is_repeatable:
        return family.solve(instance, work_limit=WORK, seed=order.seed)
    solve = family.solve if order.solver == OURS else dict(family.peers)[order.solver]
    return solve(instance, time_limit=family.seconds, threads=THREADS, seed=order.seed)


def _peak_megabytes():
    """Only Linux tells it apart from the peak of the process that started this one."""
    status = Path("/proc/self/status")
    lines = status.read_text().splitlines() if status.exists() else ()
    return next((int(line.split()[1]) // 1024 for line in lines if line.startswith("VmHWM")), None)


def _measured(order, row, make):
    try:
        result = _solved(order, make())
    except Exception as error:
        return row._replace(remark=f"{type(error).__name__}: {error}")
    row = row._replace(status=result.status, objective=result.objective, bound=result.bound)
    if order.is_repeatable:
        schedule = sorted((own.job, own.machine, own.start, own.end) for own in result.schedule or ())
        return row._replace(digest=f"{zlib.crc32(repr(schedule).encode()):08x}")
    return row._replace(seconds=result.seconds, megabytes=_peak_megabytes(), remark="; ".join(result.notes))


def main(order):
    # Loading the libraries is no part of the first instance's time.
    sb.solve(sb.example("joinery"), time_limit=5)
    patience = GIVE_UP_SECONDS_UNDER_A_WORK_LIMIT if order.is_repeatable else GIVE_UP_SECONDS
    for row, make in list(cases_of(order))[order.done :]:
        faulthandler.dump_traceback_later(patience, exit=True)
        print(json.dumps(_measured(order, row, make)), flush=True)
    faulthandler.cancel_dump_traceback_later()


if __name__ == "__main__":
    main(Order(*json.loads(sys.argv[1])))
