"""One solve in progress: its settings, and the best schedule and bound that its methods have found."""

import math
import threading
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, TypeVar

import numpy as np

from shopbound.data import FlexibleOrders, Instance, Schedule, SolverError, violations
from shopbound.data.numbers import Array, Number, float_below
from shopbound.data.schedules.checker.rules import exact_objective
from shopbound.solvers.engine.budget import CLOCK, IS_PATIENT, Budget, OutOfTime, start_thread
from shopbound.solvers.engine.faults import fault
from shopbound.solvers.engine.gains import Gains

if TYPE_CHECKING:
    import typing_extensions

    # A bare `Run` serves any problem.
    Problem = typing_extensions.TypeVar("Problem", bound=Instance, covariant=True, default=Any)
else:
    Problem = TypeVar("Problem", bound=Instance, covariant=True)
Shared = TypeVar("Shared")

# With speeds or preemption, times are floats. Bound and objective then count as equal within this share: the first
# figure, or the second for each item.
_LEAST_TOLERANCE, _TOLERANCE_PER_ITEM = 1e-12, 1e-14
_FINEST_GRID = 10**6
# What a row of a schedule costs under a work limit.
_PRICING_NANOSECONDS, _CHECKING_NANOSECONDS, _ROWS_OF_OVERHEAD = 100, 400, 1500


# A `kind`, and the multipliers that a bound found, in ticks. Its arrays are never changed afterwards.
Witness = dict[str, Any]


class Proof(NamedTuple):
    """A bound, with the witness from which a certificate can be made."""

    bound: float | Fraction
    witness: Witness | None = None


@dataclass(frozen=True)
class Progress:
    """What a `progress` callback receives, in the user's units. `compiling` is true while Numba compiles.

    Examples:
        >>> steps = []
        >>> _ = sb.solve(sb.example("joinery"), progress=steps.append)
        >>> steps[-1].objective
        29
    """

    seconds: float
    objective: Number | None
    bound: Number | None
    compiling: bool = False


@dataclass
class Run(Generic[Problem]):
    """Methods report here, from any thread. The instance and all values are in ticks: the smallest integers.

    Attributes:
        target: The bound, rounded up, in an array that kernels can watch.
        incumbent: Likewise the objective.
        clique: The conflicting jobs that give the best bound, for the result to name.
        proofs: The best one with each kind of witness.
        model: For a changed model, the ways to it that its stages take. They report to the model, and not here.
        means: See `Method.means`; for the stages of `auto` that are no method.
    """

    instance: Problem
    budget: Budget
    threads: int = 1
    seed: int = 0
    solver: str = "highs"
    options: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.schedule: Schedule | None = None
        self.schedule_method: str | None = None
        self.objective: float = math.inf
        self.guarantee: float | None = None
        self.clique: Array | None = None
        self.proofs: dict[str, Proof] = {}
        self.model: object = None
        self.means: dict[str, str] = {}
        self.details: dict[str, Any] = {}
        self.notes: list[str] = []
        self.gains = Gains()
        self._shared: dict[object, Any] = {}
        self._sharing = threading.RLock()
        self.history: list[tuple[float, float, float]] = []
        self.target = np.full(1, -(2**62), dtype=np.int64)
        self.incumbent = np.full(1, 2**62, dtype=np.int64)
        self.started, self.limit = CLOCK.now(), self.budget.timed.remaining
        self._began = time.monotonic()
        self.is_patient = IS_PATIENT.get()
        # The stages that were left out, since another process was compiling their code.
        self.lacked_kernels: list[str] = []
        self.first_suffices = False
        self._bounds: dict[str, float] = {}
        self._distrusted: set[str] = set()
        self.lock = threading.RLock()
        # The optimum is a multiple of 1 / grid, if there is a grid.
        self.grid: int | None = 1
        if isinstance(self.instance, FlexibleOrders):
            self._tolerance = max(_LEAST_TOLERANCE, _TOLERANCE_PER_ITEM * len(self.instance.work))
            grid = math.lcm(*self.instance.speeds.tolist())
            self.grid = None if self.instance.preemptive or grid > _FINEST_GRID else grid
        self.integral = self.grid == 1

    @property
    def seconds(self) -> float:
        """Since the run began. Compiling counts, unless the caller waits for it."""
        return CLOCK.now() - self.started if self.is_patient else time.monotonic() - self._began

    @property
    def bound(self) -> float:
        """Infinite if no schedule exists."""
        with self.lock:
            return max(self._bounds.values(), default=-math.inf)

    @property
    def bound_method(self) -> str | None:
        with self.lock:
            return max(self._bounds, key=self._bounds.__getitem__, default=None)

    @property
    def closed(self) -> bool:
        """Whether the schedule is proven optimal, or the instance infeasible."""
        with self.lock:
            return self.bound == math.inf or (self.schedule is not None and self.bound >= self.objective - self._slack)

    @property
    def _slack(self) -> float:
        return 0 if self.integral else self._tolerance * abs(self.objective)

    def shared(self, make: Callable[[Any], Shared]) -> Shared:
        """What `make` returns for this run. It is made once, for all the stages that ask for it."""
        if make not in self._shared:
            with self._sharing:
                if make not in self._shared:
                    self._shared[make] = make(self)
        made: Shared = self._shared[make]
        return made

    def offer(self, schedule: Schedule, method: str) -> None:
        """Keeps the schedule if it is the best so far and passes the checker."""
        if schedule.ends.max(initial=0) > self.instance.known_until:
            return
        exact: Fraction = exact_objective(self.instance, schedule)
        value = int(exact) if exact.denominator == 1 else float(exact)
        self.budget.spend(_PRICING_NANOSECONDS * (len(schedule) + _ROWS_OF_OVERHEAD))
        if value >= self.objective:
            return
        self.budget.spend(_CHECKING_NANOSECONDS * (len(schedule) + _ROWS_OF_OVERHEAD))
        if broken := violations(self.instance, schedule):
            raise SolverError(
                fault(f"{method} produced a schedule that is not valid ({broken[0]}); please report this")
            )
        with self.lock:
            if value < self.objective:
                self.gains.credit("objective", self.objective, value, value - self.bound)
                self.schedule, self.objective, self.schedule_method = schedule, value, method
                self.incumbent[0] = min(math.ceil(value), 2**62)
                self._reconcile()

    def prove(self, bound: float | Fraction, method: str) -> None:
        """Records a lower bound, from which the caller has taken off any numerical error."""
        if math.isnan(bound) or bound == -math.inf:
            return
        if self.integral and math.isfinite(bound):
            bound = math.ceil(bound)
        elif self.grid and math.isfinite(bound):
            bound = max(bound, Fraction(math.ceil(Fraction(bound) * self.grid), self.grid))
        bound = bound if isinstance(bound, int) else float_below(bound)
        with self.lock:
            if method not in self._distrusted and bound > self._bounds.get(method, -math.inf):
                before, self._bounds[method] = self.bound, bound
                self._reconcile()
                if self.bound > before:
                    self.gains.credit("bound", before, self.bound, self.objective - self.bound)

    def prove_all(self, proofs: Iterable[Proof], method: str) -> None:
        for proof in proofs:
            with self.lock:
                if proof.witness and proof.bound > self.proofs.get(proof.witness["kind"], Proof(-math.inf)).bound:
                    self.proofs[proof.witness["kind"]] = proof
            self.prove(proof.bound, method)

    def prove_optimal(self, schedule: Schedule, method: str) -> None:
        """For exact methods: this schedule's objective is also a bound."""
        self.offer(schedule, method)
        value = exact_objective(self.instance, schedule)
        self.prove(int(value) if value.denominator == 1 else float(value), method)

    def attempt(self, name: str, step: Callable[[], object]) -> None:
        """Runs a step that `auto` can do without: if its back end fails, the run goes on and says so."""
        if self.budget.expired:
            return
        try:
            step()
        except OutOfTime:
            pass
        except (SolverError, ImportError, MemoryError) as error:
            self.notes.append(f"{name} failed and was left out: {error or type(error).__name__}")

    def on_workers(self, *works: Callable[[Budget], object]) -> None:
        """Runs them side by side. With too few threads, some take turns and share the time."""

        def in_turn(queue: tuple[Callable[[Budget], object], ...]) -> None:
            for done, work in enumerate(queue):
                with suppress(OutOfTime):
                    if not self.budget.expired:
                        work(self.budget.part(1 / (len(queue) - done)))

        count = min(self.threads, len(works))
        self.together(*(partial(in_turn, works[first::count]) for first in range(count)))

    def together(self, *steps: Callable[[], object]) -> None:
        """Runs the steps at the same time, each on a thread of its own."""
        errors: list[BaseException] = []

        def guarded(step: Callable[[], object]) -> None:
            try:
                step()
            except OutOfTime:
                pass
            except BaseException as error:
                errors.append(error)
                self.budget.stop()

        for thread in [start_thread(guarded, step) for step in steps]:
            thread.join()
        if errors:
            raise errors[0]

    def _reconcile(self) -> None:
        # A checked schedule outranks any solver's word.
        for method in [name for name, bound in self._bounds.items() if bound > self.objective + self._slack]:
            del self._bounds[method]
            self._distrusted.add(method)
            self.notes.append(fault(f"{method} claimed a bound above a checked schedule, so its bounds were discarded"))
        point = (self.seconds, self.objective, self.bound)
        # A point that follows closely on the two before it replaces the last, which keeps the history short.
        if len(self.history) > 1 and point[0] < 1.05 * self.history[-2][0]:
            self.history.pop()
        if not self.history or point[1:] != self.history[-1][1:]:
            self.history.append(point)
        if math.isfinite(self.bound):
            self.target[0] = min(math.ceil(self.bound), 2**62)
        if self.closed or (self.first_suffices and self.schedule is not None):
            self.budget.stop()
