"""PSPLIB's single-mode projects (Kolisch and Sprecher 1997). An activity is a job on a machine of its own."""

import re

from shopbound.data.errors import InputError, brief
from shopbound.data.files.draft import Draft
from shopbound.data.files.lines import numbered

_ARCS, _REQUESTS, _CAPACITIES = "PRECEDENCERELATIONS", "REQUESTS/DURATIONS", "RESOURCEAVAILABILITIES"
_COUNT = re.compile(r"^\s*jobs\b[^:\n]*:\s*([0-9]{1,9})\s*$", re.M | re.I)

Rows = list[tuple[int, list[int]]]


def is_project(text: str) -> bool:
    return bool(re.search(r"^\s*PRECEDENCE\s+RELATIONS\s*:?\s*$", text[:20_000], re.M | re.I))


def project_draft(text: str, problem: str | None) -> Draft:
    if problem not in (None, "job-shop"):
        raise InputError(f"a PSPLIB project is read as a job-shop, not as {problem}")
    (_, arcs), (_, requests), (header, capacities) = (_section(text, name) for name in (_ARCS, _REQUESTS, _CAPACITIES))
    successors = _successors(arcs)
    resources = [kind.upper() + number for kind, number in re.findall(r"([RND])\s*([0-9]+)", header, re.I)]
    if len(capacities) != 1 or len(capacities[0][1]) != len(resources):
        raise InputError("the file needs one availability for each resource that stands above them")
    if (stated := _COUNT.search(text)) and int(stated[1]) != len(successors):
        raise InputError(f"the file says that it has {stated[1]} activities, but lists {len(successors)}")
    if [row[0] for _, row in requests] != list(successors):
        raise InputError("the durations do not list the same activities as the precedence relations")
    for number, row in requests:
        if len(row) != 3 + len(resources):
            raise InputError(f"line {number}: expected an activity, its mode, its duration and {len(resources)} needs")
    available = dict(zip(resources, capacities[0][1]))
    durations = {row[0]: row[2] for _, row in requests}
    needs = {row[0]: dict(zip(resources, row[3:])) for _, row in requests}
    notes = _check_budgets(available, needs)
    pools = {name: units for name, units in available.items() if name[0] != "N"}
    # The dummies at both ends tie nothing together.
    followers = {later for own in successors.values() for later in own}
    jobs = [job for job, own in successors.items() if durations[job] or (own and job in followers)]
    kept = set(jobs)
    arguments = {
        "jobs": [f"A{job}" for job in jobs],
        "routes": [[(f"A{job}", durations[job])] for job in jobs],
        "needs": [{pool: needs[job][pool] for pool in pools} for job in jobs],
        "capacities": pools,
        "precedence": [(f"A{job}", f"A{later}") for job in jobs for later in successors[job] if later in kept],
    }
    return Draft("job-shop", arguments, notes)


def _section(text: str, name: str) -> tuple[str, Rows]:
    """The last line of its header, and its rows of numbers."""
    lines = list(numbered(text))
    titles = [at for at, (_, line) in enumerate(lines) if re.sub(r"[\s:]", "", line).upper() == name]
    if len(titles) != 1:
        raise InputError(f"a PSPLIB file has one section {name}, but this has {len(titles)}")
    header, rows = "", Rows()
    for number, line in lines[titles[0] + 1 :]:
        if line.startswith("*"):
            return header, rows
        if re.fullmatch(r"[0-9]{1,15}(\s+[0-9]{1,15})*", line):
            rows.append((number, list(map(int, line.split()))))
        elif rows or line[0].isdigit():
            raise InputError(f"line {number}: expected whole numbers, not {brief(line)}")
        elif not line.startswith("-"):
            header = line
    raise InputError(f"the section {name} is not closed by a line of stars, so the file may be cut off")


def _successors(rows: Rows) -> dict[int, list[int]]:
    listed = {row[0] for _, row in rows}
    for number, row in rows:
        if len(row) < 3 or len(row) != 3 + row[2]:
            raise InputError(f"line {number}: expected an activity, its modes, a count and so many successors")
        if row[1] != 1:
            raise InputError(f"line {number}: activity {row[0]} has {row[1]} modes; only single-mode files can be read")
        for unknown in set(row[3:]) - listed:
            raise InputError(f"line {number}: the successor {unknown} is no activity")
    if len(listed) < len(rows) or not rows:
        raise InputError("the precedence relations must list each activity once")
    return {row[0]: row[3:] for _, row in rows}


def _check_budgets(available: dict[str, int], needs: dict[int, dict[str, int]]) -> list[str]:
    """With one mode, what is used up does not depend on the schedule."""
    budgets = [name for name in available if name[0] != "R"]
    for name in budgets:
        if (used := sum(own[name] for own in needs.values())) > available[name]:
            raise InputError(f"the activities use up {used} of {name}, but there are only {available[name]}")
    return [f"there is enough of {name} for all activities" for name in budgets]
