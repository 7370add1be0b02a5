"""The methods, their registry, the back ends that they run on, and the workbench for models."""

from shopbound.solvers.bounding import lower_bound, lower_bounds
from shopbound.solvers.certificates.certifying import certify, verify
from shopbound.solvers.engine import Option, Progress
from shopbound.solvers.engine.reasons import Explanation, Reason
from shopbound.solvers.engine.registry import Method, methods
from shopbound.solvers.exporting import export
from shopbound.solvers.from_scratch.attaching import attach
from shopbound.solvers.orders.due_dates.any_cost import lawler
from shopbound.solvers.replanning.asking import explain_job
from shopbound.solvers.replanning.promising import Promise, promise
from shopbound.solvers.replanning.replanner import replan
from shopbound.solvers.solving import solve, solve_model
from shopbound.solvers.steering.dry_run import Plan
from shopbound.solvers.trade_offs.front import Front, pareto
from shopbound.solvers.trade_offs.retiming import retime
from shopbound.solvers.trade_offs.risk import Simulation, simulate
from shopbound.solvers.warming.on_request import warm_up
from shopbound.solvers.workbench.comparing import Comparison, compare
from shopbound.solvers.workbench.describing import Description, describe
from shopbound.solvers.workbench.explaining import explain
from shopbound.solvers.workbench.lagrange import Lagrangian, lagrangian
from shopbound.solvers.workbench.machine_columns import Columns, columns
from shopbound.solvers.workbench.relaxing import Relaxation, relax, schedule_of

__all__ = [
    "Columns",
    "Comparison",
    "Description",
    "Explanation",
    "Front",
    "Lagrangian",
    "Method",
    "Option",
    "Plan",
    "Progress",
    "Promise",
    "Reason",
    "Relaxation",
    "Simulation",
    "attach",
    "certify",
    "columns",
    "compare",
    "describe",
    "explain",
    "explain_job",
    "export",
    "lagrangian",
    "lawler",
    "lower_bound",
    "lower_bounds",
    "methods",
    "pareto",
    "promise",
    "relax",
    "replan",
    "retime",
    "schedule_of",
    "simulate",
    "solve",
    "solve_model",
    "verify",
    "warm_up",
]
