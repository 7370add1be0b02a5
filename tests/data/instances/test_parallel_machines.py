"""`ParallelMachines` in Python, in files and on the command line, and the three-field names."""

import itertools
import json
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

import shopbound as sb

SHOPS = {
    "one": sb.ParallelMachines([4, 7, 3], machines=1, release=[0, 2, 5]),
    "identical": sb.ParallelMachines([4, 7, 0], machines=["a", "b"], due=[5, 9, 4], objective="total-tardiness"),
    "uniform": sb.ParallelMachines([4, 7, 3], speeds=[0.7, 3], weights=[1, 2, 3], objective="total-completion"),
    "unrelated": sb.ParallelMachines([[4, 6], [7, None], [3, 3]], conflicts=[(0, 2)]),
    "eligible": sb.ParallelMachines([4, [None, 7.5], 3], speeds=[2, 1], needs={"crew": 1}, capacities={"crew": 1}),
}


@pytest.mark.parametrize(
    ("instance", "name"),
    [
        (SHOPS["one"], "1|r_j|C_max"),
        (SHOPS["identical"], "P2||ΣT_j"),
        (SHOPS["uniform"], "Q2||Σw_jC_j"),
        (SHOPS["unrelated"], "R2|ConfG|C_max"),
        (SHOPS["eligible"], "Q2|M_j,res|C_max"),
        (sb.JobShop([[{"a": 2, "b": 2}], [{"a": 1, "b": 1}]], precedence=[(0, 1)]), "P2|prec|C_max"),
        (sb.JobShop([[("a", 2), {"a": 1, "b": 2}]], due=1, objective="2*max-lateness+makespan"), "FJ2||C_max+2L_max"),
        (sb.FlowShop([[1, 2], [3, 4]], max_wait=0), "F2|prmu,nwt|C_max"),
        (sb.OpenShop([[1, 2], [3, 4]], preemptive=True), "O2|pmtn|C_max"),
        (sb.Orders([[1], [3]], weights=[1, 2]), "1||Σw_jC_j"),
        (sb.Orders([[1, 2], [3, 4]]), "PD2||ΣC_j"),
        (sb.FlexibleOrders([[1, 2], [3]], [1, 2]), "QF2||ΣC_j"),
    ],
)
def test_the_three_field_name_goes_by_the_structure(instance, name):
    assert instance.three_field_name == name


@pytest.mark.parametrize("shop", SHOPS.values(), ids=SHOPS)
@pytest.mark.parametrize("suffix", ["json", "csv", "xlsx"])
@pytest.mark.parametrize("layout", ["wide", "long"])
def test_files_keep_it(shop, suffix, layout, tmp_path):
    sb.write(shop, path := tmp_path / f"shop.{suffix}", layout=layout)
    assert sb.read(path) == shop == shop.replace()


def test_times_over_speeds_are_exact():
    work, speeds = [4, 7, 3, 5], [Fraction(7, 10), Fraction(3), Fraction(11, 10)]
    shop = sb.ParallelMachines(work, speeds=list(map(float, speeds)))
    loads = (
        max(sum(time for time, own in zip(work, chosen) if own == k) / speed for k, speed in enumerate(speeds))
        for chosen in itertools.product(range(3), repeat=4)
    )
    result = sb.solve(shop)
    assert (result.status, result.objective) == ("optimal", float(min(loads)))
    assert sb.verify(shop, result.certificate) <= result.objective
    assert sb.replan(shop, result, 1.5).objective == result.objective


def test_other_problems_still_refuse_what_is_no_decimal():
    for arguments in ({"release": [4 / 7]}, {"weights": [1 / 7]}, {"objective": {"makespan": 1 / 7}}):
        with pytest.raises(sb.InputError, match="more than 9 decimals"):
            sb.FlowShop([[1, 2]], **arguments)


def test_rows_need_no_item():
    shop = SHOPS["unrelated"]
    assert sb.check(shop, [("J1", "M2", 0, 6), ("J2", "M1", 0, 7), ("J3", "M2", 6, 9)]) == 9
    (found, *_) = sb.violations(shop, [("J1", "M1", 0, 4), ("J2", "M2", 0, 7), ("J3", "M1", 4, 7)])
    assert "J2" in found.message and "M2" in found.message


@pytest.mark.parametrize(
    ("content", "flags", "times"),
    [
        ("job,time\nA,4\nB,7\n", {"machines": 2}, (4, 7)),
        ("job,time\nA,4\nB,7\n", {"speeds": [1, 2]}, (4, 7)),
        ("job,lathe,mill\nA,4,6\nB,,7\n", {}, ((4, 6), (None, 7))),
        ("job,machine,time\nA,lathe,4\nA,mill,6\nB,mill,7\n", {}, ((4, 6), (None, 7))),
        ("job,machine,time\nA,lathe|mill,4\nB,mill,7\n", {}, (4, (None, 7))),
        ('{"jobs": [{"route": [{"a": 4, "b": 6}]}, {"route": [{"b": 7}]}]}', {}, ((4, 6), (None, 7))),
    ],
)
def test_tables_and_job_shops_are_read_as_one_stage(file, content, flags, times):
    shop = sb.read(file(content), problem="parallel-machines", **flags)
    assert (shop.times, len(shop.machines)) == (times, 2)


def test_a_data_frame_has_its_names_and_its_gaps():
    shop = sb.ParallelMachines(pd.DataFrame({"lathe": [4, np.nan], "mill": [6, 7]}, index=["A", "B"]))
    assert (shop.jobs, shop.routes) == (("A", "B"), (({"lathe": 4, "mill": 6},), ({"mill": 7},)))


@pytest.mark.parametrize(
    ("times", "arguments", "message"),
    [
        ([4, 7], {}, "how many machines"),
        ([4, 7], {"machines": 0}, "no machines"),
        ([4, 7], {"machines": 2.5}, "whole number"),
        ([4, 7], {"machines": 10**9}, "more than the limit"),
        ([4, 7], {"machines": 3, "speeds": [1, 2]}, "2 speeds for 3 machines"),
        ([4, 7], {"speeds": [1, 0]}, "'M2' is 0"),
        ([4, 7], {"speeds": [101, 103, 107, 109, 113]}, "no common step"),
        ([[4, 6], [7]], {}, "'J2' has 1 time for 2 machines"),
        ([[4, 6], [None, None]], {}, "'J2' has no time on any machine"),
        ([[4, 0]], {}, "where it cannot run"),
        ([4, -1], {"machines": 2}, "job 'J2' is negative"),
        ([4, "x"], {"machines": 2}, "not a number"),
        ([], {"machines": 2}, "no jobs"),
        (5, {"machines": 2}, "must be a list"),
    ],
)
def test_bad_input_names_its_cause(times, arguments, message):
    with pytest.raises(sb.InputError, match=message):
        sb.ParallelMachines(times, **arguments)


@pytest.mark.parametrize(
    ("job", "flags", "message"),
    [
        ({"time": 1, "times": [1, 2]}, {}, "either one 'time'"),
        ({"route": [{"M1": 1}, {"M2": 1}]}, {}, "has 2 operations"),
        ({"times": [1, 2]}, {"problem": "flow-shop"}, "holds parallel machines"),
    ],
)
def test_a_file_is_not_read_as_something_else(file, job, flags, message):
    with pytest.raises(sb.InputError, match=message):
        sb.read(file(json.dumps({"problem": "parallel-machines", "machines": 2, "jobs": [job]})), **flags)


@pytest.mark.parametrize(
    ("added", "route"), [("job,time\nnew,6\n", {"M1": 3, "M2": 6}), ("job,M2\nnew,6\n", {"M2": 6})]
)
def test_added_orders_run_on_the_shops_machines(file, tmp_path, added, route):
    sb.write(shop := sb.ParallelMachines([4, 7], speeds=[2, 1]), path := tmp_path / "shop.json")
    assert sb.read(path, add=file(added, "new.csv")).routes == (*shop.routes, (route,))


@pytest.mark.parametrize("kind", ["identical", "uniform", "unrelated"])
def test_the_command_line_makes_and_solves_it(cli, tmp_path, kind):
    rules = ("--families", "2", "--deadlines", "1", "--fixed", "1", "--crew", "2", "--objective", "total-tardiness")
    path = tmp_path / "shop.json"
    assert cli("generate", "parallel-machines", "--jobs", "5", "--kind", kind, *rules, "--out", path)[0] == 0
    status, text, _ = cli("solve", path)
    assert status == 0 and "optimal" in text and sb.read(path).three_field_name in text
    assert sb.read(path).three_field_name[0] == {"identical": "P", "uniform": "Q", "unrelated": "R"}[kind]


def test_the_flags_change_the_machines_of_a_file(tmp_path):
    sb.write(SHOPS["identical"], path := tmp_path / "shop.json")
    assert sb.read(path, machines=3).three_field_name == "P3||ΣT_j"
    assert sb.read(path, speeds=[1, 2]) == SHOPS["identical"].replace(speeds=[1, 2])
