"""The layout that the design fixes, and what importing costs."""

import ast
import importlib
import re
import subprocess
import sys
import tomllib
from collections import Counter
from pathlib import Path

import pytest

import shopbound as sb

ROOT = Path(__file__).parent.parent
HOMES = {"app": "shopbound", "data": "shopbound.data", "models": "shopbound.models", "solvers": "shopbound.solvers"}


def test_the_list_of_packages_matches_the_folders():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    found = {
        ".".join([HOMES[top], *path.relative_to(ROOT / top).parent.parts])
        for top in HOMES
        for path in (ROOT / top).rglob("*.py")
    }
    assert sorted(listed) == sorted(found)


def test_every_public_name_is_there_and_no_module_shadows_one():
    assert set(sb.__all__) >= {*sb.data.__all__, *sb.solvers.__all__}
    for top, home in HOMES.items():
        package = importlib.import_module(home)
        assert all(getattr(package, name) is not None for name in package.__all__)
        assert not {path.stem for path in (ROOT / top).iterdir()} & set(package.__all__)


def test_an_underscore_stays_within_its_file():
    of_libraries = {"_exit", "_fields", "_make", "_replace", "_asdict", "_getframe", "_current_frames"}
    of_libraries |= {
        "_data",
        "_lb",
        "_ub",
        "_decl_order",
        "_defn",
    }  # Pyomo's and Numba's, whose versions are capped for that.
    for path in (path for top in HOMES for path in (ROOT / top).rglob("*.py")):
        nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
        own = {getattr(node, "name", None) or getattr(node, "id", None) for node in nodes}
        own |= {node.attr for node in nodes if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)}
        used = {
            node.attr for node in nodes if isinstance(node, ast.Attribute) and ast.unparse(node.value) != "self"
        } - own
        used |= {alias.name for node in nodes if isinstance(node, ast.ImportFrom) for alias in node.names}
        assert not {name for name in used - of_libraries if re.match("_[^_]", name)}, path


def test_no_folder_is_crowded():
    folders = Counter(path.parent for top in HOMES for path in (ROOT / top).rglob("[a-z]*.py"))
    assert max(folders.values()) <= 13, folders.most_common(1)


def test_a_name_has_one_entry_for_each_problem():
    keys = [(entry.name, problem) for entry in sb.methods() for problem in entry.problems]
    assert len(keys) == len(set(keys))
    assert all(entry.summary and entry.source for entry in sb.methods())


def python(code):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()


def test_heavy_libraries_load_only_when_needed():
    heavy = {"numpy", "scipy", "numba", "pyomo", "highspy", "ortools", "matplotlib"}
    report = f"import sys; print(*sorted({heavy} & set(sys.modules)))"
    assert python(f"import shopbound, shopbound.cli; {report}") == []
    assert python(f"import shopbound; shopbound.methods(); {report}") == ["numpy"]


@pytest.mark.parametrize("methods", [("p1", "cp-sat"), ("cp-sat", "p1")])
def test_highs_and_or_tools_load_in_either_order(methods):
    first = "highspy" if methods[0] == "p1" else "ortools.sat.python.cp_model"
    assert python(f"import {first}, shopbound as sb; print(*(sb.solve(sb.example(), m).bound for m in {methods}))") == [
        "29",
        "29",
    ]


def test_five_jobs_are_proven_without_compiled_code():
    code = """
import sys
import shopbound as sb
from shopbound.solvers.steering import tiny
tiny._CP_SAT_SECONDS = 60
instances = [sb.generate(family, jobs=5) for family in ("flow-shop", "open-shop", "unit", "release", "orders")]
instances.append(instances[-1].replace(release=[0, 9, 30, 4, 70]))
print(*{sb.solve(instance).status for instance in instances}, "numba" in sys.modules)
"""
    assert python(code) == ["optimal", "False"]
