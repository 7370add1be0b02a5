"""JSON format 1, for instances, schedules and results."""

import json
import re
from collections import Counter
from collections.abc import Collection
from typing import Any

from shopbound.data.calendars.calendar import own_calendar
from shopbound.data.errors import InputError, brief, suggest
from shopbound.data.files.dates import with_dates
from shopbound.data.files.draft import Draft
from shopbound.data.instances.graph import ConflictGraph
from shopbound.data.instances.instance import Instance
from shopbound.data.instances.job_shop import JobShop
from shopbound.data.instances.objectives import terms_of
from shopbound.data.instances.orders import FlexibleOrders, Orders
from shopbound.data.instances.parallel_machines import ParallelMachines
from shopbound.data.instances.shops import Shop
from shopbound.data.instances.side_constraints import (
    JOB_COLUMNS,
    LISTED_PAIRS,
    SHOP_SETTINGS,
    STEP_COLUMNS,
    job_columns,
    with_form,
)
from shopbound.data.instances.table_shops import FlowShop
from shopbound.data.names import Names, as_name
from shopbound.data.numbers import Array, plain, plain_list
from shopbound.data.schedules.result import RESULT_FORMAT, Result
from shopbound.data.schedules.schedule import Schedule

INSTANCE_FORMAT = 1

_PLAIN_KEYS = (
    "machines",
    "objective",
    "permutation",
    "calendar",
    "labels",
    *(entry.key for entry in with_form("flag", "list", "sheet")),
)
_PAIR_KEYS = {"conflicts": "conflict", "agreements": "agreement"}
_PAIR_KEYS |= {entry.key: f"{entry.words} pair" for entry in LISTED_PAIRS}
_LABEL_KEYS = ("name", "comment", "description")
_RESULT_TYPES: dict[str, Any] = {
    "objective": int | float,
    "bound": int | float,
    "method": str,
    "seconds": int | float,
    "guarantee": int | float,
    "schedule_method": str,
    "bound_method": str,
    "bound_reason": str,
    "details": dict,
    "notes": list,
    "sequence": list,
    "paths": list,
    "history": list,
}
_MOST_LISTED_CONFLICTS = 1_000_000


def is_json(text: str) -> bool:
    """A table may begin with a bracket too, as in the name [red]."""
    return bool(re.match(r'\s*(\{|\[\s*[\[\]{"0-9])', text))


def parse(text: str) -> Any:
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}, column {error.colno}: not valid JSON ({error.msg})") from None
    except RecursionError:
        raise InputError("the JSON is nested far deeper than an instance or a schedule can be") from None
    except InputError:
        raise
    except ValueError:
        raise InputError("the JSON holds a number with too many digits") from None


def instance_draft(document: Any) -> Draft:
    if not isinstance(document, dict):
        raise InputError("an instance must be a JSON object with the keys 'problem' and 'jobs'")
    _require_format(document, INSTANCE_FORMAT)
    if "jobs" not in document and "schedule" in document:
        raise InputError("this is a result or a schedule, not an instance")
    _require_known(
        document, ("format", "problem", "jobs", "dates", *_PLAIN_KEYS, *_PAIR_KEYS, *_LABEL_KEYS), "the instance"
    )
    jobs = document.get("jobs")
    if not isinstance(jobs, list) or not jobs:
        raise InputError("the instance has no jobs; 'jobs' must be a list of objects with 'times'")
    work = "route" if any(isinstance(job, dict) and "route" in job for job in jobs) else "times"
    if document.get("problem") == ParallelMachines.problem:
        jobs = [_with_times(job, number) for number, job in enumerate(jobs, 1)]
    for number, job in enumerate(jobs, 1):
        if not isinstance(job, dict):
            raise InputError(f"job {number} must be an object with 'times', not {brief(job)}")
        place = f"job {brief(job.get('name', number))}"
        _require_known(job, (work, *(entry.key for entry in (*JOB_COLUMNS, *STEP_COLUMNS)), *_LABEL_KEYS), place)
        if work not in job:
            raise InputError(f"{place} has no {work!r}")
    # As text, so that a number in a pair is a job's name and never its position.
    names = [as_name(job.get("name", f"J{number}"), f"the name of job {number}") for number, job in enumerate(jobs, 1)]
    arguments: dict[str, Any] = {"jobs": names, "routes" if work == "route" else work: [job[work] for job in jobs]}
    arguments |= {key: document.get(key) for key in _PLAIN_KEYS}
    for entry in (*JOB_COLUMNS, *STEP_COLUMNS):
        values = [job.get(entry.key) for job in jobs]
        if any(value is not None for value in values):
            arguments[entry.name] = values
    job_names = Names(names, len(names), "job")
    pairs = {key: named_pairs(document.get(key) or [], job_names, noun) for key, noun in _PAIR_KEYS.items()}
    arguments |= {entry.name: pairs[entry.key].tolist() for entry in LISTED_PAIRS}
    arguments["conflicts"] = _graph(document, pairs, len(names))
    calendar = own_calendar(arguments["calendar"])
    if calendar and document.get("dates") is not None:
        arguments |= with_dates(arguments, document["dates"], calendar)
    return Draft(document.get("problem", "job-shop" if work == "route" else None), arguments, written_in=calendar)


def _with_times(job: Any, number: int) -> Any:
    """On parallel machines a job may have one `time`."""
    if not isinstance(job, dict) or "time" not in job:
        return job
    if "times" in job or "route" in job or isinstance(job["time"], list):
        raise InputError(f"job {brief(job.get('name', number))} must have either one 'time' or a list of 'times'")
    return {"times" if key == "time" else key: value for key, value in job.items()}


def named_pairs(pairs: Any, jobs: Names, noun: str) -> Array:
    if isinstance(pairs, list):
        pairs = [
            [str(job) if type(job) is int else job for job in pair] if isinstance(pair, list) else pair
            for pair in pairs
        ]
    return jobs.pairs(pairs, noun)


def _graph(document: dict[str, Any], pairs: dict[str, Array], size: int) -> Any:
    if document.get("agreements") is None:
        return ConflictGraph.from_pairs(size, pairs["conflicts"]) if len(pairs["conflicts"]) else None
    if document.get("conflicts") is not None:
        raise InputError("an instance lists either 'conflicts' or 'agreements', not both")
    return ConflictGraph.from_pairs(size, pairs["agreements"]).complement()


def _stated_objective(objective: str) -> str | dict[str, Any]:
    terms = {name: plain(factor) for name, factor in terms_of(objective).items()}
    return objective if objective in terms else terms


def instance_document(instance: Instance) -> dict[str, Any]:
    document: dict[str, Any] = {"format": INSTANCE_FORMAT, "problem": instance.problem}
    if isinstance(instance, FlowShop):
        document["permutation"] = instance.permutation
    if isinstance(instance, Orders) or (isinstance(instance, Shop) and instance.ranking != ("makespan",)):
        ranked = [_stated_objective(objective) for objective in instance.ranking]
        document["objective"] = ranked if instance.tie_breakers else ranked[0]
    document |= {entry.key: True for entry in with_form("flag") if entry.stated_in(instance)}
    if instance.calendar:
        document["calendar"] = instance.calendar.to_dict()
    document["machines"] = list(instance.machines)
    if isinstance(instance, FlexibleOrders | ParallelMachines) and instance.speeds is not None:
        document["speeds"] = plain_list(instance.speeds)
    columns = {"name": instance.jobs, **_work(instance), **job_columns(instance)}
    columns |= {entry.key: entry.column(instance) for entry in STEP_COLUMNS if entry.stated_in(instance)}
    document["jobs"] = [
        {key: value for key, value in zip(columns, row) if value is not None} for row in zip(*columns.values())
    ]
    if isinstance(instance, Shop):
        key, graph = "conflicts", instance.stated_conflicts
        if len(graph) > max(_MOST_LISTED_CONFLICTS, graph.size**2 // 4):
            key, graph = "agreements", graph.complement()
        document[key] = [[instance.jobs[a], instance.jobs[b]] for a, b in graph]
    for entry in (entry for entry in SHOP_SETTINGS if entry.stated_in(instance)):
        setting = getattr(instance, entry.name)
        document[entry.key] = setting if setting is True else list(setting)
    for entry in (entry for entry in LISTED_PAIRS if entry.stated_in(instance)):
        document[entry.key] = [[instance.jobs[a], instance.jobs[b]] for a, b in getattr(instance, entry.name)]
    if isinstance(instance, JobShop) and instance.labels:
        document["labels"] = instance.labels.to_dict()
    return document | sheet_values(instance)


def _work(instance: Any) -> dict[str, Any]:
    if isinstance(instance, ParallelMachines):
        times = instance.times
        return {
            "time": [None if isinstance(own, tuple) else own for own in times],
            "times": [list(own) if isinstance(own, tuple) else None for own in times],
        }
    if isinstance(instance, JobShop):
        return {"route": instance.routes}
    return {"times": list(map(plain_list, instance.times))}


def sheet_values(instance: Instance) -> dict[str, Any]:
    """The side constraints that are sheets, as JSON holds them."""
    stated = (entry for entry in with_form("sheet") if entry.stated_in(instance))
    return {entry.key: entry.as_json(getattr(instance, entry.name)) for entry in stated}


def schedule_from(document: Any) -> Schedule:
    """Accepts a result, any object with a 'schedule', or the bare list of rows."""
    if isinstance(document, dict):
        _require_format(document, RESULT_FORMAT)
        document = document.get("schedule")
    if not isinstance(document, list):
        raise InputError("the file holds no schedule")
    return Schedule(document)


def result_from(document: Any) -> Result:
    if not isinstance(document, dict) or "status" not in document:
        raise InputError("the file holds no result")
    _require_format(document, RESULT_FORMAT)
    if document["status"] not in ("optimal", "feasible", "infeasible", "unknown"):
        raise InputError(f"there is no status {brief(document['status'])}")
    fields: dict[str, Any] = {"objective": None, "bound": None, "method": "", "seconds": 0.0}
    for key, kind in _RESULT_TYPES.items():
        value = document.get(key)
        if value is not None and not isinstance(value, kind):
            raise InputError(f"{brief(value)} is not a valid {key!r}")
        if value is not None:
            fields[key] = _as_tuples(value)
    schedule = None if document.get("schedule") is None else schedule_from(document)
    return Result(status=document["status"], schedule=schedule, **fields)


def dumps(document: dict[str, Any]) -> str:
    """JSON with a line for each job and each row of a schedule."""
    encode = json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode

    def entry(key: str, value: Any) -> str:
        if key in ("jobs", "schedule") and value:
            return f"{encode(key)}: [\n  " + ",\n  ".join(map(encode, value)) + "]"
        return f"{encode(key)}: {encode(value)}"

    return "{" + ",\n ".join(entry(key, value) for key, value in document.items()) + "}\n"


def _as_tuples(value: Any) -> Any:
    return tuple(map(_as_tuples, value)) if isinstance(value, list) else value


def _without_repeats(entries: list[tuple[str, Any]]) -> dict[str, Any]:
    document = dict(entries)
    if len(document) < len(entries):
        raise InputError(
            f"the key {Counter(key for key, _ in entries).most_common(1)[0][0]!r} stands twice in an object"
        )
    return document


def _require_format(document: dict[str, Any], newest: int) -> None:
    version = document.get("format", 1)
    if isinstance(version, bool) or version not in range(1, newest + 1):
        raise InputError(f"the file has format {brief(version)}, but this shopbound reads up to format {newest}")


def _require_known(entry: dict[str, Any], known: Collection[str], place: str) -> None:
    """A misspelt key would drop a constraint in silence."""
    for key in entry:
        if key not in known:
            raise InputError(f"{place} has an unknown key {brief(key)}; {suggest(key, known)}")
