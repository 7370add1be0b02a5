"""Every family of instances that the scoreboard runs, by the heading under which the manual lists it."""

from families import changes, orders, shops, two_machines

SECTIONS = {
    "job shops": shops.JOB_SHOPS,
    "flow and open shops": shops.FLOW_AND_OPEN_SHOPS,
    "side constraints": shops.CONSTRAINED_SHOPS,
    "changeovers": shops.CHANGEOVERS,
    "one stage": shops.ONE_STAGE,
    "large shops": shops.LARGE_SHOPS,
    "two machines": two_machines.FAMILIES,
    "orders": orders.ON_DEDICATED_MACHINES,
    "flexible orders": orders.ON_FLEXIBLE_MACHINES,
    "changes": changes.FAMILIES,
}
FAMILIES = {family.name: family for section in SECTIONS.values() for family in section}
