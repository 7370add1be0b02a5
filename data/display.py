"""How instances, schedules and results look in a notebook. Users' text is escaped, and hidden from MathJax."""

from collections.abc import Iterable, Sequence
from html import escape
from itertools import islice
from typing import Any

_MOST_ROWS = 20
MOST_COLUMNS = 25


def html_table(header: Sequence[Any], rows: Iterable[Sequence[Any]], caption: str = "") -> str:
    def line(cells: Sequence[Any], tag: str) -> str:
        texts = ("" if cell is None else f"{cell:.10g}" if isinstance(cell, float) else str(cell) for cell in cells)
        return "<tr>" + "".join(f"<{tag}>{_as_text(text)}</{tag}>" for text in texts) + "</tr>"

    body = "".join(line(row, "td") for row in rows)
    table = f"<table><thead>{line(header, 'th')}</thead><tbody>{body}</tbody></table>"
    return f'<div class="tex2jax_ignore mathjax_ignore">{f"<p>{_as_text(caption)}</p>" * bool(caption)}{table}</div>'


def text_table(rows: Sequence[Sequence[Any]]) -> str:
    cells = [list(map(str, row)) for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells)]
    return "\n".join("  ".join(cell.rjust(width) for cell, width in zip(row, widths)) for row in cells)


def instance_html(
    instance: Any, header: Sequence[str], times: Iterable[Sequence[Any]], columns: dict[str, list[Any]]
) -> str:
    rows = (
        [name, *cells, *(", ".join(value) if isinstance(value, list) else value for value in rest)]
        for name, cells, *rest in islice(zip(instance.jobs, times, *columns.values()), _MOST_ROWS)
    )
    caption = "; ".join([f"{instance.problem}: {instance.description()}", instance.three_field_name, *instance.notes])
    return html_table(["job", *header, *columns], rows, caption + _shown(len(instance.jobs)))


def schedule_html(schedule: Any, caption: str = "") -> str:
    return html_table(schedule.header(), schedule[:_MOST_ROWS].cells(), caption + _shown(len(schedule)))


def result_html(result: Any, changeovers: str | None) -> str:
    gap = None if result.gap is None else f"{result.gap:.2%}"
    figures = [(result.status, result.objective, result.bound, gap, result.method, result.seconds)]
    summary = html_table(
        ("status", "objective", "bound", "gap", "method", "seconds"),
        figures,
        "; ".join(filter(None, [result.bound_reason, changeovers, *result.notes])),
    )
    return summary + ("" if result.schedule is None else schedule_html(result.schedule))


def _shown(count: int) -> str:
    return f" (the first {_MOST_ROWS} of {count:,} rows)" if count > _MOST_ROWS else ""


def _as_text(text: str) -> str:
    # Some front ends typeset $...$ whatever the class; it cannot pair up across elements.
    return escape(text).replace("$", "<span>$</span>")
