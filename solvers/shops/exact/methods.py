"""The polynomial cases of the two shops."""

from shopbound.data.instances.table_shops import TableShop
from shopbound.solvers.engine import Run, method
from shopbound.solvers.shops.bounds import combinatorial as bounds
from shopbound.solvers.shops.exact import polynomial, special_cases


@method("johnson", "exact", special_cases.JOHNSON, source="Johnson 1954", means="the best order on two machines")
def johnson(run: Run[TableShop]) -> None:
    """Johnson's rule, for two machines without conflicts, or three with a quick middle one."""
    run.prove_optimal(polynomial.johnson(run.instance), "johnson")


@method("lapt", "exact", special_cases.LAPT, source="Tellache 2017, 1.1.2")
def lapt(run: Run[TableShop]) -> None:
    """Longest alternate processing time first, for two machines without conflicts."""
    run.offer(polynomial.lapt(run.instance), "lapt")
    run.prove(bounds.load_bound(run.instance), "load")


@method("matching", "exact", special_cases.MATCHING, source="Tellache 2017, Theorems 2.9, 2.11, 2.13, 3.9")
def matching(run: Run[TableShop]) -> None:
    """Matchings, for very short times on two or three machines."""
    algorithm = polynomial.short_two_machines if len(run.instance.machines) == 2 else polynomial.unit_pairs
    run.prove_optimal(algorithm(run.instance), "matching")


@method("max-flow", "exact", special_cases.MAX_FLOW, source="Tellache 2017, Theorem 2.12")
def max_flow(run: Run[TableShop]) -> None:
    """A maximum flow, for the preemptive open shop on two machines."""
    run.prove_optimal(polynomial.preemptive_two_machines(run.instance), "max-flow")
