"""A Pyomo model that no builder of ours made: the shop in it, and the way from that shop back to its variables."""
