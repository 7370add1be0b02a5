"""Bytes in and out: size limits, text encodings and atomic writes."""

import codecs
import os
import re
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from shopbound.data import limits
from shopbound.data.errors import InputError, brief
from shopbound.data.wording import option

PathLike = str | os.PathLike[str]

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = re.compile("[\x00-\x08\x0e-\x19\x1b]")


def as_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected the path of a file, not {brief(path)}")
    return Path(path)


@contextmanager
def naming(path: PathLike) -> Iterator[None]:
    """Puts the file's name in front of any complaint about it."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{os.fspath(path)}: {error}") from None


def read_bytes(path: Path) -> bytes:
    too_large = InputError(f"the file is larger than the limit of {limits.FILE_BYTES >> 20} MB")
    try:
        if path.stat().st_size > limits.FILE_BYTES:
            raise too_large
        with path.open("rb") as file:
            content = file.read(limits.FILE_BYTES + 1) if not path.is_file() else file.read()
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror}") from None
    if len(content) > limits.FILE_BYTES:
        raise too_large
    return content


def decode(content: bytes, notes: list[str], encoding: str | None = None) -> str:
    """The text of a file, with every line ending as a line feed."""
    chosen = encoding or _marked_encoding(content)
    try:
        text = content.decode(chosen or "utf-8")
    except LookupError:
        raise InputError(f"there is no encoding {encoding!r}") from None
    except UnicodeError:
        if chosen:
            raise InputError(f"the file is not valid {chosen} text") from None
        text = content.decode("cp1252", errors="replace")
        notes.append(
            f"the file is not UTF-8 and was read as Windows-1252; {option('encoding')} names another code page"
        )
    if _CONTROL.search(text):
        raise InputError("the file is binary, not text")
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    if not text.strip():
        raise InputError("the file is empty")
    return text


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # UTF-16 without a mark shows in the zero half of each ASCII letter.
    even, odd = content[0:400:2], content[1:400:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 and letters.count(0) < len(letters) / 10:
            return encoding
    return None


def require_writable(path: PathLike, inputs: Iterable[PathLike] = ()) -> None:
    """Finds out, before any work is done, whether a file can be written without destroying an input."""
    target = as_path(path)
    with _writing(target):
        if target.exists() and any(Path(source).exists() and target.samefile(source) for source in inputs):
            raise InputError(f"cannot write {target}: it is an input of this command")
        if target.is_dir():
            raise InputError(f"cannot write {target}: it is a folder")
        if target.exists() and not os.access(target, os.W_OK):
            raise InputError(f"cannot write {target}: it is read-only")
        if not _is_stream(target):
            probe = _beside(target.resolve())
            probe.touch()
            probe.unlink()


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yields a path to write to, which replaces `path` only once it is complete."""
    target = as_path(path)
    with _writing(target):
        if _is_stream(target):
            yield target
            return
        final = target.resolve()
        draft = _beside(final)
        try:
            yield draft
            if final.exists():
                draft.chmod(final.stat().st_mode)
            draft.replace(final)
        finally:
            draft.unlink(missing_ok=True)


@contextmanager
def _writing(target: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write {target}: {error.strerror}") from None


def _is_stream(target: Path) -> bool:
    """A pipe or a device must be written to, not replaced."""
    return target.exists() and not target.is_file() and not target.is_dir()


def _beside(target: Path) -> Path:
    return target.with_name(f".{uuid.uuid4().hex[:12]}{target.suffix}")
