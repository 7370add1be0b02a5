"""Changing a shop's jobs, by way of its JSON document: that holds every rule by job and by name."""

from collections import defaultdict
from typing import Any

from shopbound.data.calendars.calendar import Calendar
from shopbound.data.calendars.dates import as_times
from shopbound.data.errors import InputError
from shopbound.data.files.dates import JOB_DATES, stated_dates
from shopbound.data.files.draft import Draft
from shopbound.data.files.json_format import instance_document, instance_draft
from shopbound.data.instances.parallel_machines import ParallelMachines
from shopbound.data.instances.rules.common.windows import flattened
from shopbound.data.instances.rules.labels import own_machine
from shopbound.data.instances.rules.pools import as_capacities
from shopbound.data.instances.shops import Shop
from shopbound.data.instances.side_constraints import with_form

Document = dict[str, Any]


def shop_from(document: Document) -> Shop:
    shop = instance_draft(document).build()
    assert isinstance(shop, Shop)
    return shop


def with_orders_of(shop: Shop, draft: Draft, has_own_calendar: bool) -> Shop:
    """The shop with the orders of a second file. They take its objective, its resources and perhaps its calendar."""
    draft.arguments.pop("objective", None)
    draft.arguments["capacities"] = dict(shop.capacities) | as_capacities(draft.arguments.get("capacities"))
    if isinstance(shop, ParallelMachines) and draft.arguments.get("machines") in (None, list(shop.machines)):
        draft.arguments["machines"] = shop.machines
        if draft.arguments.get("speeds") is None:
            draft.arguments["speeds"] = shop.speeds
    as_given = dict(draft.arguments)
    if not has_own_calendar:
        calendar = shop.calendar
        for name in draft.arguments.keys() & JOB_DATES:
            draft.arguments[name] = as_times(draft.arguments[name], calendar, JOB_DATES[name])
        draft.arguments["calendar"] = calendar and Calendar(unit=calendar.unit)
    other = draft.build()
    assert isinstance(other, Shop)
    return with_jobs_of(shop, other.with_fields(stated_dates=stated_dates(as_given, other.jobs)))


def with_jobs_of(shop: Shop, other: Shop) -> Shop:
    """The shop with the other's jobs too. One without a due date gets a date that any plan keeps."""
    if other.problem != shop.problem:
        raise InputError(f"the new orders are for a {other.problem}, and this is a {shop.problem}")
    whole, added = instance_document(shop), instance_document(other)
    is_alike = other.machines == shop.machines and whole.get("speeds") == added.get("speeds")
    if isinstance(shop, ParallelMachines) and isinstance(other, ParallelMachines) and not is_alike:
        whole, added = _with_routes(shop), _with_routes(other)
    for name in sorted(set(shop.jobs).intersection(other.jobs)):
        raise InputError(f"there is already a job {name!r}; give the new one another name")
    has_routes = "route" in added["jobs"][0]
    if has_routes and "centres" in whole.get("labels", {}) and "centres" not in added.get("labels", {}):
        _put_on_centres(added, whole)
    centres, hours = added.get("labels", {}).get("centres", {}), whole.get("calendar", {}).get("machines", {})
    for machine in (machine for machine in added["machines"] if machine not in shop.machines):
        if machine not in centres:
            raise InputError(f"the new orders need {machine!r}, which the shop does not have")
        whole["machines"].append(machine)
        alike = (name for name, centre in whole["labels"]["centres"].items() if centre == centres[machine])
        if own := added.get("calendar", {}).get("machines", {}).get(machine) or hours.get(next(alike, None)):
            whole["calendar"].setdefault("machines", {})[machine] = own
    for job in added["jobs"]:
        if "times" in job and not isinstance(shop, ParallelMachines):
            times = dict(zip(other.machines, job["times"]))
            job["times"] = [times.get(machine, 0) for machine in shop.machines]
        if shop.due is None:
            job.pop("due", None)
        else:
            job.setdefault("due", int(shop.horizon + other.horizon) + 1)
    whole["jobs"] += added["jobs"]
    for key in (entry.key for entry in with_form("pairs")):
        if added.get(key):
            whole[key] = [*whole.get(key, ()), *added[key]]
    for key, labels in added.get("labels", {}).items():
        whole.setdefault("labels", {}).setdefault(key, {}).update(labels)
    if "capacities" in added:
        whole["capacities"] = added["capacities"] | whole.get("capacities", {})
    whole["tools"] = [*shop.tools, *other.tools]
    whole["family_attributes"] = flattened(shop.family_attributes) + flattened(other.family_attributes)
    notes = [f"in the new orders, {note}" for note in other.notes if note not in shop.notes]
    merged = shop_from(whole)
    dates = dict(shop.stated_dates)
    for name in (name for name in JOB_DATES if name in other.stated_dates and getattr(merged, name) is not None):
        dates[name] = dates.get(name, {}) | other.stated_dates[name]
    return merged.with_fields(notes=(*shop.notes, *notes), column_uses=shop.column_uses, stated_dates=dates)


def _with_routes(shop: ParallelMachines) -> Document:
    """A document that names each job's machines, and has the speeds in its times."""
    document = instance_document(shop)
    document.pop("speeds", None)
    for job, route in zip(document["jobs"], shop.routes):
        job.pop("time" if "time" in job else "times")
        job["route"] = route
    return document


def _put_on_centres(added: Document, whole: Document) -> None:
    """A step may name a work centre. It needs the crew that all steps there need."""
    centres, crews = whole["labels"]["centres"], defaultdict[str, list[Any]](list)
    for job in whole["jobs"]:
        steps = [step for step in job["route"] if any(step.values())]
        for step, needs in zip(steps, job.get("needs") or [{}] * len(steps)):
            crews[centres.get(next(iter(step)))].append(needs)
    names = [job["name"] for job in whole["jobs"]]
    unlimited = {centre for centre in set(centres.values()) if any(own_machine(centre, n) in centres for n in names)}
    own_centres = added.setdefault("labels", {})["centres"] = {}
    for job in added["jobs"]:
        route, needs = list[Document](), []
        for step in job["route"]:
            options: Document = {}
            for name, time in step.items():
                machines = [machine for machine, centre in centres.items() if centre == name] or [name]
                if name in unlimited:
                    machines = [own_machine(name, job["name"])]
                    own_centres[machines[0]] = name
                options |= dict.fromkeys(machines, time)
            route.append(options)
            usual = crews[centres.get(name, name)]
            needs.append(usual[0] if usual and usual.count(usual[0]) == len(usual) else {})
        job["route"] = route
        if any(needs):
            job.setdefault("needs", needs)
    added["machines"] = list(dict.fromkeys(name for job in added["jobs"] for step in job["route"] for name in step))
