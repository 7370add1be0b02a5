"""What `auto` is made of. A problem declares its components and lists them in kits; it has no steering of its own."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, Generic, Literal, NamedTuple, Self

from shopbound.data import Instance
from shopbound.models.scope import Scope
from shopbound.solvers.engine.budget import Budget
from shopbound.solvers.engine.run import Problem, Proof, Run

Role = Literal["construct", "bound", "prove", "improve"]


class Share(NamedTuple):
    """This part of the time that is left when a stage begins, and at most so many seconds."""

    part: float = 1.0
    most: float = math.inf


ALL_THAT_IS_LEFT = Share()


@dataclass(frozen=True)
class Profile(Generic[Problem]):
    """All that a plan may depend on.

    Attributes:
        instance: In ticks.
        seconds: The length of the worker's time, or of the block that is being planned.
        worker: Its number, from 0. Searches take it as their stream of random numbers.
        is_brief: Whether a search is only to give a bound or a prover its start.
        model: See `Run`.
    """

    instance: Problem
    threads: int
    seconds: float
    worker: int = 0
    is_brief: bool = False
    model: object = None

    @classmethod
    def of(cls, run: Run[Problem]) -> "Profile[Problem]":
        """For the time that the run has left."""
        return cls(run.instance, run.threads, run.budget.remaining, model=run.model)

    @property
    def jobs(self) -> int:
        return len(self.instance.jobs)

    @property
    def operations(self) -> int:
        """Of a shop, or of orders on dedicated machines."""
        instance: Any = self.instance
        return len(instance.steps.job)


class Turn(NamedTuple):
    """What a component gets when its stage begins. In the opening it `is_alone`, and may use all threads."""

    budget: Budget
    worker: int = 0
    is_alone: bool = False


class Condition(NamedTuple):
    """Something that only the run can tell. `words` follow "if". Where it does not matter, the stage simply runs."""

    words: str
    holds: Callable[[Run], bool]
    matters: Callable[[Profile[Any]], bool] = lambda profile: True


class Witnesses(NamedTuple):
    """How a certificate gets a bound's multipliers if the run has kept none of these `kinds`."""

    kinds: tuple[str, ...]
    proofs: Callable[[Run, Budget], Iterator[Proof]]


# Returns what is in the way, or None.
Suits = Callable[[Profile[Any]], str | None]
Allowance = Share | Callable[[Profile[Any]], Share]
Work = Callable[[Run, Turn], object]


@dataclass(frozen=True, kw_only=True)
class Entry:
    """A place in a kit."""

    share: Allowance = ALL_THAT_IS_LEFT
    suits: tuple[Suits, ...] = ()
    only_if: Condition | None = None

    def given(self, share: Allowance) -> Self:
        return replace(self, share=share)

    def where(self, *suits: Suits) -> Self:
        return replace(self, suits=(*self.suits, *suits))

    def provided(self, condition: Condition) -> Self:
        return replace(self, only_if=condition)

    def obstacle(self, profile: Profile[Any]) -> str | None:
        return next((found for suits in self.suits if (found := suits(profile))), None)

    def share_for(self, profile: Profile[Any]) -> Share:
        return self.share if isinstance(self.share, Share) else self.share(profile)


@dataclass(frozen=True, kw_only=True)
class Component(Entry):
    """One construction, bound, prover or search.

    Attributes:
        name: That of its method, under which it reports to the run.
        honours: The problems, objectives and side constraints that it treats exactly, and the structure that it needs.
        relaxes: The side constraints that it may leave out. A bound just does, and its file says why that is valid. A
            search gets the instance without them, and its schedules are repaired.
        is_essential: Whether it runs even when the time is up, so that no run ends without a schedule and a bound.
        is_tireless: Whether it uses all the time that it gets, unless the run ends with a proof.
        loads: A library that is imported before its time begins, since that could take all of a short share.
        means: See `Method.means`. Only one that is no method needs its own.
        witnesses: For a bound that a certificate can prove.
    """

    name: str
    role: Role
    work: Work
    honours: Scope
    relaxes: tuple[str, ...] = ()
    is_essential: bool = False
    is_tireless: bool = False
    loads: str | None = None
    means: str | None = None
    witnesses: Witnesses | None = None

    @property
    def scope(self) -> Scope:
        """The instances on which it may run."""
        return self.honours.handling(*self.relaxes) if self.role == "bound" else self.honours

    def obstacle(self, profile: Profile[Any]) -> str | None:
        return scope_obstacle(self.scope, profile.instance) or super().obstacle(profile)


def scope_obstacle(scope: Scope, instance: Instance) -> str | None:
    """Without the advice that follows in a scope's message, which is for those who named a method."""
    found = scope.obstacle(instance)
    return found and found.partition(";")[0]


def component(name: str, role: Role, honours: Scope, **more: Any) -> Callable[[Work], Component]:
    """Makes a function of a run and a turn a `Component`. It imports its kernels itself, so planning loads none."""
    return lambda work: Component(name=name, role=role, work=work, honours=honours, **more)


def polynomial_case(name: str, honours: Scope, algorithm: Callable[[Run], object]) -> Component:
    return Component(name=name, role="prove", work=lambda run, turn: algorithm(run), honours=honours)


@dataclass(frozen=True, kw_only=True)
class Block(Entry):
    """Entries that divide one share among them.

    Attributes:
        entries: Or a function that gives them. None stands for the kit's searches.
        is_brief: See `Profile`.
        is_side_by_side: Whether each entry gets a thread, and all of the share.
        is_last: Whether the whole run ends with it, though time is left.
    """

    name: str
    entries: tuple[Entry, ...] | Callable[[Profile[Any]], Iterable[Entry]] | None
    is_brief: bool = False
    is_side_by_side: Callable[[Profile[Any]], bool] = lambda profile: False
    is_last: bool = False


SEARCH = Block(name="search", entries=None)
# A prover that starts from a good schedule has far less to rule out.
FIRST_SEARCH = Block(name="first search", entries=None, is_brief=True)


@dataclass(frozen=True, kw_only=True)
class Kit:
    """The components for the instances in a scope, in the order in which they run.

    Attributes:
        opening: What comes before the workers: shortcuts, the first schedule and the cheap bounds.
        first_worker, second_worker: What these do before they join the others in the `searches`.
        workers: How many there are. With fewer threads they take turns.
        fallback: The kit that goes on if this one runs out of means before the time does.
        samples: Instances for `warm_up` and the tests. Each component is planned for one of them. The first is the
            most common kind, and together they are hard enough for short runs to reach every kernel.
    """

    name: str
    scope: Scope
    opening: tuple[Entry, ...]
    first_worker: tuple[Entry, ...] = ()
    second_worker: tuple[Entry, ...] = ()
    searches: tuple[Entry, ...]
    workers: Callable[[Profile[Any]], int] = lambda profile: max(2, profile.threads)
    fallback: "Kit | None" = None
    samples: Callable[[], Iterable[Instance]] = tuple

    def components(self) -> Iterator[Component]:
        """Those that it lists. A block whose entries depend on the profile has no part in this."""
        return _components((*self.opening, *self.first_worker, *self.second_worker, *self.searches))

    def fallback_for(self, instance: Instance) -> "Kit | None":
        return self.fallback if self.fallback and self.fallback.scope.covers(instance) else None


def _components(entries: Iterable[Entry]) -> Iterator[Component]:
    for entry in entries:
        if isinstance(entry, Component):
            yield entry
        elif isinstance(entry, Block) and isinstance(entry.entries, tuple):
            yield from _components(entry.entries)


def needs(holds: Callable[[Profile[Any]], object], what: str) -> Suits:
    """`what` follows "is for"."""
    return lambda profile: None if holds(profile) else f"is for {what}"


def most_jobs(limit: int) -> Suits:
    return needs(lambda profile: profile.jobs <= limit, f"up to {limit:,} jobs")


def most_operations(limit: int) -> Suits:
    return needs(lambda profile: profile.operations <= limit, f"up to {limit:,} operations")


def like(component: Component) -> Suits:
    """For an entry that only serves this component."""
    return component.obstacle


NO_SCHEDULE_YET = Condition("there is no schedule yet", lambda run: run.schedule is None)
HAS_SCHEDULE = Condition("there is a schedule", lambda run: run.schedule is not None)
