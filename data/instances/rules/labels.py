"""The user's own names for a job shop's parts, steps and work centres. They are shown in plans, and are no rule."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from shopbound.data.errors import InputError, brief, suggest
from shopbound.data.names import as_name
from shopbound.data.numbers import is_list


@dataclass(frozen=True)
class Labels:
    """By job its part, and a label for each step of its route; by machine its work centre."""

    parts: dict[str, str] = field(default_factory=dict)
    steps: dict[str, tuple[str, ...]] = field(default_factory=dict)
    centres: dict[str, str] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self.parts or self.steps or self.centres)

    def to_dict(self) -> dict[str, Any]:
        stated: dict[str, dict[str, Any]] = {
            "parts": self.parts,
            "steps": {job: list(own) for job, own in self.steps.items()},
            "centres": self.centres,
        }
        return {key: dict(value) for key, value in stated.items() if value}


def own_machine(centre: str, job: str) -> str:
    """An unlimited work centre has a machine for each job."""
    return f"{centre} {job}"


def as_labels(given: Any, jobs: Sequence[str], lengths: Sequence[int], machines: Sequence[str]) -> Labels:
    """Labels that fit no job or machine are dropped, as those of a shop whose routes have been replaced."""
    given = given.to_dict() if isinstance(given, Labels) else {} if given is None else given
    if not isinstance(given, Mapping) or not all(isinstance(part, Mapping) for part in given.values()):
        raise InputError(f"the labels must map parts, steps and centres to names, not {brief(given)}")
    for key in given.keys() - {"parts", "steps", "centres"}:
        raise InputError(f"the labels have an unknown key {brief(key)}; {suggest(key, ('parts', 'steps', 'centres'))}")
    parts, steps, centres = (given.get(key, {}) for key in ("parts", "steps", "centres"))
    fitting = (job for job, length in zip(jobs, lengths) if is_list(steps.get(job)) and len(steps[job]) == length)
    return Labels(
        {job: as_name(parts[job], f"the part of job {job!r}") for job in jobs if job in parts},
        {job: tuple(as_name(label, f"a step of job {job!r}") for label in steps[job]) for job in fitting},
        {name: as_name(centres[name], f"the work centre of {name!r}") for name in machines if name in centres},
    )
