"""The rules of changeovers: proofs on small shops, fresh shops beside plain CP-SAT, and a large moulding plant."""

import resource
from statistics import fmean

from common import THREADS, Benchmark
from families import FAMILIES
from families.changeovers import moulding_plant
from families.family import PLAIN_CP_SAT, Source

import shopbound as sb

SECONDS, PROOF_SECONDS, PLANT_SECONDS = 10, 30, 30


def plant(benchmark):
    """It comes first, so that the peak memory is its own."""
    shop = moulding_plant(2000, 40, f"plant draw {benchmark.draw}")
    result = sb.solve(shop, time_limit=PLANT_SECONDS, threads=THREADS)
    assert sb.check(shop, result) == result.objective
    first = next(seconds for seconds, objective, _ in result.history if objective is not None)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
    print(
        f"## {shop.description()}: {result.objective}, bound {result.bound}, {len(result.changeovers)} changeovers; "
        f"the first plan after {first:.1f} s, the last after {result.seconds:.1f} s; {megabytes} MB"
    )


def optima(_):
    seconds = []
    for name, make in FAMILIES["changeover-optima"].instances(Source()).items():
        result = sb.solve(make(), time_limit=PROOF_SECONDS, threads=THREADS)
        is_proven = result.status in ("optimal", "infeasible")
        assert result.objective == make.best or not is_proven, name
        seconds.append(result.seconds if is_proven else None)
    proofs = [own for own in seconds if own is not None]
    print(f"## {len(proofs)} of {len(seconds)} proven, in {sum(proofs):.0f} s together and at most {max(proofs):.1f} s")


def mixed(benchmark):
    """A lead is the peer's excess over our objective, as a share of the greater of the two."""
    leads, missing = [], {"ours": 0, "peer": 0}
    for name, make in FAMILIES["mixed-changeovers"].instances(Source(tag=f" draw {benchmark.draw}")).items():
        shop, limits = make(), {"time_limit": SECONDS, "threads": THREADS, "seed": 0}
        ours, peer = sb.solve(shop, **limits), PLAIN_CP_SAT.solve(shop, **limits)
        print(f"{name}, {shop.three_field_name}: {ours.objective} ({ours.bound}); peer {peer.objective}", flush=True)
        missing["ours"] += ours.objective is None
        missing["peer"] += peer.objective is None
        if peer.objective is not None and ours.objective is not None:
            assert ours.bound <= peer.objective, name
            leads.append((peer.objective - ours.objective) / max(abs(peer.objective), abs(ours.objective), 1))
    print(f"## Without a schedule: {missing}. Lead on the others: {fmean(leads):.1%}, at least {min(leads):.1%}")


if __name__ == "__main__":
    Benchmark(__doc__, plant, optima, mixed)
