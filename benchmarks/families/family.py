"""What a family is, and which of its instances a run takes.

Families use only released names, so that an earlier commit can run them too.
"""

import random
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import shopbound as sb

# About how far two timed runs on one instance lie apart, as a share of its objective or bound. Sums with due dates and
# shops with tight side constraints are the rough ones.
STEADY, ROUGH = 0.005, 0.03


class Source(NamedTuple):
    """`data` is the folder of public instances. A generated instance's name ends in `tag`, and gives its seed."""

    data: Path | None = None
    tag: str = ""


@dataclass(frozen=True)
class Known:
    """Makes an instance for which a schedule of value `best` exists, and none below `lower`."""

    make: Callable[[], sb.Instance]
    best: float | None
    lower: float | None = None

    def __call__(self):
        return self.make()


class Peer(NamedTuple):
    """Another solver. `solve` takes an instance and the limits, as `sb.solve` does."""

    name: str
    solve: Callable[..., sb.Result]


# The peers' libraries are imported only when they run, since they would count in our peak memory.
def _plain_cp_sat(instance, **limits):
    import general_peers
    import peers

    is_plain = instance.objective == "makespan" and {"conflicts", "release"}.issuperset(instance.side_constraints)
    is_a_source_problem = instance.problem.endswith("orders") or (is_plain and not instance.is_one_of(["job-shop"]))
    return (peers if is_a_source_problem else general_peers).plain_cp_sat(instance, **limits)


def _pyjobshop(instance, **limits):
    import general_peers

    return general_peers.pyjobshop(instance, **limits)


PLAIN_CP_SAT, PYJOBSHOP = Peer("plain CP-SAT", _plain_cp_sat), Peer("PyJobShop", _pyjobshop)


@dataclass(frozen=True)
class Family:
    """
    Attributes:
        instances: From a `Source` to all of them: by name, a function that makes each. The smaller ones come first.
        sample: How many of them an ordinary run takes; None for all.
        fresh: How many more it draws anew each time.
        is_public: Whether it needs the folder of public instances.
        solve: Takes an instance and the limits, as `sb.solve` does.
        peers: The other solvers that can state it.
    """

    name: str
    about: str
    instances: Callable[[Source], dict[str, Callable[[], sb.Instance]]]
    sample: int | None
    fresh: int = 0
    seconds: float = 10
    noise: float = STEADY
    is_public: bool = False
    solve: Callable[..., sb.Result] = lambda instance, **limits: sb.solve(instance, **limits)
    peers: tuple[Peer, ...] = ()

    def fixed(self, data, is_full=False):
        return spread_sample(self.instances(Source(data)), None if is_full else self.sample, self.name)

    def drawn(self, data, draw):
        """The same number `draw` gives the same instances."""
        if not self.fresh:
            return {}
        return spread_sample(self.instances(Source(data, f" draw {draw}")), self.fresh, f"{self.name} {draw}")


def spread_sample(instances, count, seed):
    """One from each of `count` stretches. Taking every k-th would hit the same corner of a grid each time."""
    if count is None or count >= len(instances):
        return instances
    names, rng = list(instances), random.Random(seed)
    edges = (len(names) * stretch // count for stretch in range(count + 1))
    return {name: instances[name] for name in (rng.choice(names[first:last]) for first, last in pairwise(edges))}
