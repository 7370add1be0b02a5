"""Running a batch."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from functools import partial
from itertools import product
from numbers import Integral
from typing import Any

import shopbound as sb
from shopbound.batches import journal, pools
from shopbound.batches.batch import Batch
from shopbound.batches.task import Peer, Task, fingerprint, key_of
from shopbound.data import InputError, Instance
from shopbound.data.files.disk import PathLike, as_path
from shopbound.data.files.reading.instances import instance_count
from shopbound.solvers.engine.registry import parse_method
from shopbound.solvers.engine.settings import DEFAULT_TIME_LIMIT, available_cores, limit_beside, require_settings

Source = PathLike | Instance | Callable[[], Instance]


def bench(
    instances: Mapping[str, Source] | Iterable[Source],
    methods: Iterable[str] | Mapping[str, str | Peer] = ("auto",),
    *,
    seeds: int | Iterable[int] = 1,
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    work_limit: float | None = None,
    threads: int = 1,
    workers: int | None = None,
    scheduler: str | None = None,
    out: PathLike | None = None,
    best: Mapping[str, float] | PathLike | None = None,
    group: Callable[[str], str] | None = None,
    read_options: Mapping[str, Any] | None = None,
    progress: bool = False,
) -> Batch:
    """Runs every method on every instance with every seed. A run that fails is a row with the status `error`.

    Args:
        instances: Files, instances, or functions that make one; by name, or as a list. Each instance of a file that
            holds several is run, and named FILE#K.
        methods: Names, with any options as in `p1:solver=cbc:strengthen=false`; or a mapping from labels to such
            names, or to functions (instance, time_limit, threads, seed) that return a `Result`.
        seeds: How many, or which.
        time_limit: Seconds for each run. Compiling is outside it.
        work_limit: For each run, as for `solve`; the rows have it among their `details`.
        threads: For each run.
        workers: Local processes. By default as many as the cores allow, and never more.
        scheduler: The address of a Dask scheduler, to run there instead.
        out: A file that gets a line of JSON, or of CSV, as each run ends. Runs that it already holds are not repeated.
        best: Best known objectives by instance name, or a CSV file with the columns file, instance and value.
        group: From an instance's name to the line of the summary that it counts in.
        read_options: Arguments for `read`.
        progress: Show a progress bar on standard error.

    Returns:
        The rows, with their summaries.

    Examples:
        >>> batch = sb.bench({"joinery": sb.example("joinery")}, ["auto", "neh"], workers=1)
        >>> [row["method"] for row in batch.rows]
        ['auto', 'neh']
    """
    listed = [methods] if isinstance(methods, str) else methods
    by_label = dict(listed) if isinstance(listed, Mapping) else {name: name for name in listed}
    for method in by_label.values():
        if isinstance(method, str):
            parse_method(method)
    seed_list = list(range(seeds) if isinstance(seeds, int) else dict.fromkeys(seeds))
    sources = _sources(instances, dict(read_options or {}))
    if not (sources and by_label and seed_list):
        raise InputError("a batch needs at least one instance, one method and one seed")
    time_limit = limit_beside(time_limit, work_limit)
    for seed in seed_list:
        require_settings("highs", time_limit, threads, seed)
    local_workers = 0 if scheduler else _local_workers(workers, threads)
    known = Batch((), best).best
    rows: dict[tuple[Any, ...], dict[str, Any] | None] = {}

    with journal.appending(None if out is None else as_path(out)) as (earlier, record):
        done = {key_of(row): row for row in earlier}
        with _progress_bar(len(sources) * len(by_label) * len(seed_list), progress) as advance:

            def tasks() -> Iterator[Task]:
                for name, source in sources.items():
                    case, code = _loaded(source)
                    for (label, method), seed in product(by_label.items(), seed_list):
                        limits = int(seed), None if time_limit is None else float(time_limit), int(threads)
                        task = Task(name, group(name) if group else "", code, case, label, method, *limits, work_limit)
                        rows[task.key] = done.get(task.key)
                        if task.key in done:
                            advance()
                        else:
                            yield task

            results = (
                pools.run_on_cluster(tasks(), scheduler) if scheduler else pools.run_locally(tasks(), local_workers)
            )
            with closing(results):
                for row in results:
                    record(row)
                    rows[key_of(row)] = row
                    advance()
    return Batch([row for row in rows.values() if row], known)


def first_instance(instances: Any, read_options: Mapping[str, Any] | None) -> Instance:
    for source in _sources(instances, dict(read_options or {})).values():
        found, _ = _loaded(source)
        if isinstance(found, Exception):
            raise found
        return found
    raise InputError("a batch needs at least one instance")


def _sources(instances: Any, read_options: dict[str, Any]) -> dict[str, Any]:
    """Each name with an instance, or with a function that reads or makes it when its turn comes."""
    if isinstance(instances, str | os.PathLike | Instance):
        instances = [instances]
    if not isinstance(instances, Mapping):
        listed = enumerate(instances, 1)
        instances = {os.fspath(s) if isinstance(s, str | os.PathLike) else f"instance {k}": s for k, s in listed}
    sources = {}
    for name, source in instances.items():
        if not isinstance(source, str | os.PathLike):
            sources[str(name)] = source
            continue
        if not as_path(source).exists():
            raise InputError(f"{source}: there is no such file")
        count, chosen = instance_count(source, read_options.get("objective")), read_options.get("instance")
        for number in [chosen] if chosen or count == 1 else range(1, count + 1):
            options: dict[str, Any] = read_options | {"instance": number}
            sources[f"{name}#{number}" if count > 1 else name] = partial(sb.read, source, **options)
    return sources


def _loaded(source: Any) -> tuple[Instance | Exception, str]:
    try:
        instance = source() if callable(source) else source
        if not isinstance(instance, Instance):
            raise InputError(f"expected an instance, not {type(instance).__name__}")
    except sb.ShopboundError as error:
        return error, ""
    return instance, fingerprint(instance)


def _local_workers(workers: int | None, threads: int) -> int:
    # A quota sets the default, but slows more workers rather than forbidding them.
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if workers is not None and (not isinstance(workers, Integral) or workers < 1):
        raise InputError(f"workers must be a whole number from 1, not {workers!r}")
    if (workers or 1) * threads > cores:
        raise InputError(f"{workers or 1} workers times {threads} threads are more than the {cores} cores here")
    return workers or max(1, available_cores() // threads)


@contextmanager
def _progress_bar(total: int, wanted: bool) -> Iterator[Callable[[], None]]:
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(
        *columns, console=Console(stderr=True), disable=not wanted, transient=True, refresh_per_second=1
    ) as bar:
        runs = bar.add_task("runs", total=total)
        yield lambda: bar.advance(runs)
