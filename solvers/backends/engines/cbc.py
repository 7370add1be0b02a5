"""The CBC engine: the `cbc` on PATH, or else the one that PuLP ships."""

import math
import os
import re
import shutil
import signal
import subprocess
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from shopbound.data import InputError, SolverError
from shopbound.data.numbers import Array
from shopbound.solvers.backends.engine import Basis, Outcome, Request
from shopbound.solvers.backends.engines.mps import write_mps
from shopbound.solvers.backends.program import Program
from shopbound.solvers.engine import Budget

_POLL_SECONDS = 0.02
_GRACE_SECONDS = 0.6
# Under a work limit: what a node costs, and how many nodes a run of the program is worth.
_NODE_NANOSECONDS, _NANOSECONDS_PER_TERM, _NODES_PER_RUN = 300_000, 2000, 20
_PARTIAL_BOUND = re.compile(r"^Cbc0005I Partial search.*best possible (\S+)\)", re.M)
_FINAL_GAP = re.compile(r"^Cbc0011I Exiting as integer gap of (\S+) ", re.M)
_NODES = re.compile(r"^Enumerated nodes:\s*(\d+)", re.M)
_UNKNOWN_OPTION = re.compile(r"^(?:No match for|Short match for|Multiple matches for) (\S+)", re.M)
_NO_THREADS = re.compile(r"^No match for threads .*(?:\n(?:No|Short) match for [0-9]+ .*)?", re.M)
# The programs that have turned out to lack that option, as PuLP's build for ARM Linux does.
_without_threads: set[str] = set()
_USE_HIGHS = "the solver highs needs no such program"
_ROOT_BOUND = re.compile(r"^Continuous objective value is (\S+) ", re.M)


@cache
def _bundled() -> str:
    import pulp

    return str(getattr(getattr(pulp, "PULP_CBC_CMD", None), "pulp_cbc_path", ""))


def executable() -> str:
    found = shutil.which("cbc") or shutil.which(_bundled())
    if not found:
        raise SolverError(
            "CBC was not found: put cbc on PATH, or install a PuLP below 4, which ships it; " + _USE_HIGHS
        )
    return found


class Cbc:
    """Each solve is one run of the program. Rows keep their names, so that a saved basis still fits."""

    def __init__(self, program: Program) -> None:
        self._executable, self._program = executable(), program
        self._row_names = np.arange(len(program.row_lower))
        self._rows_made = len(self._row_names)
        self._basis: str | None = None

    def add_rows(self, matrix: Any, lower: Array, upper: Array) -> None:
        self._program = self._program.with_rows(matrix, lower, upper)
        self._row_names = np.concatenate((self._row_names, self._rows_made + np.arange(len(lower))))
        self._rows_made += len(lower)

    def basis(self) -> Basis | None:
        """Its own names the rows of this program, and is of no use for another."""
        return None

    def start_from(self, basis: Basis) -> None:
        """It starts cold."""

    def keep_rows(self, keep: Array) -> None:
        if self._basis and not {f"r{name}" for name in self._row_names[~keep]}.isdisjoint(self._basis.split()):
            self._basis = None
        self._program, self._row_names = self._program.only_rows(keep), self._row_names[keep]

    def solve(self, request: Request) -> Outcome:
        try:
            return self._solve_in_folder(request)
        except OSError as error:
            raise SolverError(f"CBC's files cannot be written: {error.strerror}; {_USE_HIGHS}") from None

    def _solve_in_folder(self, request: Request) -> Outcome:
        with tempfile.TemporaryDirectory(prefix="shopbound-") as name:
            folder = Path(name)
            if not write_mps(self._program, self._row_names, folder / "model.mps", request.budget):
                return Outcome("stopped")
            in_time = self._run(folder, self._commands(folder, request), request)
            log = (folder / "log").read_text(errors="replace")
            if _NO_THREADS.search(log) and self._executable not in _without_threads:
                _without_threads.add(self._executable)
                if not (folder / "report").exists():
                    return self._solve_in_folder(request)
                log = _NO_THREADS.sub("", log)
            if request.tuning.log:
                print(log.replace("\r", ""), end="", flush=True)
            if unknown := _UNKNOWN_OPTION.search(log):
                raise InputError(f"CBC has no option {unknown[1]!r}")
            nodes = _NODES.search(log)
            count = int(nodes[1]) if nodes else 0
            request.budget.spend(self._node_nanoseconds * (_NODES_PER_RUN + count))
            outcome = self._outcome(folder, log, in_time)
            # CBC drops the nodes that promise less than the user's `increment`, and still says "optimal".
            ignored = [float(value) for name, value in request.tuning.options.items() if name.lower().startswith("inc")]
            return replace(outcome, bound=outcome.bound - max([0, *ignored]), nodes=count)

    @property
    def _node_nanoseconds(self) -> int:
        return int(_NODE_NANOSECONDS + _NANOSECONDS_PER_TERM * self._program.matrix.nnz)

    def _commands(self, folder: Path, request: Request) -> list[str]:
        limit = ["-timeMode", "elapsed", "-seconds", str(max(0.01, request.budget.timed.remaining))]
        if request.budget.counts_work:
            nodes = min(2**31 - 1, int(1e9 * request.budget.remaining / self._node_nanoseconds))
            limit += ["-maxNodes", str(nodes)] if self._program.integer.any() else []
        wishes = [word for name, value in request.tuning.options.items() for word in (f"-{name}", str(value))]
        if not self._program.integer.any():
            if self._basis:
                (folder / "basis").write_text(self._basis)
            warm = ["-presolve", "off", "-basisIn", "basis"] if self._basis else []
            return [*limit, *warm, *wishes, "-dualSimplex", "-basisOut", "basis"]
        commands = [
            *limit,
            "-ratioGap",
            "0",
            "-allowableGap",
            str(request.gap),
            "-increment",
            str(max(request.gap, 1e-6)),
        ]
        commands += ["-randomCbcSeed", str(request.seed + 1)]
        if request.threads > 1 and self._executable not in _without_threads:
            commands += ["-threads", str(request.threads)]
        if request.start is not None:
            lines = (f"{column} c{column} {value!r}\n" for column, value in enumerate(request.start.tolist()))
            (folder / "start").write_text("Feasible - objective value 0\n" + "".join(lines))
            commands += ["-mipStart", "start"]
        return [*commands, *wishes, "-solve"]

    def _run(self, folder: Path, commands: list[str], request: Request) -> bool:
        """Returns whether CBC ended by itself, with time left."""
        arguments = [self._executable, "model.mps", *commands, "-saveSolution", "values", "-solution", "report"]
        began, seconds = time.monotonic(), request.budget.timed.remaining
        with _line_by_line(folder / "log") as log:
            try:
                process = subprocess.Popen(
                    arguments, cwd=folder, stdin=subprocess.DEVNULL, stdout=log, stderr=log, start_new_session=True
                )
            except OSError as error:
                raise SolverError(f"CBC cannot be started: {error}; {_USE_HIGHS}") from None
            if not _ends_by_itself(process, request.budget.timed):
                return False
        has_failed = process.returncode or not (folder / "report").exists()
        if has_failed and not _UNKNOWN_OPTION.search((folder / "log").read_text(errors="replace")):
            raise SolverError(f"CBC crashed (exit status {process.returncode})")
        return time.monotonic() - began < seconds

    def _outcome(self, folder: Path, log: str, in_time: bool) -> Outcome:
        program = self._program
        verdict = (folder / "report").read_text().partition("\n")[0] if (folder / "report").exists() else ""
        # Cut short, CBC can call a model infeasible or a search complete, so late verdicts are not believed.
        if in_time and verdict.startswith(("Infeasible", "Integer infeasible")):
            return Outcome("infeasible")
        if in_time and verdict.startswith("Unbounded"):
            return Outcome("unbounded")
        solved = in_time and verdict.startswith("Optimal")
        values, duals = _saved(folder / "values", *program.matrix.shape) if verdict else (None, None)
        if not program.integer.any():
            self._basis = (folder / "basis").read_text() if solved and (folder / "basis").exists() else None
            return Outcome("optimal" if solved else "stopped", values if solved else None, duals=duals)
        if "no integer solution" in verdict or not verdict.startswith(("Optimal", "Stopped")):
            values = None
        if solved and values is not None:
            # CBC also says "optimal" when it stops at a gap that it was allowed.
            gap = max(map(float, _FINAL_GAP.findall(log)), default=0) * (1 + 1e-7)
            return Outcome("optimal", values, program.value(values) - gap)
        return Outcome("stopped", values, _logged_bound(log))


def _ends_by_itself(process: subprocess.Popen[bytes], budget: Budget) -> bool:
    """Waits for the process, and ends it when the time is up."""
    try:
        while process.poll() is None and not budget.expired:
            with suppress(subprocess.TimeoutExpired):
                process.wait(_POLL_SECONDS)
        if process.returncode is not None:
            return True
        if os.name == "posix":
            process.send_signal(signal.SIGINT)  # CBC then stops and writes what it has.
        with suppress(subprocess.TimeoutExpired):
            process.wait(_GRACE_SECONDS)
        return False
    finally:
        process.kill()
        process.wait()


@contextmanager
def _line_by_line(path: Path) -> Iterator[int]:
    """An output that ends up in the file. CBC buffers all but a terminal, so a kill would lose its logged bounds."""
    with path.open("wb", buffering=0) as log:
        try:
            reader, terminal = os.openpty()
        except (AttributeError, OSError):
            yield log.fileno()
            return

        def copy() -> None:
            with open(reader, "rb", buffering=0) as output, suppress(OSError, ValueError):
                shutil.copyfileobj(output, log)

        copier = threading.Thread(target=copy, daemon=True)
        copier.start()
        try:
            yield terminal
        finally:
            os.close(terminal)
            copier.join(_GRACE_SECONDS)


def _saved(path: Path, rows: int, columns: int) -> tuple[Array | None, Array | None]:
    """Values and duals in full precision. The file has two sizes, the objective, row values, duals, column values."""
    numbers = np.frombuffer(path.read_bytes()[16:] if path.exists() else b"", dtype=np.uint8)
    if len(numbers) != 16 * (rows + columns):
        return None, None
    doubles = numbers.view(np.float64)
    return doubles[2 * rows : 2 * rows + columns], doubles[rows : 2 * rows]


def _logged_bound(log: str) -> float:
    """The log rounds to eight digits, and the root's bound to six."""
    found = [
        float(text) - precision * abs(float(text))
        for pattern, precision in ((_PARTIAL_BOUND, 1e-7), (_ROOT_BOUND, 1e-5))
        for text in pattern.findall(log)[-1:]
    ]
    return max((bound for bound in found if abs(bound) < 1e40), default=-math.inf)
