"""Usage: build_wheel.py FOLDER

Builds a wheel that holds the kernels, compiled for a generic processor of this platform. Their code fits only this
version of Python and these of Numba and llvmlite, so the wheel's tags and its dependencies say so.
"""

import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from importlib.metadata import version
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
FOLDERS, FILES = ("app", "data", "models", "solvers"), ("pyproject.toml", "README.md")
PINNED = ("numba", "llvmlite")


def python(*arguments, **options):
    subprocess.run([sys.executable, "-P", "-m", *map(str, arguments)], check=True, **options)


def copy_source(source):
    for folder in FOLDERS:
        shutil.copytree(ROOT / folder, source / folder, ignore=shutil.ignore_patterns("__pycache__"))
    for file in FILES:
        shutil.copy(ROOT / file, source)


def compile_kernels(source, work):
    """Only the kernels that Python calls are shipped. Each holds its helpers."""
    layout, cache, shipped = work / "layout", work / "cache", source / "solvers/search/shipped"
    subprocess.run(["bash", ROOT / ".ci/installed-layout", layout], check=True)
    environment = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    environment |= {"PYTHONPATH": str(layout), "NUMBA_CACHE_DIR": str(cache)}
    # Code that calls Intel's vector library would crash where that is not installed.
    environment |= {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": "", "NUMBA_DISABLE_INTEL_SVML": "1"}
    python("shopbound", "warm-up", env=environment)
    shipped.mkdir()
    for file in cache.rglob("*.python.*.nbc"):
        shutil.copy(file, shipped)


def pin_versions(project):
    text = project.read_text(encoding="utf-8")
    for name in PINNED:
        text, count = re.subn(rf'"{name}>=[^"]*"', f'"{name}=={version(name)}"', text)
        assert count == 1, f"pyproject.toml must name {name} once among its dependencies"
    project.write_text(text, encoding="utf-8")


def build(folder):
    with tempfile.TemporaryDirectory() as name:
        work = Path(name)
        copy_source(source := work / "source")
        compile_kernels(source, work)
        pin_versions(source / "pyproject.toml")
        python("pip", "wheel", "--quiet", "--no-deps", "--wheel-dir", work, source)
        tag = f"cp{sys.version_info.major}{sys.version_info.minor}"
        platform = re.sub(r"[-.]", "_", sysconfig.get_platform())
        tags = "--python-tag", tag, "--abi-tag", tag + getattr(sys, "abiflags", ""), "--platform-tag", platform
        python("wheel", "tags", "--remove", *tags, *work.glob("*.whl"))
        folder.mkdir(exist_ok=True)
        shutil.move(wheel := next(work.glob("*.whl")), folder / wheel.name)


if __name__ == "__main__":
    build(Path(sys.argv[1]))
