"""Instances, schedules, results, the checker, files and generators."""

from shopbound.data.calendars.calendar import Calendar
from shopbound.data.errors import CertificateError, InputError, MethodError, ShopboundError, SolverError
from shopbound.data.files.examples import example
from shopbound.data.files.inspecting import Inspection, inspect
from shopbound.data.files.reading.instances import read
from shopbound.data.files.reading.schedules import read_result, read_schedule
from shopbound.data.files.writing import write
from shopbound.data.generators.families import generate
from shopbound.data.instances.graph import ConflictGraph
from shopbound.data.instances.instance import Instance
from shopbound.data.instances.job_shop import JobShop
from shopbound.data.instances.orders import FlexibleOrders, Orders
from shopbound.data.instances.parallel_machines import ParallelMachines
from shopbound.data.instances.table_shops import FlowShop, OpenShop
from shopbound.data.operation import Operation
from shopbound.data.schedules.changeovers import Changeover
from shopbound.data.schedules.checker.rules import ScheduleError, Violation, check, violations
from shopbound.data.schedules.delays import JobStory
from shopbound.data.schedules.result import Result
from shopbound.data.schedules.schedule import Schedule

__all__ = [
    "Calendar",
    "CertificateError",
    "Changeover",
    "ConflictGraph",
    "FlexibleOrders",
    "FlowShop",
    "InputError",
    "Inspection",
    "Instance",
    "JobShop",
    "JobStory",
    "MethodError",
    "OpenShop",
    "Operation",
    "Orders",
    "ParallelMachines",
    "Result",
    "Schedule",
    "ScheduleError",
    "ShopboundError",
    "SolverError",
    "Violation",
    "check",
    "example",
    "generate",
    "inspect",
    "read",
    "read_result",
    "read_schedule",
    "violations",
    "write",
]
