"""The problems, by name. Each class declares its name, its objectives and the folder of its solvers."""

from shopbound.data.errors import InputError, brief, suggest
from shopbound.data.instances.instance import Instance
from shopbound.data.instances.job_shop import JobShop
from shopbound.data.instances.orders import FlexibleOrders, Orders
from shopbound.data.instances.parallel_machines import ParallelMachines
from shopbound.data.instances.table_shops import FlowShop, OpenShop

PROBLEMS: dict[str, type[Instance]] = {
    kind.problem: kind for kind in (FlowShop, OpenShop, JobShop, ParallelMachines, Orders, FlexibleOrders)
}


def problem_type(problem: object) -> type[Instance]:
    if not isinstance(problem, str) or problem not in PROBLEMS:
        raise InputError(f"there is no problem {brief(problem)}; {suggest(problem, PROBLEMS)}")
    return PROBLEMS[problem]
