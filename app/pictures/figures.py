"""What all pictures share: the figure, the colours, and saving."""

import io
import warnings
from typing import TYPE_CHECKING, Any

import numpy as np

from shopbound.data import InputError
from shopbound.data.files.disk import PathLike, as_path, replacing
from shopbound.data.instances.instance import Instance

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Okabe and Ito's colours and three of Tol's, which readers with any common colour blindness can tell apart.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#F0E442", "#332288", "#999999", "#882255")
INK = "#222222"
_FORMATS = ("png", "svg", "pdf")
_LONGEST_LABEL = 80
# Seconds between the dates on an axis, from a minute to a year.
_STRIDES = (60, 900, 3600, 2 * 3600, 4 * 3600, 12 * 3600, *(86_400 * days for days in (1, 2, 7, 14, 28, 91, 364)))
_INCHES_PER_DATE, _MOST_CANDIDATE_TICKS, _MOST_PAUSES = 0.9, 2000, 100


def picture_format(path: PathLike, may_be_page: bool = False) -> str:
    suffix = as_path(path).suffix.lower().lstrip(".")
    if suffix not in _FORMATS and not (may_be_page and suffix in ("html", "htm")):
        raise InputError(
            f"cannot write {path}: a picture's file must end in {'.html, ' * may_be_page}.png, .svg or .pdf"
        )
    return suffix


def new_figure(width: float, height: float) -> tuple["Figure", Any]:
    """A figure that owes nothing to pyplot, so it needs no screen and no closing, and still shows in a notebook."""
    from matplotlib.figure import Figure

    figure = Figure((width, height), dpi=110, layout="constrained")
    vars(figure)["_repr_png_"] = lambda: _rendered(figure, "png")
    axes = figure.add_subplot()
    axes.spines[["top", "right"]].set_visible(False)
    return figure, axes


def finished(figure: "Figure", path: PathLike | None) -> "Figure":
    if path is not None:
        content = _rendered(figure, picture_format(path))
        with replacing(path) as draft:
            draft.write_bytes(content)
    return figure


def label(name: str) -> str:
    """A user's name on one line, and with no $ that would start a formula. Long names often differ only at the end."""
    text, half = "".join(letter if letter.isprintable() else " " for letter in name), _LONGEST_LABEL // 2
    return (text if len(text) <= _LONGEST_LABEL else f"{text[: half - 1]}…{text[-half:]}").replace("$", r"\$")


def ink_on(colour: str) -> str:
    red, green, blue = (int(colour[at : at + 2], 16) for at in (1, 3, 5))
    return "white" if 0.299 * red + 0.587 * green + 0.114 * blue < 135 else "black"


def _rendered(figure: "Figure", file_format: str) -> bytes:
    from matplotlib import rc_context

    buffer = io.BytesIO()
    # As text, names stay searchable in an SVG, and the viewer's fonts draw the letters that ours lack.
    with rc_context({"svg.fonttype": "none"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(buffer, format=file_format)
    return buffer.getvalue()


def mark_time_axis(axes: Any, instance: Instance | None, latest: float) -> None:
    """With a calendar the axis stays in working time, and its ticks are dates: where days begin, if they are many."""
    calendar = instance.calendar if instance else None
    axes.set_xlabel("time" if calendar is None else f"working {calendar.unit}" if calendar.closes else calendar.unit)
    if calendar is None or calendar.origin is None:
        axes.xaxis.get_major_locator().set_params(steps=[1, 2, 5, 10])
        return
    first, last = calendar.dates_of(np.array([0, latest]), False)
    room, span = int(axes.figure.get_figwidth() / _INCHES_PER_DATE), (last - first).astype(np.int64)
    for stride in (stride for stride in _STRIDES if span // stride <= _MOST_CANDIDATE_TICKS):
        ticks = np.unique(
            calendar.times_of(
                np.arange(first.astype("datetime64[D]"), last + np.timedelta64(1, "s"), np.timedelta64(stride, "s"))
            )
        )
        ticks = ticks[(ticks >= 0) & (ticks <= latest)]
        if len(ticks) <= room and np.diff(ticks).min(initial=latest) >= 0.7 * latest / room:
            dates = calendar.dates_of(ticks, False).tolist()
            axes.set_xticks(ticks, [f"{date:%a %d %b}\n{date:%H:%M}" for date in dates], fontsize=9)
            axes.set_xlabel(f"{axes.get_xlabel()} from {calendar.origin:%Y-%m-%d}")
            break
    pauses = calendar.pauses(latest) if span // _STRIDES[-1] <= room else np.zeros(0)
    for pause in pauses if len(pauses) <= _MOST_PAUSES else ():
        axes.axvline(pause, color=INK, linewidth=0.6, linestyle=":", zorder=3)
