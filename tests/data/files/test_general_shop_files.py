"""General shops in the checker, in files of every kind, and in their published layouts."""

import pytest
from tiny_instances import Numbers, general_shop

import shopbound as sb

SHOP = sb.JobShop(
    [[{"saw": 6}, {"mill": 5, "paint": 7}], [{"mill": 4}, {"saw": 2}, {"mill": 1}]],
    jobs=["A", "B"],
    objective="total-tardiness",
    due=[10, 9],
    weights=[2, 1],
    deadline={"B": 30},
    families=["oak", "pine"],
    setups={"saw": {"oak": {"pine": 3}}},
    downtime={"mill": [[12, 14]]},
    fixed=[("B", "mill", 0, 4, 0)],
)
PLAN = [
    ("A", "saw", 0, 6, 0),
    ("A", "mill", 6, 11, 1),
    ("B", "mill", 0, 4, 0),
    ("B", "saw", 9, 11, 1),
    ("B", "mill", 11, 12, 2),
]


@pytest.mark.parametrize(
    "rule, at, row",
    [
        ("setup", 3, ("B", "saw", 8, 10, 1)),
        ("downtime", 4, ("B", "mill", 13, 14, 2)),
        ("deadline", 4, ("B", "mill", 30, 31, 2)),
        ("fixed", 2, ("B", "mill", 1, 5, 0)),
        ("route", 4, ("B", "mill", 4, 5, 2)),
        ("duration", 1, ("A", "paint", 6, 11, 1)),
        ("eligibility", 4, ("B", "paint", 11, 12, 2)),
    ],
)
def test_the_checker_names_each_broken_rule(rule, at, row):
    assert sb.check(SHOP, PLAN) == 2 * 1 + 3
    assert {violation.rule for violation in sb.violations(SHOP, [*PLAN[:at], row, *PLAN[at + 1 :]])} == {rule}


def test_a_setup_lies_between_immediate_successors_only():
    shop = sb.FlowShop([[1], [1], [1]], setups={"M1": {"J1": {"J3": 50}}})
    assert sb.check(shop, [(job, "M1", at, at + 1) for at, job in enumerate(shop.jobs)]) == 3


@pytest.mark.parametrize("ending", ["json", "csv", "xlsx"])
def test_a_general_shop_survives_a_file(ending, tmp_path, seeds):
    for shop in (SHOP, *(general_shop(Numbers(seed, [None, "many decimals"][seed % 2])) for seed in seeds(25))):
        sb.write(shop, path := tmp_path / f"shop.{ending}")
        assert sb.read(path, problem=shop.problem) == shop


def test_side_files_add_to_a_long_table(file, cli):
    jobs = "job,step,machine,time,due,weight,deadline,family\nA,1,saw,6,10,2,,oak\nA,2,mill,5,,,,\nA,2,paint,7,,,,\n"
    jobs += "B,30,mill,1,9,,30,pine\nB,10,mill,4,,,,\nB,20,saw,2,,,,\n"
    sides = {
        "setups": file("machine;from;oak;pine\nsaw;oak;0;3\n", "setups.csv"),
        "downtime": file("machine,from,to\nmill,12,14\n", "down.csv"),
        "fixed": file("job,machine,start,end,item\nB,mill,0,4,0\n", "fixed.csv"),
    }
    assert sb.read(path := file(jobs), problem="job-shop", objective="total-tardiness", **sides) == SHOP
    flags = [word for name, side in sides.items() for word in (f"--{name}", side)]
    assert "optimal" in cli("solve", path, "--problem", "job-shop", *flags, "--gantt", path.with_suffix(".svg"))[1]
    assert all(word in path.with_suffix(".svg").read_text() for word in ("setup", "downtime", "deadline"))


TWO_JOBS = "job,machine,time,family\nA,saw,6,oak\nB,saw,2,pine\n"


def test_a_setup_finds_its_family_in_another_letter_case(file):
    sides = {"problem": "job-shop", "setups": file("machine,from,to,time\nsaw,OAK,Pine,3\nsaw,pine,oak,4\n", "s.csv")}
    shop = sb.read(file(TWO_JOBS), **sides)
    assert sb.solve(shop).objective == 11 and "look alike" in shop.notes[0]
    assert sb.solve(sb.read(file(TWO_JOBS), assume=["exact-names"], **sides)).objective == 8


@pytest.mark.parametrize(
    "side, text",
    [
        ("downtime", "machine,start,end\nsaw,46083.25,46083.5\n"),
        ("fixed", "job,machine,start,end,item\nA,saw,46083.25,46083.5,0\n"),
    ],
)
def test_dates_that_lost_their_format_are_asked_about_in_side_files(side, text, file):
    flags = {"problem": "job-shop", "origin": "2026-03-02", "unit": "hours", side: file(text, "side.csv")}
    with pytest.raises(sb.InputError, match="assume='serial-dates'"):
        sb.read(file(TWO_JOBS), **flags)
    shop = sb.read(file(TWO_JOBS), assume=["serial-dates"], **flags)
    assert tuple(shop.downtime["saw"][0] if side == "downtime" else shop.fixed[0][2:4]) == (6, 12)


def test_a_step_without_a_time_is_not_free(file):
    with pytest.raises(sb.InputError, match="line 3, column 'time': the time is missing"):
        sb.read(file("job,step,machine,time\nA,1,saw,6\nA,1,mill,\n"), problem="job-shop")


ROUTES = (({"M1": 5}, {"M2": 8}, {"M3": 1}), ({"M3": 7}, {"M2": 2}, {"M1": 4}))
TAILLARD = "Nb of jobs, Nb of Machines, Time seed, Machine seed, Upper bound, Lower bound\n2 3 1 2 20 19\n"


@pytest.mark.parametrize(
    "text",
    [
        "2 3\n0 5 1 8 2 1\n2 7 1 2 0 4\n",
        "# made up\n2\t3\n1 5 2 8 3 1\n3 7 2 2 1 4\n",
        TAILLARD + "Times\n5 8 1\n7 2 4\nMachines\n1 2 3\n3 2 1\n",
        "2 3 1\n3 1 1 5 1 2 8 1 3 1\n3 1 3 7 1 2 2 1 1 4\n",
    ],
)
def test_published_job_shop_layouts(text, file):
    assert sb.read(file(text)).routes == ROUTES


def test_the_layout_of_flow_shops_with_setups(file):
    shop = sb.read(file("2 2\n0 5 1 8\n0 7 1 2\nSSD\nM0\n0 3\n4 0\nM1\n0 1\n6 0\n"))
    assert shop.times.tolist() == [[5, 8], [7, 2]] and shop.setups["M2"] == {"J1": {"J2": 1}, "J2": {"J1": 6}}


@pytest.mark.parametrize(
    "changes, words",
    [
        ({"downtime": {"lathe": [[0, 1]]}}, "unknown machine, 'lathe'"),
        ({"downtime": {"saw": [[5, 1]]}}, "before its start"),
        ({"fixed": [("B", "mill", 0, 4)]}, "needs an item"),
        ({"fixed": [("A", "saw", 0, 4)]}, "lasts 4, but the operation takes 6"),
        ({"setups": {"saw": {"oak": {"pine": -1}}}}, "negative"),
        ({"due": None}, "needs a due date"),
    ],
)
def test_bad_side_constraints_are_named(changes, words):
    with pytest.raises(sb.InputError, match=words):
        SHOP.replace(**changes)
