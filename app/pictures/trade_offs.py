"""The pictures of a trade-off between two objectives, and of a schedule's risk."""

from typing import TYPE_CHECKING

from shopbound.data import InputError
from shopbound.data.files.disk import PathLike
from shopbound.pictures.figures import COLOURS, INK, finished, label, new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from shopbound.solvers import Front, Simulation

_MOST_JOBS, _BINS = 15, 30


def plot_pareto(front: "Front", path: PathLike | None = None) -> "Figure":
    """Each point is a schedule, filled if it is proven. All that lies above the steps is worse than one of them.

    Args:
        front: What `pareto` returned.
        path: A file ending in .png, .svg or .pdf.

    Returns:
        A Matplotlib figure.

    Examples:
        >>> figure = sb.plot_pareto(sb.pareto(sb.FlowShop([[1, 5], [3, 1]], due=[9, 4]), "makespan", "total-tardiness"))
    """
    from shopbound.solvers import Front

    if not isinstance(front, Front) or not front:
        raise InputError("expected a front from pareto, with at least one point")
    figure, axes = new_figure(6.5, 4.2)
    axes.step(*zip(*(point.values for point in front)), where="post", color=COLOURS[8], linewidth=1)
    for is_proven, words, face in ((True, "proven", COLOURS[0]), (False, "best found", "white")):
        if values := [point.values for point in front if point.proven == is_proven]:
            axes.plot(*zip(*values), "o", color=COLOURS[0], markerfacecolor=face, label=words)
    axes.set(xlabel=front.objectives[0], ylabel=front.objectives[1])
    axes.ticklabel_format(useOffset=False)
    axes.set_title(front.summary, loc="left", fontsize=11)
    axes.legend(frameon=False)
    return finished(figure, path)


def plot_simulation(simulation: "Simulation", path: PathLike | None = None) -> "Figure":
    """On the left the objective of all runs, and on the right the jobs that are likeliest to miss their date.

    Args:
        simulation: What `simulate` returned.
        path: A file ending in .png, .svg or .pdf.

    Returns:
        A Matplotlib figure.

    Examples:
        >>> shop = sb.example("joinery")
        >>> figure = sb.plot_simulation(sb.simulate(shop, sb.solve(shop), runs=100))
    """
    from matplotlib.ticker import PercentFormatter

    from shopbound.solvers import Simulation

    if not isinstance(simulation, Simulation):
        raise InputError("expected what simulate returned")
    figure, first = new_figure(9, 4)
    first.remove()
    spread, risks = figure.subplots(1, 2, width_ratios=(3, 2))
    spread.hist(simulation.objectives, _BINS, color=COLOURS[4])
    spread.axvline(simulation.planned, color=INK, label="planned")
    spread.axvline(simulation.mean, color=COLOURS[0], linestyle="--", label="mean")
    spread.axvline(simulation.quantile(0.95), color=COLOURS[5], linestyle=":", label="95% of the runs")
    spread.set(xlabel=simulation.instance.objective, ylabel="runs")
    spread.legend(frameon=False)
    jobs = simulation.jobs()[:_MOST_JOBS]
    risks.barh(range(len(jobs)), [job["risk"] for job in jobs], color=COLOURS[5])
    risks.set_yticks(range(len(jobs)), [label(job["job"]) for job in jobs], fontsize=9)
    risks.set(xlabel="risk of missing its date", xlim=(0, 1), ylim=(len(jobs) - 0.4, -0.6))
    risks.xaxis.set_major_formatter(PercentFormatter(1))
    for axes in (spread, risks):
        axes.spines[["top", "right"]].set_visible(False)
    return finished(figure, path)
