"""The plan of a run, for people to read."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from shopbound.solvers.engine.registry import Method
from shopbound.solvers.engine.run import Run
from shopbound.solvers.engine.settings import NO_LIMIT_SECONDS
from shopbound.solvers.steering.components import Kit, Profile, scope_obstacle
from shopbound.solvers.steering.planner import Course, Stage, kit_for, kits_of, plan_opening, plan_workers

_INDENT = "  "


@dataclass(frozen=True, repr=False)
class Plan:
    """What `solve` would do. It prints itself as a table.

    Attributes:
        summary: The kind of instance that it is for, and the limits.
        opening: The stages that come first. Each has a `name`, a `role`, its `share` of the time that is then left, the
            `most` seconds or None, a condition `only_if` or None, and the `stages` that divide its time.
        workers: The stages of each worker. With fewer threads than workers, these take turns.
        skipped: For each method that will not run, the reason.
        fallback: The kind of instance whose plan follows if the workers end early without a proof.

    Examples:
        >>> plan = sb.solve(sb.generate("job-shop", jobs=20, machines=15, density=0), dry_run=True, threads=2)
        >>> plan.workers[1][-1]["name"], plan.skipped["clique"]
        ('tabu-search', 'is for conflicts')
    """

    summary: str
    opening: list[dict[str, Any]]
    workers: list[list[dict[str, Any]]]
    skipped: dict[str, str]
    fallback: str | None = None

    def to_dict(self) -> dict[str, Any]:
        return dict(vars(self))

    def __repr__(self) -> str:
        workers = {f"worker {number}": stages for number, stages in enumerate(self.workers, 1)}
        sections = {title: list(_lines(stages)) for title, stages in ({"opening": self.opening} | workers).items()}
        text, stage_width = [self.summary], max(len(name) for lines in sections.values() for name, _ in lines)
        sections["skipped"] = [(_INDENT + name, reason) for name, reason in self.skipped.items()]
        for title, lines in sections.items():
            width = max([stage_width, *(len(name) for name, _ in lines)])
            text += ["", title, *(f"{name:{width}}  {words}" for name, words in lines)] if lines else []
        if self.fallback:
            text += ["", f"If the workers end early without a proof, the plan for {self.fallback} follows."]
        return "\n".join(text)


def plan_of(run: Run, method: Method) -> Plan:
    if method.name != "auto":
        return plan_of_one(run, method.name, method.kind)
    instance, kit = run.instance, kit_for(run.instance)
    plan, more_special = plan_of_kit(run, kit), kits_of(instance)[: kits_of(instance).index(kit)]
    for other in (other for other in more_special if instance.is_one_of(other.scope.problems)):
        plan.skipped[other.name] = f"this plan {scope_obstacle(other.scope, instance)}"
    return plan


def plan_of_one(run: Run, name: str, role: str) -> Plan:
    whole = {"name": name, "role": role, "share": 1.0, "most": None, "only_if": None, "stages": []}
    return Plan(f"The method {name} alone, {_limits(run)}.", [], [[whole]], {})


def plan_of_kit(run: Run, kit: Kit) -> Plan:
    """The workers are planned as if the opening took no time."""
    profile = Profile.of(run)
    opening, workers = plan_opening(kit, profile), plan_workers(kit, profile)
    courses = (*opening.courses, *workers.courses)
    planned = {component.name for course in courses for stage in course for component in stage.components()}
    skipped = {name: reason for name, reason in (opening.skipped | workers.skipped).items() if name not in planned}
    fallback = kit.fallback_for(run.instance)
    return Plan(
        f"The plan for {kit.name}, {_limits(run)}. A share is of the time that is left.",
        [stage for course in opening.courses for stage in _listed(course)],
        [_listed(course) for course in workers.courses],
        skipped,
        fallback.name if fallback else None,
    )


def _limits(run: Run) -> str:
    if run.budget.counts_work:
        return f"with a work limit of {run.details['work_limit']:g}"
    seconds = "without a limit" if run.limit > NO_LIMIT_SECONDS / 2 else f"for {run.limit:.3g} s"
    return f"{seconds} on {run.threads} thread{'s' * (run.threads > 1)}"


def _listed(course: Course) -> list[dict[str, Any]]:
    return [_fields(stage) for stage in course]


def _fields(stage: Stage) -> dict[str, Any]:
    return {
        "name": stage.name,
        "role": stage.component.role if stage.component else None,
        "share": float(stage.share.part),
        "most": None if math.isinf(stage.share.most) else float(stage.share.most),
        "only_if": stage.only_if.words if stage.only_if else None,
        "stages": _listed(stage.stages),
    }


def _lines(stages: list[dict[str, Any]], depth: int = 1) -> Iterator[tuple[str, str]]:
    for stage in stages:
        words = f"{stage['role'] or '':13}  {stage['share']:4.0%}"
        words += "" if stage["most"] is None else f", at most {stage['most']:.3g} s"
        words += "" if stage["only_if"] is None else f", if {stage['only_if']}"
        yield _INDENT * depth + stage["name"], words
        yield from _lines(stage["stages"], depth + 1)
