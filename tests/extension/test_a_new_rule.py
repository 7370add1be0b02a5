"""The worked extension of the manual: one new file and edits to four, on a copy of the package."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

HERE, ROOT = Path(__file__).parent, Path(__file__).parents[2]
KEYWORD = ("        earliness_weights: PerJob = None,\n", "        max_span: PerJob = None,\n")
# By file in data/instances: a text, and what is put behind it.
EDITS = {
    "side_constraints.py": [
        ("import FIXED\n", "from shopbound.data.instances.rules.max_span import MAX_SPAN\n"),
        ("TOOLS, BREAKS),\n", "    MAX_SPAN,\n"),
    ],
    "shops.py": [("    need_table: Array | None = None\n", "    max_span: Array | None = None\n")],
    "table_shops.py": [KEYWORD],
    "job_shop.py": [KEYWORD],
}


def test_it_reaches_files_the_checker_and_cp_sat(tmp_path):
    package, no_caches = tmp_path / "shopbound", shutil.ignore_patterns("__pycache__")
    for folder, place in (("app", ""), ("data", "data"), ("models", "models"), ("solvers", "solvers")):
        shutil.copytree(ROOT / folder, package / place, ignore=no_caches)
    instances = package / "data" / "instances"
    shutil.copy(HERE / "max_span.py", instances / "rules")
    for name, edits in EDITS.items():
        text = (instances / name).read_text(encoding="utf-8")
        for old, added in edits:
            assert old in text, name
            text = text.replace(old, old + added)
        (instances / name).write_text(text, encoding="utf-8")
    shutil.copy(HERE / "max_span_claims.py", tmp_path / "test_max_span.py")
    shutil.copy(ROOT / "tests" / "data" / "instances" / "test_every_rule.py", tmp_path)

    ended = subprocess.run(
        [sys.executable, "-m", "pytest", "-q", "-k", "max_span", "test_max_span.py", "test_every_rule.py"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(tmp_path), "NUMBA_DISABLE_JIT": "1"},
        capture_output=True,
        text=True,
    )
    assert ended.returncode == 0, ended.stdout
