"""Changing a shop's jobs, by way of its JSON document: that holds every rule by job and by name."""

from typing import Any

from shopbound.data.errors import InputError
from shopbound.data.files.json_format import instance_document, instance_draft
from shopbound.data.instances.shops import Shop

Document = dict[str, Any]


def shop_from(document: Document) -> Shop:
    shop = instance_draft(document).build()
    assert isinstance(shop, Shop)
    return shop


def with_jobs_of(shop: Shop, other: Shop) -> Shop:
    """The shop with the other's jobs too. One without a due date gets a date that any plan keeps."""
    whole, added = instance_document(shop), instance_document(other)
    if other.problem != shop.problem:
        raise InputError(f"the new orders are for a {other.problem}, and this is a {shop.problem}")
    for name in sorted(set(shop.jobs).intersection(other.jobs)):
        raise InputError(f"there is already a job {name!r}; give the new one another name")
    centres = added.get("labels", {}).get("centres", {})
    for machine in (machine for machine in other.machines if machine not in shop.machines):
        if machine not in centres:
            raise InputError(f"the new orders need {machine!r}, which the shop does not have")
        whole["machines"].append(machine)
        if hours := added.get("calendar", {}).get("machines", {}).get(machine):
            whole["calendar"].setdefault("machines", {})[machine] = hours
    for job in added["jobs"]:
        if "times" in job:
            times = dict(zip(other.machines, job["times"]))
            job["times"] = [times.get(machine, 0) for machine in shop.machines]
        if shop.due is None:
            job.pop("due", None)
        else:
            job.setdefault("due", int(shop.horizon + other.horizon) + 1)
    whole["jobs"] += added["jobs"]
    for key in ("conflicts", "precedence"):
        if added.get(key):
            whole[key] = [*whole.get(key, ()), *added[key]]
    for key, labels in added.get("labels", {}).items():
        whole.setdefault("labels", {}).setdefault(key, {}).update(labels)
    if "capacities" in added:
        whole["capacities"] = added["capacities"] | whole.get("capacities", {})
    merged: Shop = shop_from(whole).with_fields(notes=shop.notes, column_uses=shop.column_uses)
    return merged
