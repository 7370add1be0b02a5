"""The picture of an LP's fractional answer beside its rounded schedule."""

from typing import TYPE_CHECKING

import numpy as np

from shopbound.data import InputError, check
from shopbound.data.files.disk import PathLike
from shopbound.pictures.figures import COLOURS, finished, label, mark_time_axis, new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from shopbound.solvers import Relaxation

_MOST_LEGEND_JOBS = 12


def plot_relaxation(relaxed: "Relaxation", path: PathLike | None = None) -> "Figure":
    """Above, the operations where the LP puts them, each job on its own line. Below, the rounded schedule.

    Args:
        relaxed: What `relax` returned.
        path: A file ending in .png, .svg or .pdf.

    Returns:
        A Matplotlib figure.

    Examples:
        >>> figure = sb.plot_relaxation(sb.relax(sb.models.lp1(sb.example("bakery"))))
    """
    fractional, instance = getattr(relaxed, "fractional", None), getattr(relaxed, "instance", None)
    if fractional is None or instance is None:
        raise InputError("expected the solved relaxation of a model with completion times on dedicated machines")
    jobs, machines = len(instance.jobs), len(instance.machines)
    figure, first = new_figure(9, 2.4 + 2 * min(4.0, 0.55 * machines))
    first.remove()
    upper, lower = figure.subplots(2, sharex=True)
    colours, line = np.array(COLOURS)[np.arange(jobs) % len(COLOURS)], 0.8 / jobs
    upper.set_title(f"The LP: bound {relaxed.bound:.6g}", loc="left", fontsize=11)
    rows = fractional.machine_index - 0.4 + line * (fractional.job_index + 0.5)
    upper.barh(rows, fractional.ends - fractional.starts, line, fractional.starts, color=colours[fractional.job_index])
    if (rounded := relaxed.rounded) is None:
        lower.set_title("Rounded in that order, it breaks a deadline or a fixed operation", loc="left", fontsize=11)
    else:
        lower.set_title(f"Rounded: {instance.objective} {check(instance, rounded):.6g}", loc="left", fontsize=11)
        lower.barh(
            rounded.machine_index,
            rounded.ends - rounded.starts,
            0.8,
            rounded.starts,
            color=colours[rounded.job_index],
            edgecolor="white",
        )
    for axes in (upper, lower):
        axes.set_yticks(range(machines), list(map(label, instance.machines)), fontsize=9)
        axes.set(ylim=(machines - 0.4, -0.6))
        axes.spines[["top", "right"]].set_visible(False)
    mark_time_axis(lower, instance, lower.get_xlim()[1])
    if jobs <= _MOST_LEGEND_JOBS:
        for name, colour in zip(instance.jobs, colours):
            lower.fill([], [], color=colour, label=" " + label(name))
        figure.legend(loc="outside lower center", ncols=6, frameon=False, fontsize=9)
    return finished(figure, path)
