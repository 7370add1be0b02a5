"""Tables as people save them give the same instance as a clean one."""

import csv
import datetime as dt
import random

import openpyxl
import oracles
import pandas as pd
import pytest
from samples import CLEAN, FORMS, FORMULA, ROWS, workbook

import shopbound as sb

SHOP = sb.FlowShop(
    [[6, 5.5], [0, 4], [1250, 3]], release=[0, 2, 0], jobs=["Tür", "B", "007"], machines=["saw", "paint"]
)
AWKWARD = [
    "=1+1",
    "<b>",
    "[red]",
    "$x^$",
    "007",
    "Tür 1",
    "-5",
    "total",
    "'quoted'",
    'a;b,"c"',
    " padded ",
    "due",
    "# 1",
    "two\nlines",
]


@pytest.mark.parametrize("form", FORMS)
def test_a_saved_form_equals_the_clean_file(form, file):
    assert sb.read(file(FORMS[form], "jobs.csv"), problem="flow-shop") == SHOP


def test_data_frames():
    frame = pd.DataFrame(ROWS[1:], columns=ROWS[0])
    with pytest.raises(sb.InputError, match="'release' would count as a machine"):
        sb.FlowShop(frame.set_index("job"))
    assert sb.read(frame, problem="flow-shop") == sb.read(frame.set_index("job"), problem="flow-shop") == SHOP


def test_what_was_left_out_is_reported(file):
    assert sb.read(file(FORMS["a column of remarks"]), problem="flow-shop").notes == (
        "column 'ask Sales' was not used",
    )
    assert sb.read(file(CLEAN), problem="flow-shop", ignore="PAINT").machines == ("saw",)


def test_a_long_table_finds_the_route_though_the_first_job_skips(file):
    text = "job,machine,time\nB,paint,4\nA,saw,6\nA,paint,5\n"
    assert sb.read(file(text), problem="flow-shop").machines == ("saw", "paint")


def test_flexible_orders_take_their_machines_from_a_flag_or_a_sheet(file):
    rows = [["order", "time", "weight"], ["A", 4, 2], ["B", 3, None], ["A", 1, None]]
    orders = sb.FlexibleOrders([[4, 1], [3]], [2, 1], weights=[2, 1], jobs=["A", "B"])
    assert sb.read(file(workbook(items=rows)), speeds=[2, 1]) == orders
    assert sb.read(file(workbook(items=rows)), machines=2) == orders.replace(speeds=[1, 1])
    book = workbook(items=rows, Machines=[["machine", "speed"], ["M1", 2], ["M2", 1]])
    assert sb.read(file(book), problem="flexible-orders") == orders


def test_dates_and_clock_times_convert_when_asked(file):
    rows = [["job", "oven", "due"], ["A", dt.time(1, 30), dt.datetime(2026, 3, 3, 8)]]
    for content in (workbook(jobs=rows), "job,oven,due\nA,1:30,2026-03-03 08:00\n"):
        orders = sb.read(file(content), problem="orders", origin="2026-03-02", unit="hours")
        assert (orders.times.tolist(), orders.due.tolist()) == ([[1.5]], [32])


@pytest.mark.parametrize(
    "content",
    [
        "Tür,007\n",
        "job,conflicts with\nTÜR,007\n",
        "Conflicts\n\nfirst;second;reason\n007;Tür;one crane\n",
        ",a,b\n0,Tür,007\n",
        "Tür 007\n",
        ",Tür,B,007\nTür,,,1\nB,,,\n007,1,,\n",
        "job;007;B;Tür\n007;0;0;x\nB;0;0;0\nTür;0;0;0\n",
        "Tür,B,007\n0,0,1\n0,0,0\n1,0,0\n",
        "0;0;1\n0;0;0\n1;0;0\n",
        '[["Tür", "007"]]',
        workbook(Sheet1=[["a", "b"], ["Tür", "007"]]),
    ],
)
def test_conflicts_in_a_second_file(content, file):
    shop = sb.read(file(CLEAN), problem="flow-shop", conflicts=file(content, "conflicts.csv"))
    assert list(shop.conflicts) == [(0, 2)]


def test_conflicts_in_a_second_sheet(file):
    shop = sb.read(file(workbook(Plan=ROWS, Conflicts=[["B", "Tür"]])), problem="open-shop")
    assert list(shop.conflicts) == [(0, 1)]


@pytest.mark.parametrize(
    "content, message",
    [
        ('job,saw\nA,"1,234"\n', "line 2, column 'saw': .*decimal="),
        ("job;saw\nA;1.234\n", "decimal="),
        ("job;saw\nA;1,5\nB;2.5\nC;1,234\n", "decimal="),
        ("job,saw\nA,02.03.2026\n", "is a date.*origin="),
        (workbook(jobs=[["job", "saw"], ["A", dt.date(2026, 5, 1)]]), "sheet 'jobs', row 2.*is a date"),
        ("job,saw\nA,1:30\n", "unit="),
        ("1,2\n3,4\n", "rows="),
        ("job,saw\nA,5\nB,5h\n", "line 3, column 'saw': '5h' is not a number"),
        ("job,saw,paint\nA,5,nan\n", "'nan' is not a number"),
        ("job,saw\nA,-5\n", "line 2, column 'saw': -5 is negative"),
        ("job,saw,paint\nA,5,1\nB,5\n", "line 3: the row has 2 cells"),
        ("job,saw\nA,1,5\n", "line 2: the row has 3 cells"),
        ("job,saw\nA,5\n,6\n", "line 3, column 'job': the name is missing"),
        ("job,saw\nA,5\nTotal,6\n", "not the sum"),
        ("job,saw\n", "no rows"),
        ("job,saw,after\nA,1,B\nB,1,A\n", "round in a circle"),
        ("job,machine,time\nA,saw,1\nA,saw,2\n", "line 3.*second row"),
        ("job,machine,time\nA,x,1\nA,y,1\nB,y,1\nB,x,1\n", "order of the route"),
        ("job,machine,time,release\nA,x,1,1\nA,y,1,2\n", "already has another release"),
        (FORMULA, "cell B2 holds a formula without a stored value"),
        (workbook(One=ROWS, Two=ROWS), "sheet="),
        (workbook(One=ROWS)[:900], "not a readable"),
    ],
)
def test_what_is_unclear_or_wrong_is_refused(content, message, file):
    with pytest.raises(sb.InputError, match=message):
        sb.read(file(content), problem="flow-shop")


@pytest.mark.parametrize("decimal, time", [("point", 1234), ("comma", 1.234)])
def test_a_flag_settles_the_decimal_mark(decimal, time, file):
    assert sb.read(file("job;saw\nA;1,234\n"), problem="flow-shop", decimal=decimal).times[0, 0] == time


def awkward_instance(seed):
    rng = random.Random(seed)
    instance = (oracles.random_shop, oracles.random_orders, oracles.random_flexible)[seed % 3](seed)
    changes = {"jobs": rng.sample(AWKWARD, len(instance.jobs)), "machines": rng.sample(AWKWARD, len(instance.machines))}
    if seed % 3 == 0:
        changes |= {
            "times": instance.times * 1.125,
            "resources": [rng.sample(AWKWARD, rng.choice([0, 0, 2])) for _ in instance.jobs],
        }
    return instance.replace(**changes)


@pytest.mark.parametrize(
    "suffix, layout", [(".json", "wide"), (".csv", "wide"), (".tsv", "long"), (".xlsx", "wide"), (".xlsx", "long")]
)
def test_instances_and_schedules_come_back_the_same(suffix, layout, seeds, tmp_path):
    path = tmp_path / f"file{suffix}"
    for seed in seeds(36):
        instance = awkward_instance(seed)
        sb.write(instance, path, layout=layout)
        again = sb.read(path, problem=instance.problem)
        if instance.problem == "orders":
            assert set(again.precedence) == set(instance.precedence)
            again = again.replace(precedence=instance.precedence)
        assert again == instance, seed
        if (result := sb.solve(instance, time_limit=0)).schedule is not None:
            sb.write(result, path)
            assert [row[:2] for row in sb.read_schedule(path)] == [row[:2] for row in result.schedule], seed
            assert sb.check(instance, sb.read_schedule(path)) == pytest.approx(result.objective, rel=1e-12)


def test_a_name_is_never_written_as_a_formula(tmp_path):
    shop = sb.FlowShop([[1]], jobs=["=1+1"], machines=["@x"])
    for name in ("shop.csv", "shop.xlsx"):
        sb.write(shop, tmp_path / name)
    cell = openpyxl.load_workbook(tmp_path / "shop.xlsx")["jobs"]["A2"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")
    assert list(csv.reader((tmp_path / "shop.csv").read_text().splitlines())) == [["job", "'@x"], ["'=1+1", "1"]]


@pytest.mark.parametrize("slip", ["PAINT", "paint.", "\uff50aint"])
def test_names_that_look_alike_are_reported(slip, file, cli):
    table = file(f"job,machine,time\nA,saw,6\nA,paint,2\nB,{slip},4\n", "jobs.csv")
    assert f"'paint' and {slip!r} look alike" in "".join(cli("solve", table, "--problem", "open-shop")[1:])


@pytest.mark.parametrize(
    "content",
    ["job,other\nTu\u0308r,B\n", "job,Tür,B,007,Total\nTür,0,1,0,1\nB,1,0,0,1\n007,0,0,0,0\nTotal,1,1,0,2\n"],
)
def test_conflicts_with_decomposed_letters_or_totals(content, file):
    shop = sb.read(file(CLEAN, "jobs.csv"), problem="flow-shop", conflicts=file(content, "conflicts.csv"))
    assert list(shop.conflicts) == [(0, 1)]


def test_a_bad_cell_in_a_conflict_matrix_is_named(file):
    matrix = file("job,Tür,B,007\nTür,0,maybe,0\nB,1,0,0\n007,0,0,0\n", "conflicts.csv")
    with pytest.raises(sb.InputError, match="line 2: 'maybe' is neither 1 nor 0"):
        sb.read(file(CLEAN, "jobs.csv"), problem="flow-shop", conflicts=matrix)


def test_a_job_named_like_a_header_is_a_job(file):
    shop = sb.read(file(",job,saw,paint\n0,Order,6,5\n1,B,2,4\n", "jobs.csv"), problem="flow-shop")
    assert (shop.jobs, shop.machines) == (("Order", "B"), ("saw", "paint"))
