"""Running a family with this checkout's package, or with an earlier commit's."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from scoring.rows import Row
from scoring.worker import cases_of

ROOT = Path(__file__).parents[2]
_SOURCE = ("app", "data", "models", "solvers")


def _git(*arguments):
    return subprocess.run(["git", *arguments], cwd=ROOT, check=True, stdout=subprocess.PIPE).stdout


def installed(commit):
    """The environment in which Python imports that commit. Its copy stays, and so does what it compiles."""
    folder = ROOT / "build" / "commits" / _git("rev-parse", "--short", commit).decode().strip()
    if not folder.exists():
        with tempfile.TemporaryDirectory() as draft:
            subprocess.run(["tar", "-x", "-C", draft], input=_git("archive", commit, *_SOURCE), check=True)
            for part in _SOURCE[1:]:
                shutil.move(Path(draft, part), Path(draft, "app"))
            shutil.copytree(Path(draft, "app"), folder / "shopbound")
    return {"PYTHONPATH": str(folder)}


class Package:
    """`name` is the last commit that changed the source, with a + if it has changed since."""

    def __init__(self, commit=None):
        self._environment = os.environ | ({} if commit is None else installed(commit))
        self.name = _git("log", "-1", "--format=%h", commit or "HEAD", "--", *_SOURCE).decode().strip()
        if commit is None and _git("status", "--porcelain", "--", *_SOURCE):
            self.name += "+"

    def _python(self, *arguments):
        command = [sys.executable, "-m", *arguments]
        return subprocess.run(
            command, cwd=ROOT / "benchmarks", env=self._environment, stdout=subprocess.PIPE, text=True
        )

    def warm_up(self):
        self._python("shopbound", "warm-up").check_returncode()

    def run(self, order):
        """A row for each instance. If one of them ends the process, a new process takes the others.

        A process that fails after its last row is held against that row, whose figures are dropped.
        """
        cases, rows = [row for row, _ in cases_of(order)], []
        while len(rows) < len(cases):
            ended = self._python("scoring.worker", json.dumps(order._replace(done=len(rows))))
            rows += [Row(*json.loads(line)) for line in ended.stdout.splitlines() if line.startswith('["')]
            if ended.returncode and len(rows) == len(cases):
                rows.pop()
            if len(rows) < len(cases):
                remark = f"the process hung or died, and ended with status {ended.returncode}"
                rows.append(cases[len(rows)]._replace(remark=remark))
        return [row._replace(commit=self.name) for row in rows]
