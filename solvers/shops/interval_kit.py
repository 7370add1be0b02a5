"""The kit for a shop with a side constraint that only CP-SAT's model has. A new one starts here."""

from shopbound.data.instances.shops import Shop
from shopbound.models.scopes import INTERVAL_SHOP
from shopbound.solvers.engine import Run
from shopbound.solvers.shops.general_kit import cheap_bounds
from shopbound.solvers.steering.components import Kit, Turn, component


@component("cp-sat", "prove", INTERVAL_SHOP, is_tireless=True)
def cp_sat_on_all_threads(run: Run[Shop], turn: Turn) -> None:
    from shopbound.solvers.shops.general.intervals.proving import prove_by_intervals

    prove_by_intervals(run, turn.budget, run.threads)


CP_SAT_ALONE = Kit(
    name="a side constraint that only CP-SAT has",
    scope=INTERVAL_SHOP,
    opening=(cheap_bounds,),
    searches=(cp_sat_on_all_threads,),
    workers=lambda profile: 1,
)
