"""The kits of `auto` for orders on dedicated machines."""

from shopbound.solvers.orders.due_date_kits import LATE_ORDERS, MAX_LATENESS
from shopbound.solvers.orders.sum_kit import SUMS_OF_TIME

KITS = (MAX_LATENESS, LATE_ORDERS, SUMS_OF_TIME)
