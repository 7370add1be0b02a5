"""A batch's or a study's summary as text, CSV, Markdown, LaTeX or HTML."""

import csv
import io
import re
from collections.abc import Sequence
from typing import Any

from shopbound.data import InputError
from shopbound.data.files.tables.words import guarded

FORMATS = {".txt": "text", ".csv": "csv", ".md": "markdown", ".tex": "latex", ".html": "html"}

_NAMES = ("group", "method", "size", "model")
_LAYOUT = {"proven": ".1%", "behind": ".1%", "seconds": ".2f", "max_seconds": ".2f"}
_LAYOUT |= dict.fromkeys(("gap", "above_bound", "above_best"), ".2%")
_LAYOUT |= dict.fromkeys(("variables", "binaries", "rows", "nodes"), ",.0f") | {"lp_gap": ".1%"}
_LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "<": "$<$", ">": "$>$"}


def render(lines: list[dict[str, Any]], style: str, remarks: Sequence[str] = ()) -> str:
    """The remarks follow the table."""
    if style not in FORMATS.values():
        raise InputError(f"there is no table style {style!r}; choose from {', '.join(FORMATS.values())}")
    if style == "html" and remarks:
        return _html([["remarks"], *([remark] for remark in remarks)], 1) + _table(lines, style)
    as_text = {"latex": _for_latex, "markdown": _for_markdown, "csv": _for_csv}.get(style, str)
    return ("\n\n" if style in ("latex", "markdown") else "\n").join([_table(lines, style), *map(as_text, remarks)])


def _table(lines: list[dict[str, Any]], style: str) -> str:
    if not lines:
        return ""
    if style == "csv":
        text = io.StringIO()
        writer = csv.DictWriter(text, lines[0], lineterminator="\n")
        writer.writeheader()
        writer.writerows({key: guarded(v) if isinstance(v, str) else v for key, v in line.items()} for line in lines)
        return text.getvalue().rstrip("\n")
    columns = [column for column in lines[0] if _says_something(column, lines)]
    names = sum(column in _NAMES for column in columns)
    rows = [[column.replace("_", " ") for column in columns]]
    rows += [["-" if line[c] is None else format(line[c], _LAYOUT.get(c, "")) for c in columns] for line in lines]
    return {"text": _text, "markdown": _markdown, "latex": _latex, "html": _html}[style](rows, names)


def _says_something(column: str, lines: list[dict[str, Any]]) -> bool:
    if column == "behind":
        return len({line["method"] for line in lines}) > 1
    return any(line[column] if column in ("group", "no_schedule") else line[column] is not None for line in lines)


def _text(rows: list[list[str]], names: int) -> str:
    widths = [max(map(len, column)) for column in zip(*rows)]
    aligned = ([f"{cell:{'<' if k < names else '>'}{widths[k]}}" for k, cell in enumerate(row)] for row in rows)
    return "\n".join("  ".join(row) for row in aligned)


def _for_markdown(text: str) -> str:
    return re.sub(r"([|*_`<\\\[])", r"\\\1", text)


def _for_latex(text: str) -> str:
    return re.sub(r"[\\~^<>&%$#_{}]", lambda match: _LATEX.get(match[0], "\\" + match[0]), text)


def _for_csv(text: str) -> str:
    return '"' + guarded(text).replace('"', '""') + '"'


def _markdown(rows: list[list[str]], names: int) -> str:
    rows = [list(map(_for_markdown, row)) for row in rows]
    rule = ["---"] * names + ["---:"] * (len(rows[0]) - names)
    return "\n".join(f"| {' | '.join(row)} |" for row in (rows[0], rule, *rows[1:]))


def _latex(rows: list[list[str]], names: int) -> str:
    head, *body = (" & ".join(map(_for_latex, row)) + r" \\" for row in rows)
    begin = rf"\begin{{tabular}}{{{'l' * names}{'r' * (len(rows[0]) - names)}}}"
    return "\n".join([begin, r"\hline", head, r"\hline", *body, r"\hline", r"\end{tabular}"])


def _html(rows: list[list[str]], names: int) -> str:
    from shopbound.data.display import html_table

    return html_table(rows[0], rows[1:])
