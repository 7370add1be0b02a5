"""Progress, promises and explanations on a plant's own export, through the commands."""

import json
import shutil
from pathlib import Path

import openpyxl
import pytest

import shopbound as sb

FILES = Path(__file__).parents[2] / "files"
FLAGS = ("--problem", "job-shop", "--objective", "total-tardiness", "--origin", "2027-03-01", "--unit", "minutes")
NOW = ("--now", "2027-03-02T10:00")
HEADER = "job,step,machine,start,end,remaining\n"
DONE = f"""{HEADER}WO-502,10,Saw,2027-03-01 06:30,2027-03-01 13:00,
WO-503,10,Saw 1,2027-03-01 13:00,2027-03-02 07:00,
WO-502,20,Lathe 1,2027-03-01 13:10,,3 h
WO-503,20,Lathe 2,2027-03-02 07:10,2027-03-02 09:00,
"""


@pytest.fixture(autouse=True)
def _monday(tmp_path, monkeypatch, file):
    monkeypatch.chdir(tmp_path)
    shutil.copy(FILES / "exports" / "plant.xlsx", "plant.xlsx")
    shutil.copy(FILES / "labelled" / "monday.json", "plan.json")
    file(DONE, "done.csv")


def plant():
    return sb.read("plant.xlsx", objective="total-tardiness", origin="2027-03-01", unit="minutes")


def facts(schedule):
    rows = schedule.to_dicts()
    return {(row["job"], row["step"]): (row["machine"], row["end"], row["state"]) for row in rows if "state" in row}


def test_what_happened_stays_in_the_plan_and_in_the_next_one(cli):
    assert cli("replan", "plant.xlsx", "plan.json", *FLAGS, *NOW, "--progress", "done.csv", "--out", "new.xlsx")[0] == 0
    tuesday = sb.read_schedule("new.xlsx")
    assert facts(tuesday)["WO-503", "20"] == ("Lathe 2", 1140, "done")
    assert facts(tuesday)["WO-502", "20"] == ("Lathe 1", 1380, "running")
    assert min(row["start"] for row in tuesday.to_dicts() if "state" not in row) >= 1200
    book = openpyxl.load_workbook("new.xlsx")
    assert "WO-503" in dict(book["summary"].values)["newly late"]
    assert next(book["changes"].values)[:3] == ("job", "step", "change")
    wednesday = sb.replan(plant(), tuesday, "2027-03-03 10:00")
    assert (wednesday.details["moved"], wednesday.objective) == (0, sb.check(plant(), tuesday))
    assert facts(wednesday.schedule)["WO-502", "20"] == ("Lathe 1", 1380, "done")


def test_finished_steps_and_orders_may_leave_the_export():
    def shop(routes, steps):
        setups = {"saw": {"oak": {"pine": 5}}}
        families = {"A": "oak", "B": "pine"}
        return sb.JobShop(routes, jobs=["A", "B"], families=families, setups=setups, labels={"steps": steps})

    before = shop([[("saw", 2), ("mill", 3)], [("saw", 1)]], {"A": ["10", "20"], "B": ["10"]})
    after = shop([[("mill", 3)], [("saw", 1)]], {"A": ["20"], "B": ["10"]})
    old = sb.Schedule([("A", "saw", 0, 2, 0), ("A", "mill", 2, 5, 1), ("B", "saw", 7, 8, 0)]).labelled(before)
    done = [{"job": job, "step": "0010", "machine": "saw", "start": 0, "end": 4} for job in ("A", "gone")]
    new = sb.replan(after, old, 4, done=done)
    assert (new.objective, sb.check(after, new)) == (10, 10)
    assert "A 0010, gone 0010" in new.notes[0]
    assert "<h2>saw" in sb.floor_lists(new).html
    assert sb.gantt(new, interactive=True).html
    assert sb.replan(after, old, 3).details["moved"] == 0


def test_a_past_that_breaks_every_rule_is_taken():
    shop = sb.FlowShop([[2, 2], [2, 2], [1, 1]], [(0, 1)], release=[5, 0, 0], max_wait=0, deadline={"J1": 1})
    spans = [("J1", "M1", 0, 3), ("J2", "M1", 1, 2), ("J1", "M2", 2, 4)]
    done = [dict(zip(("job", "machine", "start", "end"), row)) for row in spans]
    new = sb.replan(shop, [], 6, done=done)
    assert (new.status, new.objective, sb.check(shop, new)) == ("optimal", 9, 9)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("WO-502,10,Sow,0,5,", "line 2, column 'machine': there is no machine 'Sow'"),
        ("WO-502,20,Lathe,0,5,", "which machine was it"),
        ("WO-502,10,Saw,0,,", "give either the end"),
        ("WO-502,10,Saw,9,5,", "ends before it starts"),
        ("WO-502,10,Saw,0,9999,", "after --now"),
        ("WO-502,15,Saw,0,,5", "has no such step"),
        ("WO-520,10,Saw,0,,5", "there is no job 'WO-520'"),
        ("WO-502,10,Saw,0,5,\nWO-502,10,Saw,5,9,", "stands twice"),
    ],
)
def test_a_bad_report_is_named_and_leaves_the_plans_whole(row, message, cli, file):
    kept = file(Path("plan.json").read_bytes(), "new.json")
    file(f"{HEADER}{row}\n", "bad.csv")
    status, _, error = cli("replan", "plant.xlsx", "plan.json", *FLAGS, *NOW, "--progress", "bad.csv", "--out", kept)
    assert (status, message in error) == (2, True), error
    assert kept.read_bytes() == Path("plan.json").read_bytes() == (FILES / "labelled" / "monday.json").read_bytes()


def test_a_promise_needs_only_order_part_and_quantity(cli, file):
    file("Order No,Part,Qty\nQ-1,P-100,20\n", "enquiry.csv")
    status, out, _ = cli("promise", "plant.xlsx", "plan.json", *FLAGS, *NOW, "--add", "enquiry.csv", "--json")
    found = json.loads(out)
    assert (status, list(found["ends"]), found["proven"]) == (0, ["Q-1"], True)
    assert (found["plan"]["objective"], found["plan"]["details"]["newly_late"]) == (5150, [])


def test_a_jobs_stretches_add_up_to_its_time(cli):
    shop, plan = plant(), sb.read_schedule("plan.json")
    for job in shop.jobs:
        own = [stretch for stretch in sb.explain_job(shop, plan, job).stretches if stretch.job == job]
        assert sum(stretch.length for stretch in own) == max(row.end for row in plan if row.job == job)
    status, out, _ = cli("explain", "plant.xlsx", *FLAGS, "--plan", "plan.json", "--job", "WO-501")
    assert (status, "waits until WO-502 is complete" in out, "WO-502  20" in out) == (0, True, True)


@pytest.mark.parametrize("name", ["tuesday.json", "tuesday.xlsx", "tuesday.csv"])
def test_files_with_labels_and_states_still_open(name):
    shop, plan = sb.read(FILES / "labelled" / "plant.json"), sb.read_schedule(FILES / "labelled" / name)
    assert (shop.labels, len(facts(plan)), sb.check(shop, plan)) == (plant().labels, 4, 8120)
