"""The public call `explain_job`."""

from shopbound.data import Schedule
from shopbound.data.errors import InputError
from shopbound.data.files.disk import PathLike
from shopbound.data.instances.forms import Rows
from shopbound.data.instances.shops import Shop
from shopbound.data.schedules.delays import JobStory, story_of
from shopbound.data.schedules.result import Result
from shopbound.solvers.replanning.situation import rows_of_plan


def explain_job(shop: Shop, plan: Result | Schedule | Rows | PathLike, job: str) -> JobStory:
    """Why a job ends when it does: what it waits for before each operation, and in turn its last part.

    Args:
        shop: A flow shop, open shop or job shop.
        plan: A result, a schedule or a file.
        job: Its name.

    Returns:
        Its time, cut into work and waits.

    Examples:
        >>> shop = sb.FlowShop([[3], [2]], due=[3, 4])
        >>> sb.explain_job(shop, [("J1", "M1", 0, 3), ("J2", "M1", 3, 5)], "J2").summary
        'J2 ends at 5, 1 after its due date of 4; it is worked on for 2 and waits for 3 (machine 3)'
    """
    if not isinstance(shop, Shop):
        raise InputError("a job is explained in flow shops, open shops and job shops")
    return story_of(shop, rows_of_plan(shop, plan, []), job)
