"""Bounds and proofs on whole families: those of one stage beside their published values, and fresh mixed shops."""

import resource
from statistics import fmean

from common import THREADS, Benchmark
from families import FAMILIES
from families.family import Source
from families.shops import ONE_STAGE

import shopbound as sb

SECONDS, PROOF_SECONDS = 10, 60


def _solved(name, make, seconds):
    """The instance, its result, and the best objective that is known. No claim may pass a published value."""
    instance = make()
    result = sb.solve(instance, time_limit=seconds, threads=THREADS)
    best = min(value for value in (getattr(make, "best", None), result.objective) if value is not None)
    assert result.bound <= best and result.objective >= (getattr(make, "lower", None) or result.bound), name
    print(f"{name}: {result.bound} by {result.bound_method}, to {result.objective}; {result.seconds} s", flush=True)
    return instance, result, best


def _share(bound, best):
    """A lateness may be negative."""
    return max(0, 1 - (best - bound) / abs(best)) if best else float(bound == 0)


def _print_memory():
    print(f"## Peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024} MB")


def one_stage(benchmark):
    """Every public instance, with its certificate."""
    for family in (family for family in ONE_STAGE if family.is_public):
        rows = []
        for name, make in family.instances(Source(benchmark.data)).items():
            instance, result, best = _solved(name, make, SECONDS)
            certified = sb.verify(instance, result.certificate)
            assert certified <= best, name
            rows.append((_share(result.bound, best), _share(certified, best), result.status == "optimal"))
        bounds, certificates, proofs = zip(*rows)
        print(
            f"## {family.name}: bound {fmean(bounds):.1%}, certified {fmean(certificates):.1%}, "
            f"{sum(proofs)} of {len(rows)} proven"
        )
    _print_memory()


def proofs(benchmark):
    for family in ("parallel-tardiness", "unrelated-makespan"):
        instances = FAMILIES[family].instances(Source(benchmark.data))
        results = [_solved(name, make, PROOF_SECONDS)[1] for name, make in instances.items()]
        print(f"## {family}: {sum(result.status == 'optimal' for result in results)} of {len(results)} proven")
    _print_memory()


def mixed(benchmark):
    shares = {}
    for name, make in FAMILIES["mixed"].instances(Source(tag=f" draw {benchmark.draw}")).items():
        instance, result, best = _solved(name, make, SECONDS)
        shares.setdefault(instance.objective, []).append(_share(result.bound, best))
    for objective, own in shares.items():
        print(f"## {objective}: {fmean(own):.1%}")
    print(f"## All: {fmean(share for own in shares.values() for share in own):.1%}")
    _print_memory()


if __name__ == "__main__":
    Benchmark(__doc__, one_stage, proofs, mixed)
