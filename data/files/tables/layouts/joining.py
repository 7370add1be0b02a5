"""Several tables as one instance: orders, their routings, work centres, crews and holidays."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np

from shopbound.data.calendars.calendar import Calendar, with_flags
from shopbound.data.errors import InputError, counted
from shopbound.data.files.tables.jobs import per_job
from shopbound.data.files.tables.layouts.centres import Centre, put_on_machines, read_centres, read_crews, read_holidays
from shopbound.data.files.tables.layouts.durations import take_priorities
from shopbound.data.files.tables.layouts.forms import lists_operations, operation_arguments, parent_pairs
from shopbound.data.files.tables.layouts.guessing import (
    ask,
    columns_like,
    doubt_machine_columns,
    guess_job_columns,
    is_filled_with_numbers,
    part_joined_words,
)
from shopbound.data.files.tables.layouts.roles import Roles, names_in, probe
from shopbound.data.files.tables.sheets import Sheet
from shopbound.data.files.tables.table import Table, as_text
from shopbound.data.files.tables.values import TableOptions
from shopbound.data.files.tables.wide import wide_arguments
from shopbound.data.files.tables.words import is_like_a_code, likeness_key, says_only_total, says_total
from shopbound.data.wording import option


class Joined:
    """`arguments` are for the instance, and `options` have the plant's calendar."""

    def __init__(self, roles: Roles, problem: str | None, options: TableOptions, notes: list[str]) -> None:
        self._roles, self.options, self._notes = roles, options, notes
        self.arguments: dict[str, Any] = {}
        self.problem = problem or ("job-shop" if roles.centres or roles.part is not None else None)
        self._centres: dict[str, Centre] = {}
        self._centre_of: dict[str, Centre] = {}
        self._read_plant()
        operations = self._table(roles.operations)
        is_long = lists_operations(operations, self.problem)
        orders = self._orders(operations, is_long) if roles.orders else None
        if is_long:
            on_machines = self._put_on_machines if self._centres else None
            self.arguments |= operation_arguments(operations, self.problem, roles.part is not None, on_machines)
        else:
            doubt_machine_columns(operations)
            self.arguments |= wide_arguments(operations, self.problem)
        operations.report_unused()
        self.unit = operations.unit
        if orders is not None:
            self._read_orders(*orders, operations)
        if self._centres:
            self._name_machines()

    def _table(self, sheet: Sheet) -> Table:
        table = Table(sheet, self.options, self._notes, is_one_of_several=True)
        part_joined_words(table)
        return table

    def _read_plant(self) -> None:
        """The calendar has to be known before any date is read."""
        roles, options, flags = self._roles, self.options, dict[str, Any]()
        if roles.crews:
            self.arguments["capacities"], flags["crews"] = read_crews(self._table(roles.crews[0]), roles.crews[1])
        if roles.centres:
            if self.problem not in ("job-shop", "parallel-machines"):
                raise InputError(
                    f"sheet {roles.centres[0].name!r} has work centres; "
                    f"add {option('problem', 'job-shop')}, or {option('ignore_sheets')}"
                )
            crews = [*self.arguments.get("capacities", ()), *options.pools]
            self._centres = read_centres(self._table(roles.centres[0]), roles.centres[1], crews)
            flags["machines"] = {centre.name: centre.hours for centre in self._centres.values() if centre.hours}
        flags["closed"] = [day for sheet, dates in roles.holidays for day in read_holidays(self._table(sheet), dates)]
        if any(flags.values()):
            if options.calendar is None or options.calendar.origin is None:
                raise InputError(
                    "the plant has hours or holidays, which need a calendar; "
                    f"add {option('origin', 'DATE')} and {option('unit', 'minutes')}"
                )
            stated = {key: value for key, value in flags.items() if value}
            self.options = replace(options, calendar=with_flags(stated, options.calendar.to_dict()))

    def _orders(self, operations: Table, is_long: bool) -> tuple[Table, list[str]]:
        """Gives each order its operations, with its quantity."""
        assert self._roles.orders is not None and self._roles.key is not None
        (sheet, job), key, part = self._roles.orders, self._roles.key, self._roles.part
        orders = self._table(sheet)
        keys = operations.groups_filled_down(key)
        routed = _routed(operations, keys)
        orders.drop_totals(_totals_of_orders(orders, job, part, routed), job)
        names, seen = orders.names(job), set[str]()
        for row, name in enumerate(names):
            if likeness_key(name) in seen:
                raise orders.error(row, job, f"the order {name!r} stands twice")
            seen.add(likeness_key(name))
        wanted = names if part is None else orders.names(part)
        operations.listed_names = seen | set(map(likeness_key, wanted))
        rows_of = defaultdict[str, list[int]](list)
        for row, name in enumerate(map(likeness_key, keys)):
            rows_of[name] += [row] if name in routed or name in operations.listed_names else []
        for row, name in enumerate(wanted):
            if not rows_of.get(likeness_key(name)):
                problem = (
                    f"the order {name!r} has no operations" if part is None else f"the part {name!r} has no routing"
                )
                raise orders.error(row, job if part is None else part, problem)
        idle = [rows for name, rows in rows_of.items() if rows and name not in seen] if part is None else []
        for rows in idle:
            raise operations.error(rows[0], key, f"sheet {sheet.name!r} has no such order")
        if part is not None and (spare := sum(map(bool, rows_of.values())) - len(set(map(likeness_key, wanted)))):
            self._notes.append(f"the routings of {counted(spare, 'part')} that no order needs were not used")
        pairs = [(order, row) for order, name in enumerate(wanted) for row in rows_of[likeness_key(name)]]
        operations.select([row for _, row in pairs])
        operations.meanings = [None if word == "job" else word for word in operations.meanings]
        operations.use(key, "job" if part is None else "part")
        operations.add_column("job", [orders.columns[job][order] for order, _ in pairs])
        self._pass_quantity(orders, operations, [order for order, _ in pairs], is_long)
        orders.use(job, "job")
        label = part if part is not None else next(iter(columns_like(orders, "part", "item")), None)
        if label is not None and self.problem == "job-shop" and is_long:
            orders.use(label, "part")
            operations.add_column("part", [orders.columns[label][order] for order, _ in pairs])
        orders.use(part, "part")
        return orders, names

    def _pass_quantity(self, orders: Table, operations: Table, owners: list[int], is_long: bool) -> None:
        found = [column for column in columns_like(orders, "quantity") if is_filled_with_numbers(orders, column)]
        is_per_piece = operations.has("piece_time") or operations.has("rate")
        if not found or not (is_per_piece or self._roles.part is not None):
            return
        if len(found) > 1:
            raise InputError(f"which is the quantity? Add {' or '.join(orders.flag(c, 'quantity') for c in found)}")
        if not is_long:
            raise ask(orders, found[0], "counts only if the routings have a row for each operation")
        for column in columns_like(operations, "quantity"):
            raise ask(operations, column, "and the orders both give a quantity")
        quantities = orders.numbers(found, "number")[:, 0]
        for row in np.flatnonzero(np.isnan(quantities)):
            raise orders.error(row, found[0], "the quantity is missing")
        orders.use(found[0], "quantity")
        operations.add_column("quantity", quantities[owners].tolist())

    def _read_orders(self, orders: Table, names: list[str], operations: Table) -> None:
        arguments = self.arguments
        if orders.options.calendar is None and operations.unit:
            orders.options = replace(orders.options, calendar=Calendar(unit=operations.unit))
        guess_job_columns(orders)
        take_priorities(orders, must_ask=True)
        parents = parent_pairs(orders, names, names)
        work = sum(min(step.values()) for route in arguments.get("routes", ()) for step in route)
        stated = per_job(orders, names, np.arange(len(names)), work or np.sum(arguments.get("times", 0)))
        pairs = [*arguments.pop("precedence", ()), *stated.pop("precedence", ()), *parents]
        for name in (name for name, value in stated.items() if value is not None and arguments.get(name) is not None):
            raise InputError(
                f"both the orders and their operations give the {name}; leave one column out with {option('ignore')}"
            )
        arguments |= {name: value for name, value in stated.items() if value is not None} | {
            "precedence": pairs or None
        }
        orders.report_unused()

    def _put_on_machines(self, table: Table) -> None:
        self._centre_of = put_on_machines(table, self._centres)

    def _name_machines(self) -> None:
        """Each has its centre's hours. A centre that no step visits still says when the plant is open."""
        place = {key: number for number, key in enumerate(self._centres)}
        machines = sorted(self._centre_of, key=lambda machine: place[likeness_key(self._centre_of[machine].name)])
        visited = {centre.name for centre in self._centre_of.values()}
        for centre in (centre for centre in self._centres.values() if centre.name not in visited):
            machines.append(centre.name)
            self._centre_of[centre.name] = centre
        labels = self.arguments.get("labels") or {}
        self.arguments |= {
            "machines": machines,
            "labels": labels | {"centres": {m: self._centre_of[m].name for m in machines}},
        }
        if calendar := self.options.calendar:
            stated = dict(calendar.machines)
            hours = {m: stated.get(m) or stated.get(self._centre_of[m].name) for m in machines}
            unknown = {
                name: own for name, own in stated.items() if name not in hours and likeness_key(name) not in place
            }
            own_hours = {machine: own for machine, own in hours.items() if own} | unknown
            settings: dict[str, Any] = calendar.to_dict() | {"machines": own_hours}
            self.options = replace(self.options, calendar=Calendar(**settings))


def _routed(operations: Table, keys: list[str]) -> set[str]:
    """The orders or parts that have operations. One that is called a total needs a machine, or more to its name."""
    has_machines = operations.has("machine")
    places = operations.columns[operations.meanings.index("machine")] if has_machines else [None] * len(keys)

    def is_total(name: str, place: Any) -> bool:
        return says_total(name) and (place is None or says_total(place)) and (has_machines or says_only_total(name))

    return {likeness_key(name) for name, place in set(zip(keys, places)) if not is_total(name, place)}


def _totals_of_orders(orders: Table, job: int, part: int | None, routed: set[str]) -> list[int]:
    """The rows that are called totals, and name nothing that could be made."""
    labels, keys = orders.columns[: job + 1], orders.columns[job if part is None else part]
    words = {cell for cells in labels for cell in set(cells) if says_total(cell) and not is_like_a_code(cell)}

    def is_total(row: int) -> bool:
        if not any(cells[row] in words for cells in labels):
            return False
        # A part or an order of another name is an error if it has no routing, and never a total.
        return keys[row] is None or (says_total(keys[row]) and likeness_key(as_text(keys[row])) not in routed)

    return list(filter(is_total, range(len(orders)))) if len(orders) > 1 else []


def with_route_sheet(sheets: list[Sheet], options: TableOptions, notes: list[str]) -> Sheet | None:
    """One sheet has each step's time, and another of the same shape its machine. They become pairs of columns."""
    tables = [(sheet, table) for sheet in sheets if (table := probe(sheet, options)) and len(table.columns) > 2]
    for (first, one), (second, two) in ((a, b) for at, a in enumerate(tables) for b in tables[at + 1 :]):
        if (len(one), len(one.columns)) != (len(two), len(two.columns)) or names_in(one, 0) != names_in(two, 0):
            continue
        kinds = [_lists_machines(table) for table in (one, two)]
        if all(kinds):
            kinds = [
                any(word in sheet.name.casefold() for word in ("mach", "masch", "rout", "order", "seq"))
                for sheet in (first, second)
            ]
            if kinds[0] == kinds[1]:
                raise InputError(
                    f"are the routes in {first.name!r} or in {second.name!r}? "
                    f"Rename it 'routes', or add {option('sheet', 'NAME')}"
                )
        if not any(kinds):
            continue
        (routes, machines), (timed, times) = (
            ((first, one), (second, two)) if kinds[0] else ((second, two), (first, one))
        )
        for sheet in (routes, timed):
            sheet.shown(options)
        row_of = {likeness_key(name): row for row, name in enumerate(machines.names(0))}
        units = [f" ({unit})" if unit else "" for unit in times.units]
        header = [
            "job",
            *(
                word
                for step in range(1, len(times.columns))
                for word in (f"machine {step}", f"time {step}{units[step]}")
            ),
        ]
        rows = [(0, header)]
        for row, name in enumerate(times.names(0)):
            steps = zip(machines.columns[1:], times.columns[1:])
            cells = (cell for on, lasts in steps for cell in (on[row_of[likeness_key(name)]], lasts[row]))
            rows.append((times.row_numbers[row], [times.columns[0][row], *cells]))
        notes.append(f"sheet {routes.name!r} has each step's machine, and sheet {timed.name!r} its time")
        sheets[:] = [sheet for sheet in sheets if sheet is not routes and sheet is not timed]
        return Sheet(timed.name, rows)
    return None


def _lists_machines(table: Table) -> bool:
    """Names, or in each row the numbers of distinct machines."""
    if all(table.is_text(column) for column in range(1, len(table.columns))):
        return True
    rows = [[as_text(cell) for cell in row if cell is not None] for row in zip(*table.columns[1:])]
    numbers = {str(number) for number in range(len(table.columns))}
    return all(numbers.issuperset(row) and len(set(row)) == len(row) for row in rows)
