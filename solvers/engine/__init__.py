"""What every solve runs on: its clock, its threads, the registry of methods, and compiling."""

from shopbound.models.options import Option
from shopbound.solvers.engine.budget import CLOCK, Budget, OutOfTime
from shopbound.solvers.engine.registry import method
from shopbound.solvers.engine.run import Progress, Run

__all__ = ["CLOCK", "Budget", "Option", "OutOfTime", "Progress", "Run", "method"]
