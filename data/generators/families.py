"""Seeded generators for the instance families of Tellache (2017), Cheng et al. (1999) and Li (2005)."""

import inspect
from collections.abc import Callable
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.random import Generator

from shopbound.data import limits
from shopbound.data.errors import InputError, brief, suggest
from shopbound.data.generators.shop_mixes import with_side_constraints
from shopbound.data.instances.graph import ConflictGraph, empty_bits
from shopbound.data.instances.instance import Instance
from shopbound.data.instances.job_shop import JobShop
from shopbound.data.instances.orders import FlexibleOrders, Orders
from shopbound.data.instances.parallel_machines import ParallelMachines
from shopbound.data.instances.shops import Shop
from shopbound.data.instances.table_shops import FlowShop, OpenShop
from shopbound.data.numbers import Array


def _flow_shop(
    rng: Generator, jobs: int = 20, machines: int = 5, density: float = 0.5, low: int = 1, high: int = 50
) -> Instance:
    """Flow shop with G(n, density) conflicts (Tellache 2017, 3.8.2)."""
    return FlowShop(_uniform(rng, low, high, (jobs, machines)), _random_graph(rng, jobs, density))


def _open_shop(
    rng: Generator, jobs: int = 7, machines: int = 7, density: float = 0.5, low: int = 1, high: int = 99
) -> Instance:
    """Open shop with times as Taillard draws them and G(n, density) conflicts (Tellache 2017, 2.5)."""
    return OpenShop(_uniform(rng, low, high, (jobs, machines)), _random_graph(rng, jobs, density))


def _job_shop(
    rng: Generator,
    jobs: int = 10,
    machines: int = 5,
    density: float = 0.0,
    low: int = 1,
    high: int = 99,
    options: int = 1,
) -> Instance:
    """Job shop as Taillard draws it. With `options`, a step has up to that many machines, each with its own time."""

    def step(machine: int) -> dict[int, int]:
        others = rng.integers(machines, size=rng.integers(options)).tolist()
        return {choice: int(_uniform(rng, low, high, 1)[0]) for choice in (machine, *others)}

    routes = [[step(machine) for machine in rng.permutation(machines).tolist()] for _ in range(jobs)]
    return JobShop(routes, _random_graph(rng, jobs, density))


def _parallel_machines(
    rng: Generator,
    jobs: int = 20,
    machines: int = 3,
    kind: str = "identical",
    density: float = 0.0,
    low: int = 1,
    high: int = 99,
) -> Instance:
    """One stage. kind is identical, uniform with speeds of 1, 2 or 4, or unrelated."""
    kinds = ("identical", "uniform", "unrelated")
    if kind not in kinds:
        raise InputError(f"there is no kind of machines {brief(kind)}; {suggest(kind, kinds)}")
    if kind == "unrelated" and not low:
        raise InputError("on unrelated machines low must be at least 1")
    times = _uniform(rng, low, high, (jobs, machines) if kind == "unrelated" else jobs)
    speeds = 2 ** (rng.permutation(machines) % 3) if kind == "uniform" else None
    return ParallelMachines(times, _random_graph(rng, jobs, density), machines=machines, speeds=speeds)


def _unit(rng: Generator, jobs: int = 50, density: float = 0.9) -> Instance:
    """Two-machine flow shop with unit times and G(n, density) conflicts (Tellache 2017, 3.8.1)."""
    return FlowShop(np.ones((jobs, 2), dtype=np.int64), _random_graph(rng, jobs, density))


def _release(rng: Generator, jobs: int = 100, spread: float = 0.5) -> Instance:
    """Two-machine flow shop with release dates up to 101 * jobs * spread (Cheng et al. 1999, 5.1)."""
    return FlowShop(_uniform(rng, 1, 100, (jobs, 2)), release=_uniform(rng, 0, round(101 * jobs * spread), jobs))


def _orders(
    rng: Generator,
    jobs: int = 50,
    machines: int = 5,
    diversity: str = "all",
    weighted: bool = True,
    spread: float = 0.0,
) -> Instance:
    """Orders for total completion time (Li 2005, 4.5.1; unweighted, 2.5.3).

    diversity is two, all, ratio, balanced or random: Li's groups G1 to G5. A spread adds release dates up to that
    share of the mean machine load.
    """
    times = _order_times(rng, jobs, machines, diversity)
    weights = _uniform(rng, 1, 10, jobs) if weighted else None
    return Orders(times, weights=weights, release=_uniform(rng, 0, round(spread * times.sum() / machines), jobs))


def _late_orders(
    rng: Generator,
    jobs: int = 50,
    machines: int = 5,
    spread: float = 0.6,
    tightness: float = 0.6,
    weighted: bool = False,
) -> Instance:
    """Orders with due dates; spread and tightness are Li's delta 1 and delta 2 (Li 2005, 3.4)."""
    times = _order_times(rng, jobs, machines, "random")
    middle, radius = (1 - tightness) * times.sum() / machines, spread / 2 * times.sum() / machines
    due = np.maximum(_uniform(rng, round(middle - radius), round(middle + radius), jobs), 0)
    return Orders(times, due=due, weights=_uniform(rng, 1, 10, jobs) if weighted else None, objective="late-orders")


def _flexible(rng: Generator, jobs: int = 20, machines: int = 5, items: int = 10) -> Instance:
    """Orders of up to `items` items on identical machines (Li 2005, 5.4)."""
    return _flexible_orders(rng, jobs, items, [1] * machines, 100)


def _flexible_uniform(rng: Generator, jobs: int = 20, machines: int = 5, items: int = 10) -> Instance:
    """Orders of up to `items` items on machines with speeds from 1 to 50 (Li 2005, 6.4)."""
    return _flexible_orders(rng, jobs, items, _uniform(rng, 1, 50, machines), 200)


FAMILIES: dict[str, Callable[..., Instance]] = {
    "flow-shop": _flow_shop,
    "open-shop": _open_shop,
    "job-shop": _job_shop,
    "parallel-machines": _parallel_machines,
    "unit": _unit,
    "release": _release,
    "orders": _orders,
    "late-orders": _late_orders,
    "flexible-orders": _flexible,
    "uniform-orders": _flexible_uniform,
}


def family_parameters(family: str) -> dict[str, Any]:
    """A family's parameters with their defaults."""
    if family not in FAMILIES:
        raise InputError(f"there is no family {brief(family)}; {suggest(family, FAMILIES)}")
    parameters = list(inspect.signature(FAMILIES[family]).parameters.values())[1:]
    if family.endswith("-shop") or family == "parallel-machines":
        parameters += list(inspect.signature(with_side_constraints).parameters.values())[2:]
    return {parameter.name: parameter.default for parameter in parameters}


def parse_parameter(family: str, name: str, text: str) -> Any:
    """A parameter from the command line. Text that does not fit is passed on, for `generate` to refuse."""
    default = family_parameters(family).get(name, "")
    if isinstance(default, bool):
        return {"true": True, "false": False}.get(text.lower(), text)
    try:
        return int(text) if default is None else type(default)(text)
    except ValueError:
        return text


def generate(family: str, *, seed: int = 0, **parameters: float | str | bool) -> Instance:
    """A random instance of a published family. The same arguments give the same instance.

    Args:
        family: flow-shop, open-shop, job-shop, parallel-machines, unit, release, orders, late-orders,
            flexible-orders or uniform-orders.
        seed: Of the random draws.
        **parameters: Those that the command `generate` lists for the family.

    Returns:
        The instance.

    Examples:
        >>> len(sb.generate("job-shop", jobs=8, machines=3, families=2, objective="total-tardiness").jobs)
        8
    """
    defaults = family_parameters(family)
    for name, value in parameters.items():
        if name not in defaults:
            raise InputError(f"the family {family} has no parameter {name!r}; {suggest(name, defaults)}")
        _require_like(name, value, 0 if defaults[name] is None else defaults[name])
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"the seed must be a whole number from 0, not {brief(seed)}")
    values = defaults | parameters
    limits.require_size(values["jobs"], values.get("machines", 2))
    limits.require_size(values["jobs"], values.get("items", 1))
    rng, own = np.random.default_rng(seed), inspect.signature(FAMILIES[family]).parameters
    instance = FAMILIES[family](rng, **{name: value for name, value in values.items() if name in own})
    further = {name: value for name, value in parameters.items() if name not in own}
    return with_side_constraints(rng, instance, **further) if further and isinstance(instance, Shop) else instance


def _require_like(name: str, value: Any, default: Any) -> None:
    if isinstance(default, bool | str):
        if not isinstance(value, type(default)):
            raise InputError(f"{name} must be like {default!r}, not {brief(value)}")
        return
    whole = isinstance(default, int)
    least, most = int(whole and name != "low" and default > 0), 1 if name == "density" else 10**9 if whole else 1000
    if not isinstance(value, Integral if whole else Real) or not least <= float(value) <= most:
        kind = "a whole number" if whole else "a number"
        raise InputError(f"{name} must be {kind} from {least} to {most:,}, not {brief(value)}")


def _uniform(rng: Generator, low: int, high: int, shape: int | tuple[int, int]) -> Array:
    if low > high:
        raise InputError(f"low ({low}) is above high ({high})")
    return rng.integers(low, high, shape, endpoint=True)


def _random_graph(rng: Generator, size: int, density: float) -> ConflictGraph:
    """Erdős and Rényi's G(n, p). Only the rarer of edges and non-edges is drawn if they are few."""
    pairs, rare = size * (size - 1) // 2, min(density, 1 - density)
    if rare * pairs <= 2_000_000:
        drawn = rng.choice(pairs, rng.binomial(pairs, rare), replace=False)
        pairs_below = np.arange(size) * (np.arange(size) - 1) // 2
        high = np.searchsorted(pairs_below, drawn, side="right") - 1
        graph = ConflictGraph.from_pairs(size, np.column_stack((drawn - pairs_below[high], high)))
        return graph if rare == density else graph.complement()
    bits = empty_bits(size)
    octets = bits.view(np.uint8)
    for job in range(1, size):
        joined = rng.random(job) < density
        octets[job, : (job + 7) // 8] |= np.packbits(joined, bitorder="little")
        octets[:job, job >> 3] |= joined.view(np.uint8) << (job & 7)
    return ConflictGraph.from_bits(bits)


def _order_times(rng: Generator, jobs: int, machines: int, diversity: str) -> Array:
    kinds = ("two", "all", "ratio", "balanced", "random")
    if diversity not in kinds:
        raise InputError(f"there is no diversity {brief(diversity)}; {suggest(diversity, kinds)}")
    if diversity in ("ratio", "balanced"):
        # Li does not say how. A range of [a, 3a] keeps max <= 3 min, and [a, 2a] keeps max - min <= mean.
        least = _uniform(rng, 1, 100, (jobs, 1))
        most = np.minimum(100, least * (3 if diversity == "ratio" else 2))
        times: Array = rng.integers(least, most, (jobs, machines), endpoint=True)
        return times
    products = {"two": 2, "all": machines, "random": _uniform(rng, 1, machines, (jobs, 1))}[diversity]
    needed = rng.permuted(np.tile(np.arange(machines), (jobs, 1)), axis=1) < products
    times = _uniform(rng, 1, 100, (jobs, machines)) * needed
    return times


def _flexible_orders(rng: Generator, jobs: int, items: int, speeds: Any, high: int) -> Instance:
    times = [_uniform(rng, 1, high, int(count)) for count in _uniform(rng, 1, items, jobs)]
    return FlexibleOrders(times, speeds, weights=_uniform(rng, 1, high, jobs))
