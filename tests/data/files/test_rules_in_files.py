"""Waits, blocking, precedence, pools, breaks and mixes in every format, as flags, and as bad input."""

import json

import pytest
from exact_rules import drawn_shop

import shopbound as sb
from shopbound.data.files.json_format import instance_draft

PROJECT = """\
************************************************************************
projects                      :  1
jobs (incl. supersource/sink ):  5
************************************************************************
PRECEDENCE RELATIONS:
jobnr.    #modes  #successors   successors
   1        1          2           2   3
   2        1          1           4
   3        1          1           5
   4        1          1           5
   5        1          0
************************************************************************
REQUESTS/DURATIONS:
jobnr. mode duration  R 1  R 2
------------------------------------------------------------------------
  1      1     0       0    0
  2      1     3       2    0
  3      1     4       2    1
  4      1     5       1    1
  5      1     0       0    0
************************************************************************
RESOURCEAVAILABILITIES:
  R 1  R 2
    3    2
************************************************************************
"""


@pytest.mark.parametrize(("suffix", "layout"), [("json", "wide"), ("csv", "wide"), ("tsv", "long"), ("xlsx", "wide")])
def test_every_rule_comes_back_from_every_format(suffix, layout, seeds, tmp_path):
    for seed in seeds(60):
        shop = instance_draft(drawn_shop(seed)).build()
        sb.write(shop, path := tmp_path / f"shop.{suffix}", layout=layout)
        assert sb.read(path) == shop, seed


@pytest.mark.parametrize("suffix", ["json", "csv", "xlsx"])
def test_own_hours_and_awkward_names_come_back(suffix, tmp_path):
    pools = {"=a; b": 2, "x: 1": 1, "none": 1}
    week = sb.Calendar("2027-03-01", "hours", "Mon-Fri 08:00-16:00", machines={"true": "Sat 08:00-12:00"})
    week = sb.Calendar(**week.to_dict(), crews={"x: 1": "Mon 08:00-12:00"})
    shop = sb.FlowShop([[1, 2]], machines=["true", "needs"], blocking=["true"], capacities=pools, needs=pools)
    sb.write(shop := shop.replace(calendar=week), path := tmp_path / f"shop.{suffix}")
    assert sb.read(path) == shop


def test_a_row_states_the_wait_after_its_operation_and_its_needs(file):
    text = "job,machine,time,Min wait,Needs,After\nleg,saw,6,2,crew: 2; crane,\nleg,paint,1,,,\ntable,saw,3,,crew,leg\n"
    shop = sb.read(file(text, "jobs.csv"), problem="job-shop", capacities={"crew": 2, "crane": 1})
    assert (shop.min_wait, shop.precedence) == ((2, None), ((0, 1),))
    assert shop.needs == ([{"crew": 2, "crane": 1}, {}], [{"crew": 1}])


def test_a_column_named_after_a_pool_is_no_machine(file, cli):
    path = file("job,saw,mill,Crew\nA,2,3,1\nB,4,1,1\n", "jobs.csv")
    status, printed, _ = cli("solve", path, "--problem", "flow-shop", "--capacity", "crew=1", "--json")
    assert (status, json.loads(printed)["objective"]) == (0, 10)


@pytest.mark.parametrize(
    ("flags", "rules"),
    [
        (["--no-wait"], {"max_wait": 0}),
        (["--blocking"], {"blocking": True}),
        (["--blocking-machines", "b"], {"blocking": ["b"]}),
        (["--min-wait", "2", "--max-wait", "2.5"], {"min_wait": 2, "max_wait": 2.5}),
        (["--objective", "total-setup + 2*makespan"], {"objective": {"makespan": 2, "total-setup": 1}}),
        (["--breaks", "breaks.csv"], {"breaks": {"a": [[2, 4]]}}),
        (["--capacity", "c=2", "--absences", "away.csv"], {"capacities": {"c": 2}, "absences": {"c": [[1, 3, 1]]}}),
    ],
)
def test_rules_as_flags(flags, rules, file, cli, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    file("machine,from,to\na,2,4\n", "breaks.csv")
    file("crew,from,to,units\nc,1,3,1\n", "away.csv")
    cli("convert", file("job,a,b\nJ1,1,5\n", "jobs.csv"), "--problem", "flow-shop", "--out", "shop.json", *flags)
    assert sb.read("shop.json") == sb.FlowShop([[1, 5]], machines=["a", "b"], **rules)


def test_a_psplib_project(file):
    shop = sb.read(file(PROJECT, "project.sm"))
    assert (shop.jobs, shop.capacities, shop.precedence) == (("A2", "A3", "A4"), {"R1": 3, "R2": 2}, ((0, 2),))
    assert sb.solve(shop).objective == 8


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("   2        1          1", "   2        3          1", "only single-mode"),
        ("1           4\n", "1           9\n", "successor 9"),
        ("  4      1     5       1    1\n", "", "same activities"),
        ("    3    2\n", "    1    2\n", "whose capacity is 1"),
        ("):  5", "):  6", "6 activities"),
        ("    3    2\n" + "*" * 72, "    3", "cut off"),
        ("4       2    1", "4.5     2    1", "whole numbers"),
    ],
)
def test_a_damaged_project_is_refused(old, new, message, file):
    with pytest.raises(sb.InputError, match=message):
        sb.read(file(PROJECT.replace(old, new), "project.sm"))


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ({"precedence": [(0, 1), (1, 0)]}, "round in a circle: 'J.' before"),
        ({"capacities": {"crew": 1}, "needs": {"crew": 2}}, "needs 2 of 'crew', whose capacity is 1"),
        ({"needs": {"crew": 1}}, "has no capacity"),
        ({"min_wait": 3, "max_wait": 2}, "minimum time lag of 3 .* above the maximum, 2"),
        ({"min_wait": [[1, 2, 3], None]}, "3 minimum time lags, but 1 gap"),
        ({"blocking": ["lathe"]}, "lathe"),
        ({"breaks": {"M1": [[5, 2]]}}, "before its start"),
        ({"objective": "2*makespan +"}, "cannot read the objective"),
        ({"objective": "total-earliness"}, "needs a due date"),
    ],
)
def test_bad_rules_get_a_clear_error(rules, message):
    with pytest.raises(sb.InputError, match=message):
        sb.FlowShop([[1, 2], [3, 4]], **rules)


def test_the_charts_show_waits_blocking_breaks_and_a_crew(tmp_path):
    rules = {"min_wait": 1, "blocking": True, "breaks": {"M1": [[1, 2]]}, "capacities": {"crew": 2}}
    result = sb.solve(sb.FlowShop([[2, 3]], needs={"crew": 1}, absences={"crew": [[0, 4, 1]]}, **rules))
    figure, page = sb.gantt(result), sb.gantt(result, interactive=True)
    assert {"break", "blocked", "wait", "in use"} <= {text.get_text() for text in figure.legends[0].get_texts()}
    plan = json.loads(page.html.partition('type="application/json">')[2].partition("</script>")[0])
    assert (plan["lost"]["blocked"]["start"], plan["lost"]["blocked"]["end"]) == ([3], [4])
    load = {"at": [0, 1, 2, 3, 4, 7], "used": [1, 0, 1, 0, 1, 0], "available": [1, 1, 1, 1, 2, 2]}
    assert plan["pools"] == [{"name": "crew", **load}]
