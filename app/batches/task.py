"""One run of a batch, and the row that it leaves. This is what travels to a worker, so it needs no file there."""

import hashlib
import importlib
import importlib.metadata
import platform
import sys
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cache
from typing import Any

import numpy as np

import shopbound as sb
from shopbound.data import ConflictGraph, Instance, Result
from shopbound.data.instances.rules.changeovers.setups import Setups
from shopbound.data.instances.shops import GENERAL_ARGUMENTS, Shop
from shopbound.data.instances.side_constraints import SIDE_CONSTRAINT
from shopbound.solvers.engine.budget import waiting_for_the_compiler
from shopbound.solvers.engine.registry import parse_method

ROW_FORMAT = 1
KEY_FIELDS = ("instance", "fingerprint", "method", "seed", "time_limit", "threads")
Row = dict[str, Any]
# Called as peer(instance, time_limit=..., threads=..., seed=...), and with work_limit=... if there is one.
Peer = Callable[..., Result]

_PACKAGES = ("shopbound", "highspy", "pulp", "ortools", "pyomo", "numba", "numpy")


@dataclass(frozen=True)
class Task:
    """`instance` is an error if the instance could not be read or made."""

    name: str
    group: str
    fingerprint: str
    instance: Instance | Exception
    label: str
    method: str | Peer
    seed: int
    time_limit: float | None
    threads: int
    work_limit: float | None = None

    def row(self, status: str, **fields: Any) -> Row:
        if self.work_limit is not None:
            fields["details"] = {**fields.get("details", {}), "work_limit": self.work_limit}
        return {
            "format": ROW_FORMAT,
            **dict(zip(KEY_FIELDS, self.key)),
            "group": self.group,
            "status": status,
            **dict.fromkeys(("objective", "bound", "gap", "seconds")),
            **fields,
            "ended": datetime.now(UTC).isoformat(timespec="seconds"),
            "versions": _versions(),
        }

    @property
    def key(self) -> tuple[Any, ...]:
        return self.name, self.fingerprint, self.label, self.seed, self.time_limit, self.threads, self.work_limit

    @property
    def size(self) -> dict[str, int]:
        instance = self.instance
        return (
            {} if isinstance(instance, Exception) else {"jobs": len(instance.jobs), "machines": len(instance.machines)}
        )

    def failed(self, error: BaseException | str) -> Row:
        known = isinstance(error, sb.ShopboundError | str)
        return self.row("error", error=str(error) if known else f"{type(error).__name__}: {error}", **self.size)


def key_of(row: Row) -> tuple[Any, ...]:
    """That of the task which left the row."""
    details = row.get("details")
    return *(row[field] for field in KEY_FIELDS), details.get("work_limit") if isinstance(details, dict) else None


def perform(task: Task) -> Row:
    """Never raises: a failed run is a row. A first run must not differ from later ones, so compiling is free."""
    with waiting_for_the_compiler():
        return _row_of(task)


def _row_of(task: Task) -> Row:
    if isinstance(task.instance, Exception):
        return task.failed(task.instance)
    _load_solvers()
    limits: dict[str, Any] = {"time_limit": task.time_limit, "threads": task.threads, "seed": task.seed}
    limits |= {} if task.work_limit is None else {"work_limit": task.work_limit}
    try:
        if isinstance(task.method, str):
            name, options = parse_method(task.method)
            result = sb.solve(task.instance, name, solver=options.pop("solver", "highs"), options=options, **limits)
            seconds = result.seconds
        else:
            began = time.monotonic()
            result = task.method(task.instance, **limits)
            seconds = round(time.monotonic() - began, 3)
            if result.schedule is not None and sb.check(task.instance, result.schedule) != result.objective:
                return task.failed("the reported objective is not that of the schedule")
    except Exception as error:
        return task.failed(error)
    reported = ("objective", "bound", "gap", "schedule_method", "bound_method", "details", "notes")
    fields = {key: getattr(result, key) for key in reported}
    return task.row(result.status, **fields, **task.size, seconds=seconds, peak_megabytes=_peak_megabytes())


def fingerprint(instance: Instance) -> str:
    """Tells a rerun whether an instance of the same name is still the same instance."""
    digest = hashlib.sha256(instance.problem.encode())

    def add(value: Any) -> None:
        if isinstance(value, ConflictGraph):
            add(value.stored)
        elif isinstance(value, Setups):
            add((value.families, value.table))
        elif isinstance(value, np.ndarray):
            digest.update(str(value.shape).encode() + value.tobytes())
        elif isinstance(value, tuple) and any(isinstance(part, np.ndarray) for part in value):
            for part in value:
                add(part)
        else:
            digest.update(repr(value).encode())

    # What a shop does not use leaves no trace, so that batches from before it could have had it still resume.
    unused = {
        name
        for name in GENERAL_ARGUMENTS
        if name not in SIDE_CONSTRAINT or not SIDE_CONSTRAINT[name].stated_in(instance)
    }
    unused.add("labels")
    unused -= {"objective"} if instance.objective != "makespan" else set()
    for name in instance.ARGUMENTS:
        if name != "calendar" and not (isinstance(instance, Shop) and name in unused):
            add(getattr(instance, name))
    if instance.tie_breakers:
        add(instance.tie_breakers)
    return digest.hexdigest()[:16]


@cache
def _load_solvers() -> None:
    """Keeps the imports out of the first run's time."""
    for module in (
        "shopbound.solvers.backends.pyomo_program",
        "shopbound.solvers.backends.engines.highs",
        "shopbound.solvers.backends.cp_sat",
    ):
        with suppress(ImportError):
            importlib.import_module(module)
    with suppress(sb.ShopboundError):
        sb.solve(sb.example(), "neh")


@cache
def _versions() -> Mapping[str, str]:
    versions = {"python": platform.python_version()}
    for package in _PACKAGES:
        with suppress(importlib.metadata.PackageNotFoundError):
            versions[package] = importlib.metadata.version(package)
    return versions


def _peak_megabytes() -> int | None:
    """Of the worker process so far, which bounds that of this run."""
    if sys.platform != "linux":
        return None
    with open("/proc/self/status") as status:
        return next((int(line.split()[1]) // 1024 for line in status if line.startswith("VmHWM")), None)
