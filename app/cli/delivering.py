"""Handing over a result, so that neither it nor an earlier plan is lost."""

import shutil
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

import shopbound as sb
from shopbound.cli import text

if TYPE_CHECKING:
    from shopbound.data import Instance, Result


@dataclass(frozen=True)
class Outputs:
    """Where a result goes."""

    as_json: bool
    out: Path | None
    gantt: Path | None
    history: Path | None = None
    certificate: Path | None = None
    floor: Path | None = None

    def require_formats(self) -> None:
        from shopbound.data.files.writing import require_format
        from shopbound.pictures.figures import picture_format
        from shopbound.pictures.floor import require_page

        if self.gantt:
            picture_format(self.gantt, may_be_page=True)
        if self.history:
            picture_format(self.history)
        if self.out:
            require_format(self.out)
        if self.floor:
            require_page(self.floor)

    def save(self, result: "Result") -> None:
        self._write(result)
        self._draw(result)

    def _write(self, result: "Result") -> None:
        if self.out:
            with _undisturbed():
                sb.write(result, self.out)

    def _draw(self, result: "Result") -> None:
        if self.gantt and result.schedule is not None:
            sb.gantt(result, self.gantt)
        if self.floor and result.schedule is not None:
            sb.floor_lists(result, self.floor)
        if self.history:
            sb.plot_history(result, self.history)

    def deliver(self, instance: "Instance", result: "Result") -> None:
        """Writes the files and prints the result, whole if its file could not be written."""
        from shopbound.data.files.writing import as_json

        is_saved, certified = not self.out, None
        try:
            if self.out and result.schedule is None and (kept := _kept_aside(self.out)):
                note = f"no schedule was found; the earlier plan is now {kept}"
                result = replace(result, notes=(*result.notes, note))
            self._write(result)
            is_saved = True
            self._draw(result)
            if self.certificate and result.certificate is None:
                certified = "no certificate was written, since there is no bound"
            elif self.certificate and result.certificate:
                write_certificate(result.certificate, self.certificate)
                certified = text.certified(result.certificate["bound"], result.bound)
        finally:
            if self.as_json:
                text.print_notes([*instance.notes, *([f"certified: {certified}"] if certified else [])])
                sys.stdout.buffer.write(as_json(result).encode())
            else:
                text.print_result(instance, result, every_row=not is_saved, certified=certified)
        raise typer.Exit(0 if result.schedule is not None else 1)


def write_certificate(certificate: dict[str, Any], path: Path) -> None:
    from shopbound.data.files.disk import replacing
    from shopbound.data.files.json_format import dumps

    with replacing(path) as draft:
        draft.write_text(dumps(certificate), encoding="utf-8")


def _kept_aside(out: Path) -> Path | None:
    """Copies the file to NAME.previous.EXT, unless it is itself the result of a run that found nothing."""
    from shopbound.data.files.disk import replacing

    if not out.is_file() or not out.stat().st_size:
        return None
    with suppress(sb.InputError):
        if not sb.read_schedule(out):
            return None
    with suppress(sb.InputError):
        if sb.read_result(out).schedule is None:
            return None
    kept = out.with_name(f"{out.stem}.previous{out.suffix}")
    with replacing(kept) as draft:
        shutil.copyfile(out, draft)
    return kept


@contextmanager
def _undisturbed() -> Iterator[None]:
    """Ctrl-C and the signals like it ask for the result to be written, which is just what is under way."""
    from shopbound.solvers.engine.supervisor import ENDING_SIGNALS

    on_main_thread = threading.current_thread() is threading.main_thread()
    before = {
        number: signal.signal(number, signal.SIG_IGN) for number in (signal.SIGINT, *ENDING_SIGNALS) if on_main_thread
    }
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
