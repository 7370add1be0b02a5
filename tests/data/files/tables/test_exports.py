"""Files as people and their systems export them are read rightly, or refused with a flag; and never misread."""

import csv
import io
import json
import re
import shlex
from pathlib import Path

import pytest
from samples import workbook

import shopbound as sb

FOLDER = Path(__file__).parents[3] / "files" / "exports"
CASES = [json.loads(line) for line in (FOLDER / "expected.jsonl").read_text().splitlines()]
PLANT = {"problem": "job-shop", "objective": "total-tardiness", "origin": "2027-03-01", "unit": "minutes"}


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_each_kind_of_fault(case, cli, monkeypatch):
    monkeypatch.chdir(FOLDER)
    status, out, error = cli("solve", case["file"], *case["args"], "--json")
    if status == 2 and case["may_ask"]:
        flag = shlex.split(re.search(r"add (--\S+ (?:'[^']*'|\S+))", error)[1])
        status, out, error = cli("solve", case["file"], *case["args"], *flag, "--json")
    assert (status, json.loads(out)["objective"]) == (0, case["optimum"]), error


def test_the_plant_is_joined_and_keeps_its_labels(tmp_path):
    shop = sb.read(FOLDER / "plant.xlsx", **PLANT)
    result = sb.solve(shop)
    assert (result.status, result.objective) == ("optimal", 5150)
    labels = [(row["step"], row["part"]) for row in result.schedule.to_dicts() if row["job"] == "WO-501"]
    assert labels == [("10", "P-107"), ("20", "P-107"), ("40", "P-107")]
    for name in ("shop.json", "shop.xlsx"):
        sb.write(shop, tmp_path / name)
        again = sb.read(tmp_path / name)
        assert (again, again.labels) == (shop, shop.labels)
    for name in ("plan.json", "plan.xlsx", "plan.csv"):
        sb.write(result, tmp_path / name)
        assert sb.read_schedule(tmp_path / name).to_dicts() == result.schedule.to_dicts()


def test_inspect_accounts_for_every_column(cli):
    found = sb.inspect(FOLDER / "plant.xlsx", **PLANT)
    meanings = {(use.sheet, use.header): use.meaning for use in found.columns}
    assert len(meanings) == 17
    assert meanings["Routings", "Run (min/pc)"] == "piece time"
    assert found.first_job.startswith("job WO-501: [10] Saw 1 170 -> [20] Lathe 1 420 or Lathe 2 420")
    status, out, _ = cli("inspect", FOLDER / "per-piece.csv")
    assert status == 0
    assert "quantity" in out


# One shop in many layouts. Its jobs are due at 12, 9 and 20 where a file has dates.
ROUTES = [[("saw", 4), ("mill", 6), ("paint", 3)], [("mill", 5), ("saw", 2), ("paint", 4)], [("saw", 8), ("mill", 2)]]
STEPS = [(job, step, *own) for job, route in zip("ABC", ROUTES) for step, own in enumerate(route, 1)]
DUE = dict(zip("ABC", (12, 9, 20)))


def long(header, row, steps=STEPS):
    return [header.split(","), *(row(*step) for step in steps)]


def by_machine(steps):
    return sorted(steps, key=lambda step: step[2])


def wide(header, row):
    return [header.split(","), *(row(job, route) for job, route in zip("ABC", ROUTES))]


def padded(cells, width):
    return [*cells, *[None] * (width - len(cells))]


def dated(job):
    return f"2027-03-01 {DUE[job]:02}:00"


TARDY = "--objective total-tardiness"
DATES = f"{TARDY} --origin 2027-03-01 --unit hours"
LAYOUTS = {
    "an ERP's short headers": (
        "",
        long("Ord#,Oper,Wrk Cntr,Std Hrs", lambda j, s, m, t: [j, f"{10 * s:04}", m, t], by_machine(STEPS)),
    ),
    "German": (
        TARDY,
        long(
            "Auftragsnummer,Vorgangsnummer,Arbeitsplatz,Vorgabezeit,Liefertermin",
            lambda j, s, m, t: [j, 10 * s, m, t, DUE[j]],
            by_machine(STEPS),
        ),
    ),
    "Spanish": ("", long("Pedido,Operación,Máquina,Duración", lambda j, s, m, t: [j, s, m, t], by_machine(STEPS))),
    "a database's columns": (
        "",
        long(
            "id,job_id,task_index,resource_id,processing_time",
            lambda j, s, m, t: [STEPS.index((j, s, m, t)) + 1, j, s - 1, m, t],
            by_machine(STEPS),
        ),
    ),
    "camel case with dates": (
        DATES,
        long("orderId,sequenceNo,machineName,durationHours,dueDate", lambda j, s, m, t: [j, s, m, t, dated(j)]),
    ),
    "the job only in its first row": (
        "",
        long("Batch,Process step,Equipment,Hours", lambda j, s, m, t: [j if s == 1 else None, f"Step {s}", m, t]),
    ),
    "changeover and cycle time": (
        "",
        long("MO,Seq,Resource,Changeover,Cycle time,Lot size", lambda j, s, m, t: [j, s, m, 1, (t - 1) / 4, 4]),
    ),
    "pieces an hour": (
        "--unit hours",
        long("Job,Op,Machine,Order qty,Pcs/hr", lambda j, s, m, t: [j, s, m, 120, 120 / t]),
    ),
    "hours for a hundred": (
        "",
        long("Shop order,Operation,Work center,Quantity,Hours per 100", lambda j, s, m, t: [j, s, m, 200, t / 2]),
    ),
    "a description and a cost": (
        "",
        long(
            "WO,Op No,Op description,Machine,Est. time,Hourly rate,Operator",
            lambda j, s, m, t: [j, s, f"{m} it", m, t, 65, "day shift"],
        ),
    ),
    "operations named O11": (
        "",
        long(
            "Operation,Job,Machine,Time", lambda j, s, m, t: [f"O{'ABC'.index(j) + 1}{s}", j, m, t], by_machine(STEPS)
        ),
    ),
    "first and second machine": (
        "",
        wide(
            "Order,1st machine,1st time,2nd machine,2nd time,3rd machine,3rd time",
            lambda job, route: padded([job, *(cell for step in route for cell in step)], 7),
        ),
    ),
    "a cell for each step": (
        "",
        wide("Job,Op 1,Op 2,Op 3", lambda job, route: padded([job, *(f"{m} ({t})" for m, t in route)], 4)),
    ),
    "a route with colons": (
        TARDY,
        wide("Product,Routing,Due", lambda job, route: [job, "; ".join(f"{m}:{t}" for m, t in route), DUE[job]]),
    ),
    "a route beside a column for each machine": (
        "",
        wide(
            "Job,Sequence,saw,mill,paint",
            lambda job, route: [job, "-".join(m for m, _ in route), *map(dict(route).get, ("saw", "mill", "paint"))],
        ),
    ),
    "lists as Python prints them": (
        "",
        wide("job,machines,durations", lambda job, route: [job, *(str(list(own)) for own in zip(*route))]),
    ),
    "all machines, then all times": (
        "",
        wide(
            "Job,M1,M2,M3,P1,P2,P3",
            lambda job, route: [job, *(cell for own in zip(*route) for cell in padded(own, 3))],
        ),
    ),
    "orders and a bill of operations": (
        DATES,
        {
            "Demand": [["Sales order", "Article", "Pieces", "Ship by"], *([j, f"X{j}", 2, dated(j)] for j in "ABC")],
            "BOO": long("Article,Pos,Station,Hours each", lambda j, s, m, t: [f"X{j}", s, m, t / 2], by_machine(STEPS)),
        },
    ),
    "a cover sheet and a list of machines": (
        TARDY,
        {
            "Read me": [["Exported on Monday"], ["Times are in hours"]],
            "Resources": [["Machine", "Location"], ["saw", "hall 1"], ["mill", "hall 1"], ["paint", "hall 2"]],
            "Tasks": long("Job,Task no,Machine,Duration", lambda j, s, m, t: [j, s, m, t], by_machine(STEPS)),
            "Jobs": [["Job", "Customer", "Due"], *([j, "a dealer", DUE[j]] for j in "ABC")],
        },
    ),
    "subtotals under each order": (
        "",
        [
            ["Order", "Op", "Machine", "Hours"],
            *(
                row
                for job, route in zip("ABC", ROUTES)
                for row in (
                    *([job, s, m, t] for s, (m, t) in enumerate(route, 1)),
                    [f"Total {job}", None, None, sum(t for _, t in route)],
                )
            ),
        ],
    ),
}


def in_capitals(rows):
    return [[cell.upper() if isinstance(cell, str) else cell for cell in row] for row in rows]


def with_other_dates(rows):
    date = re.compile(r"2027-03-01")
    return [[date.sub("1 Mar 2027", cell) if isinstance(cell, str) else cell for cell in row] for row in rows]


DRESSES = {
    "plain": (list, ","),
    "semicolons": (list, ";"),
    "tabs": (list, "\t"),
    "capitals": (in_capitals, ","),
    "other dates": (with_other_dates, ","),
    "empty rows": (lambda rows: [rows[0], *(own for row in rows[1:] for own in ([None] * len(row), row))], ","),
    "a title": (lambda rows: [padded(["Week 9 plan"], len(rows[0])), [], *rows], ","),
}


@pytest.mark.parametrize("dress", DRESSES)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_one_shop_in_many_layouts(layout, dress, cli, file, tmp_path):
    (flags, content), (change, separator) = LAYOUTS[layout], DRESSES[dress]
    if isinstance(content, dict):
        path = file(workbook(**{name: change(rows) for name, rows in content.items()}), "export.xlsx")
    else:
        csv.writer(text := io.StringIO(), delimiter=separator).writerows(change(content))
        path = file(text.getvalue(), "export.csv")
    status, _, error = cli("convert", path, "--problem", "job-shop", *flags.split(), "--out", tmp_path / "shop.json")
    assert status == 0, error
    shop = sb.read(tmp_path / "shop.json")
    routes = {
        job: [(m.lower(), t) for step in own for m, t in step.items()] for job, own in zip(shop.jobs, shop.routes)
    }
    assert routes == dict(zip("ABC", ROUTES))
    assert TARDY not in flags or dict(zip(shop.jobs, shop.due)) == DUE


ORDERS = "Order,Part,Qty,Due,Priority\nW1,P1,2,9,1\nW2,P2,1,9,3\n"
ROUTINGS = "Part,Op,Work centre,Setup,Time per piece\nP1,10,Saw,1,2\nP1,20,Oven,0,1\nP2,10,Saw,1,1\n"
CENTRES = "Work centre,Machines\nSaw,2\nOven,unlimited\n"


def plant(file, orders=ORDERS, routings=ROUTINGS, **arguments):
    return sb.read([file(orders, "a.csv"), file(routings, "b.csv"), file(CENTRES, "c.csv")], **arguments)


def test_separate_files_are_told_by_their_columns(file):
    shop = plant(file, objective="total-tardiness", assume=["priority-1-first"])
    assert shop.routes == (({"Saw 1": 5, "Saw 2": 5}, {"Oven W1": 2}), ({"Saw 1": 2, "Saw 2": 2},))
    assert shop.weights.tolist() == [3, 1]
    added = plant(file, add=file("Order,Part,Qty\nW3,P1,3\n", "d.csv"))
    assert added.routes[2] == ({"Saw 1": 7, "Saw 2": 7}, {"Oven W3": 3})


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"objective": "total-tardiness"}, "is 1 the first or the last.*assume='priority-1-first'"),
        ({"routings": ROUTINGS + "P2,20,Saw,#REF!,1\n"}, "b, line 5, column 'Setup'"),
        ({"orders": ORDERS + "W3,P1,some,9,1\n"}, "a, line 4, column 'Qty'"),
        ({"orders": ORDERS + "W3,P1\n"}, "a, line 4: the row has 2 cells"),
        ({"orders": ORDERS + "W3,P9,1,9,1\n"}, "a, line 4.*the part 'P9' has no routing"),
        ({"routings": ROUTINGS + "P2,20,Owen,0,1\n"}, "b, line 5.*there is no work centre 'Owen'"),
    ],
)
def test_what_does_not_join_is_named_with_its_place(arguments, message, file):
    with pytest.raises(sb.InputError, match=message):
        plant(file, **arguments)


def test_orders_are_added_to_a_plant_that_was_converted(file, tmp_path):
    whole = sb.read(FOLDER / "plant.xlsx", **PLANT)
    sb.write(whole, tmp_path / "week.xlsx")
    enquiry = file("Order,Op,Work centre,Hours,Due\nQ,10,Lathe,2,2027-03-02\nQ,20,Plating,1,\n", "enquiry.csv")
    joined, converted = (
        sb.read(FOLDER / "plant.xlsx", **PLANT, add=enquiry),
        sb.read(tmp_path / "week.xlsx", add=enquiry),
    )
    assert joined.routes[-1] == ({"Lathe 1": 120, "Lathe 2": 120}, {"Plating Q": 60})
    assert (converted.due[-1], converted.needs[-1], converted) == (1920, joined.needs[-1], joined)
