"""The `shopbound` command. Commands import what they need when they run, which keeps --help instant."""

import functools
import gc
import io
import os
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import typer

from shopbound.cli import batches, files, inspecting, planning, solving, trade_offs, workbench
from shopbound.cli.help import Command, Commands

BAD_INPUT, FAILED = 2, 1
# Loading the solvers makes many objects and no garbage; collecting at Python's pace, and at exit, only costs time.
_OBJECTS_BETWEEN_COLLECTIONS = 100_000

app = typer.Typer(
    cls=Commands,
    help="Schedules jobs on machines. Every schedule is checked, and comes with a proven bound on how much better "
    "any could be. 'shopbound COMMAND --help' has each command's flags and an example.\n\n"
    "Exit status: 0 done, 1 no schedule or a failed check, 2 bad input.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _guarded(command: Callable[..., None]) -> Callable[..., None]:
    """SIGTERM and SIGHUP act as Ctrl-C, and a full disk or a closed pipe is an error like any other."""

    @functools.wraps(command)
    def run_command(**arguments: Any) -> None:
        from shopbound.data import ShopboundError
        from shopbound.data.wording import on_the_command_line
        from shopbound.solvers.engine.supervisor import signals_as_ctrl_c

        try:
            try:
                with signals_as_ctrl_c(), on_the_command_line():
                    command(**arguments)
            finally:
                sys.stdout.flush()
        except OSError as error:
            with suppress(OSError, ValueError):  # Or Python would try to flush the rest again as it exits.
                os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            raise ShopboundError(f"cannot write {error.filename or 'the output'}: {error.strerror}") from None

    return run_command


for command in (
    *(solving.solve, planning.replan, planning.promise, solving.bound),
    *(inspecting.inspect, inspecting.check, inspecting.verify, inspecting.methods),
    *(trade_offs.pareto, trade_offs.retime, trade_offs.simulate),
    *(workbench.describe, workbench.compare, workbench.explain),
    *(files.export, files.convert, files.generate, batches.bench, solving.warm_up),
):
    app.command(cls=Command)(_guarded(command))


def _print_version(wanted: bool) -> None:
    if wanted:
        import shopbound

        print(f"shopbound {shopbound.__version__}")
        raise typer.Exit


def _print_help(context: typer.Context, wanted: bool) -> None:
    if wanted:
        print(context.get_help())
        raise typer.Exit


# Typer's own --help has no default, and checking its value loads Pydantic: half the time of `shopbound bench --help`.
@app.callback()
def _options(
    version: bool = typer.Option(False, "--version", is_eager=True, callback=_print_version, help="Show the version."),
    help: bool = typer.Option(False, "-h", "--help", is_eager=True, callback=_print_help, help="Show this message."),
) -> None:
    """Options of the command itself."""


def run(arguments: list[str] | None = None) -> int:
    """Runs one command and returns its exit status."""
    try:
        app(arguments, prog_name="shopbound")
    except SystemExit as ending:
        return int(ending.code or 0)
    except MemoryError:
        print("error: out of memory", file=sys.stderr)
        return FAILED
    except Exception as error:
        from shopbound.cli.text import printable
        from shopbound.data import InputError, ShopboundError

        if not isinstance(error, ShopboundError):
            raise
        with suppress(OSError):
            print(f"error: {printable(str(error))}", file=sys.stderr)
        return BAD_INPUT if isinstance(error, InputError) else FAILED
    return 0


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    status = run()
    if any(thread.name == "shopbound" and thread.is_alive() for thread in threading.enumerate()):
        # Work that was left behind inside a solver could crash the interpreter as it shuts down.
        sys.stdout.flush()
        os._exit(status)
    gc.freeze()
    sys.exit(status)
