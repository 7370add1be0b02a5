"""The bounds of orders that a certificate can prove. Each yields ever better proofs."""

from collections.abc import Iterator

from shopbound.data import Orders
from shopbound.solvers.engine import Budget, Run
from shopbound.solvers.engine.run import Proof
from shopbound.solvers.steering.components import Witnesses


def _queues(run: Run[Orders], budget: Budget) -> Iterator[Proof]:
    from shopbound.solvers.orders.completion.relaxations import split_weights

    return (proof for proof, _ in split_weights(run.instance, budget))


def _prices(run: Run[Orders], budget: Budget) -> Iterator[Proof]:
    from shopbound.solvers.orders.completion.prices import price_stages

    if not run.instance.preemptive:
        yield from (prices.proof for prices in price_stages(run.instance, budget))


QUEUES = Witnesses(("queues",), _queues)
PRICES = Witnesses(("prices",), _prices)
