"""Plants as their systems export them: for each table, a header and rows."""

import csv
from datetime import date, timedelta
from functools import partial

ONE_SHIFT, TWO_SHIFTS, LATE_SHIFT = "Mon-Fri 06:00-14:00", "Mon-Fri 06:00-22:00", "Mon-Sat 10:00-18:00"
ROUTING_HEADER = ("Part", "Op", "Work centre", "Setup (min)", "Run (min/pc)")


def write_tables(folder, tables):
    for name, rows in tables.items():
        with (folder / f"{name}.csv").open("w", newline="") as file:
            csv.writer(file).writerows(rows)


def _order_book(rng, orders, parts, days):
    rows = [("Order", "Part", "Qty", "Due", "Family")]
    for number in range(orders):
        part, due = rng.randrange(parts), date(2027, 3, 1) + timedelta(rng.randint(1, days))
        rows.append((f"W{number}", f"P{part}", rng.randint(5, 39), due, f"F{part}"))
    return rows


def _routings(rng, parts, centres, steps):
    rows = [ROUTING_HEADER]
    for part in range(parts):
        for step, centre in enumerate(rng.sample(centres, steps), 1):
            rows.append((f"P{part}", 10 * step, centre, rng.randint(10, 39), rng.randint(1, 4)))
    return rows


def crews_behind(crews, hours, rng):
    """6,000 orders of four steps on eight centres of two machines. The centres take these crews and hours in turn."""
    centres = [(f"Centre {k}", 2, hours[k % len(hours)], crews[k // 2 % len(crews)][0]) for k in range(8)]
    return {
        "orders": _order_book(rng, 6000, 200, days=199),
        "routings": _routings(rng, 200, [name for name, *_ in centres], steps=4),
        "centres": [("Work centre", "Machines", "Hours", "Crew"), *centres],
        "crews": [("Crew", "Size", "Hours"), *crews],
    }


def many_families(days, rng):
    """2,000 orders on 40 presses, with one matrix of setups between 500 families."""
    names = [f"F{part}" for part in range(500)]
    matrix = ([before, *(rng.randint(20, 89) * (before != after) for after in names)] for before in names)
    return {
        "orders": _order_book(rng, 2000, len(names), days),
        "routings": _routings(rng, len(names), ["Press"], steps=1),
        "centres": [("Work centre", "Machines", "Hours"), ("Press", 40, TWO_SHIFTS)],
        "setups": [("From", *names), *matrix],
    }


HARD_PLANTS = {
    "a crew years behind": partial(crews_behind, [("Machinists", 2, ONE_SHIFT)], [TWO_SHIFTS]),
    "two crews, and machines with their own hours": partial(
        crews_behind, [("Turners", 1, ONE_SHIFT), ("Fitters", 3, LATE_SHIFT)], [TWO_SHIFTS, "Mon-Sat 08:00-16:00"]
    ),
    "500 families": partial(many_families, 199),
    "500 families, all due within days": partial(many_families, 3),
}
