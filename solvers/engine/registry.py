"""The method registry. A method is a function under `@method` in a module named `methods.py`."""

import importlib
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache, partial
from pathlib import Path
from typing import Any, Literal, TypeVar

from shopbound.data import InputError, Instance, MethodError
from shopbound.data.errors import brief, suggest
from shopbound.data.problems import PROBLEMS
from shopbound.models.options import Option
from shopbound.models.scope import Scope, require_instance
from shopbound.solvers.engine.run import Run

Kind = Literal["model", "exact", "approximation", "heuristic", "bound"]
# What several methods have as their `means`.
EXACT_SEARCH, LINEAR_RELAXATION = "an exact search over the possible orders", "a linear relaxation"
PRICED_TIME = "putting a price on the machines' time"
Function = TypeVar("Function", bound=Callable[[Run], Any])


@dataclass(frozen=True)
class Method:
    """An entry of the registry.

    Attributes:
        kind: A `bound` gives no schedule. A `model` gives its LP relaxation as a bound.
        guarantee: What is proven of its objective, in words.
        means: What its bound comes from, for the sentence "... shows that no schedule beats 29".

    Examples:
        >>> next(entry.kind for entry in sb.methods() if entry.name == "p1")
        'model'
    """

    name: str
    kind: Kind
    problems: tuple[str, ...]
    summary: str
    source: str
    guarantee: str | None
    options: Mapping[str, Option]
    scope: Scope = field(repr=False)
    solve: Callable[[Run], Any] | None = field(repr=False)
    bound: Callable[[Run], float | Fraction] | None = field(repr=False)
    build: Callable[..., Any] | None = field(repr=False)
    means: str | None = field(default=None, repr=False)

    @property
    def gives_bound(self) -> bool:
        """Whether `lower_bound` takes this method."""
        return self.bound is not None

    def applies_to(self, instance: Instance) -> bool:
        return self.scope.covers(instance)

    def to_dict(self) -> dict[str, Any]:
        options = {
            name: {"default": option.default, "choices": list(option.choices), "help": option.help}
            for name, option in self.options.items()
        }
        described = ("name", "kind", "guarantee", "summary", "source", "gives_bound")
        return {**{key: getattr(self, key) for key in described}, "problems": list(self.problems), "options": options}

    def settled_options(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """Every option's value."""
        for name in given:
            if name not in self.options:
                known = suggest(name, self.options) if self.options else "it takes none"
                raise InputError(f"{self.name} has no option {brief(name)}; {known}")
        defaults = {name: option.default for name, option in self.options.items()}
        return defaults | {
            name: self.options[name].parse(name, value) for name, value in given.items() if value is not None
        }


_ENTRIES: list[Method] = []


def method(
    name: str,
    kind: Kind,
    scope: Scope,
    *,
    source: str,
    guarantee: str | None = None,
    options: Mapping[str, Option] | None = None,
    summary: str | None = None,
    bound: Callable[[Run], float | Fraction] | None = None,
    build: Callable[..., Any] | None = None,
    means: str | None = None,
) -> Callable[[Function], Function]:
    """Registers a function that reports to a `Run` or, for the kind `bound`, returns a bound.

    The summary is the first line of its docstring. `bound` and `build` serve `lower_bound` and `export`.
    """

    def register(function: Function) -> Function:
        _ENTRIES.append(
            Method(
                name,
                kind,
                scope.problems,
                summary or (function.__doc__ or "").strip().split("\n")[0],
                source,
                guarantee or ("optimal" if kind in ("model", "exact") else None),
                dict(options or {}),
                scope,
                None if kind == "bound" else function,
                function if kind == "bound" else bound,
                build,
                means,
            )
        )
        return function

    return register


def methods(instance: Instance | None = None) -> list[Method]:
    """Every method, or those that fit the instance. A name may have one entry for each problem.

    Args:
        instance: Only the methods that can honour this one.

    Returns:
        The entries, by problem and kind.

    Examples:
        >>> sb.methods(sb.example("joinery"))[0].name
        'auto'
    """
    if instance is None:
        return list(_registered())
    require_instance(instance)
    return [entry for entry in _registered() if entry.applies_to(instance)]


def find(name: str, instance: Instance) -> Method:
    """The entry of that name for this instance, or an error that says what is in the way."""
    require_instance(instance)
    named = [entry for entry in _registered() if entry.name == str(name).lower().replace("_", "-")]
    for entry in named:
        if entry.applies_to(instance):
            return entry
    fitting = [entry.name for entry in methods(instance)]
    if not named:
        raise MethodError(f"there is no method {brief(name)}; {suggest(name, fitting)}")
    for entry in named:
        if instance.is_one_of(entry.problems):
            raise MethodError(f"{name} {entry.scope.obstacle(instance)}")
    problems = " and ".join(problem for entry in named for problem in entry.problems)
    raise MethodError(f"{name} is for {problems}, not for {instance.problem}")


@cache
def _registered() -> tuple[Method, ...]:
    solvers = Path(__file__).parents[1]
    for path in sorted(solvers.rglob("methods.py")):
        importlib.import_module(".".join(("shopbound.solvers", *path.relative_to(solvers).with_suffix("").parts)))
    kinds = ("model", "exact", "approximation", "heuristic", "bound")

    def rank(entry: Method) -> tuple[Any, ...]:
        return list(PROBLEMS).index(entry.problems[0]), entry.name != "auto", kinds.index(entry.kind), entry.name

    return tuple(sorted(_ENTRIES, key=rank))


def parse_method(text: str) -> tuple[str, dict[str, str]]:
    """`p1:solver=cbc:strengthen=false` is the method p1 with a solver and an option."""
    name, *settings = re.split("[:,]", text)
    known = dict.fromkeys(entry.name for entry in methods() if entry.kind != "bound")
    name = name.replace("_", "-")
    if name not in known:
        raise InputError(f"there is no method {name!r} that gives a schedule; {suggest(name, known)}")
    if any("=" not in setting for setting in settings):
        raise InputError(f"write a method's options as {name}:KEY=VALUE, not {text!r}")
    options = {key.strip().replace("-", "_"): value for key, _, value in (s.partition("=") for s in settings)}
    allowed = ["solver", *(option for entry in methods() if entry.name == name for option in entry.options)]
    for key in options.keys() - allowed:
        raise InputError(f"{name} has no option {key!r}; {suggest(key, allowed)}")
    return name, options


def model_builder(instance: Instance, name: str | None, options: Mapping[str, Any]) -> Callable[[], Any]:
    """Builds the model of that name, which is known to fit the instance and the options."""
    entry = find(name, instance) if name else None
    if entry is None or entry.build is None:
        models = ", ".join(other.name for other in methods(instance) if other.build) or "none"
        raise MethodError(f"only a model will do here; those that fit this instance: {models}")
    return partial(entry.build, instance, **entry.settled_options(options))
