"""Starts the warm-up that goes on after a run, so that an installation from source compiles itself."""

import os
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from shopbound.data import Instance
from shopbound.solvers.steering.planner import kit_for

if TYPE_CHECKING:
    from shopbound.solvers.search.claims import Claim

SWITCH = "SHOPBOUND_BACKGROUND_WARM_UP"
_PROGRAM = "shopbound.solvers.warming.in_background"
_children: list[subprocess.Popen[bytes]] = []


def warm_up_claim() -> "Claim | None":
    """Held by the one process that warms up in the background. None if no code can be kept."""
    from shopbound.solvers.search.caching import cache_folder
    from shopbound.solvers.search.claims import Claim

    folder = cache_folder(warm_up_claim)
    return None if folder is None else Claim(folder / "warm-up.claim")


def is_warming_up() -> bool:
    claim = warm_up_claim()
    return any(child.returncode is None for child in _children) or bool(claim and claim.is_held_by_another())


def start_warm_up(instance: Instance) -> None:
    """At most once in a process. It begins with the kernels for instances like this one."""
    is_unwanted = os.environ.get(SWITCH, "").lower() in ("0", "no", "off", "false")
    # In a frozen program `sys.executable` is that program.
    if _children or is_unwanted or not sys.executable or getattr(sys, "frozen", False):
        return
    if warm_up_claim() is None or is_warming_up():
        return
    with suppress(OSError):
        child = subprocess.Popen(
            [sys.executable, "-P", "-m", _PROGRAM, kit_for(instance).name],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            cwd=Path(sys.executable).anchor or None,
            env=_environment(),
            **_apart_from_ctrl_c(),
        )
        _children.append(child)
        threading.Thread(target=child.wait, daemon=True).start()


def _environment() -> dict[str, str]:
    """With whole paths, since the child must not keep the user's folder in use."""
    import numba

    paths = {"PYTHONPATH": os.pathsep.join(os.path.abspath(entry) for entry in sys.path if entry)}
    if folder := numba.config.CACHE_DIR:
        paths["NUMBA_CACHE_DIR"] = os.path.abspath(folder)
    return os.environ | paths


def _apart_from_ctrl_c() -> dict[str, Any]:
    """Not a session of its own: Linux shares the cores among sessions, whatever their priority."""
    if sys.platform == "win32":
        return {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW}
    return {"process_group": 0}
