"""The kits of `auto` for shops. The first whose scope covers a shop is taken."""

from dataclasses import replace

from shopbound.solvers.shops.exact.components import tiny_table
from shopbound.solvers.shops.fast_paths.components import SPECIALISED_SEARCHES
from shopbound.solvers.shops.general_kit import ANY_SHOP
from shopbound.solvers.shops.interval_kit import CP_SAT_ALONE
from shopbound.solvers.shops.relaxing.components import without_light_rules
from shopbound.solvers.shops.table_kit import TABLE_SHOP, lists, sequences
from shopbound.solvers.steering.components import Kit
from shopbound.solvers.two_machines.release.kit import RELEASE_DATES, set_search
from shopbound.solvers.two_machines.unit.kit import UNIT_TIMES


def _among_shops(kit: Kit) -> Kit:
    return replace(kit, opening=(tiny_table, *kit.opening), fallback=ANY_SHOP)


_RELAXING = [search for search in (set_search, sequences, lists, *SPECIALISED_SEARCHES) if search.relaxes]
_GENERAL = replace(ANY_SHOP, opening=(*ANY_SHOP.opening, without_light_rules(_RELAXING)))

KITS = (_among_shops(UNIT_TIMES), _among_shops(RELEASE_DATES), TABLE_SHOP, _GENERAL, CP_SAT_ALONE)
