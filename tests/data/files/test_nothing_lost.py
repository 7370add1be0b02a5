"""Dates outlast a change of calendar, and names outlast looking like something else."""

import json

import pytest
from known import FILES

import shopbound as sb

SETTINGS = {"problem": "job-shop", "objective": "total-tardiness", "origin": "2027-03-08", "unit": "hours"}
EARLY_SHIFT = "Mon-Fri 06:00-14:00"
JOBS = """job,step,machine,time,release,due,deadline
on a workday,1,saw,3,2027-03-09,2027-03-10,
on a Sunday,1,saw,2,2027-03-13,2027-03-14,2027-03-21
at closing time,1,saw,1,2027-03-05,2027-03-11 14:00,2027-03-12 18:00
"""
DOWNTIME = "machine,start,end\nsaw,2027-03-13 08:00,2027-03-13 10:00\nsaw,2027-03-10,2027-03-10\n"
CHANGES = [
    {"closed": "2027-03-09"},
    {"calendar": "Mon-Sun 05:00-22:00"},
    {"origin": "2027-03-01"},
    {"machine_hours": {"saw": "Mon-Sat 06:00-20:00"}},
]


@pytest.mark.parametrize("suffix", [".json", ".csv", ".xlsx"])
@pytest.mark.parametrize("change", CHANGES, ids=lambda change: next(iter(change)))
def test_a_converted_plant_reads_as_its_tables_do_on_any_calendar(suffix, change, file, tmp_path):
    settings = SETTINGS | {"calendar": EARLY_SHIFT, "downtime": file(DOWNTIME, "down.csv")}
    sb.write(sb.read(jobs := file(JOBS, "jobs.csv"), **settings), once := tmp_path / f"once{suffix}")
    sb.write(sb.read(once), twice := tmp_path / f"twice{suffix}")
    assert sb.read(twice) == sb.read(jobs, **settings)
    assert sb.read(twice, **change) == sb.read(jobs, **settings | change)


@pytest.mark.parametrize("suffix", [".json", ".csv", ".xlsx"])
@pytest.mark.parametrize("change", [{"closed": "2026-03-03"}, {"calendar": "Mon-Fri 06:00-22:00"}])
def test_a_release_s_numbers_stay_the_same_dates(suffix, change):
    path = FILES / "format-1" / f"instance-workshop{suffix}"
    old, new = sb.read(path), sb.read(path, **change)
    for before, after in zip(old.due.tolist(), new.due.tolist()):
        due = old.calendar.date_of(before, is_end=True)
        assert after == new.calendar.time_of(due.date() if due.hour == 16 else due, is_end=True)
    assert any("another calendar" in note for note in new.notes) and not any("calendar" in note for note in old.notes)


@pytest.mark.parametrize("suffix", [".json", ".csv", ".xlsx"])
def test_an_added_order_keeps_its_dates_too(suffix, file, tmp_path):
    rush = file("job,step,machine,time,release,due\nrush,1,saw,1,2027-03-13,2027-03-14\n", "rush.csv")
    jobs, every_day = file(JOBS, "jobs.csv"), "Mon-Sun 06:00-14:00"
    sb.write(sb.read(jobs, **SETTINGS, calendar=EARLY_SHIFT, add=rush), path := tmp_path / f"shop{suffix}")
    shop = sb.read(path, calendar=every_day)
    assert (shop.release[-1], shop.due[-1]) == (5 * 8, 7 * 8)


def test_a_number_that_was_edited_outranks_the_date_beside_it(file, tmp_path):
    sb.write(sb.read(file(JOBS, "jobs.csv"), **SETTINGS, calendar=EARLY_SHIFT), path := tmp_path / "shop.json")
    document = json.loads(path.read_text())
    document["jobs"][0]["due"] = 3
    assert sb.read(file(json.dumps(document), "edited.json")).due.tolist() == [3, 40, 32]


@pytest.mark.parametrize(
    ("text", "jobs"),
    [
        ("job,saw,mill\nA,1,2\nB,3,4\nTOTAL-17,4,6\n", 3),
        ("job,saw,mill\nTotal mount,1,2\nB,3,4\nTotal,4,6\n", 2),
        ("customer,job,saw,mill\nAcme,A,1,2\nTotal,B,1,2\nTotalEnergies,C,3,1\n", 3),
        ("job,saw,due\nA,1,5\nB,3,5\nTotal care,4,9\n", 3),
        ("job,machine,time\nA,saw,2\nTotal mount,saw,2\nSum of all,,4\n", 2),
        ("customer,job,machine,time\nAcme,A,saw,2\nTotal,B,saw,2\n", 2),
        ("job,Item,saw,mill\nA,Reducer 20>Pipe 10,1,2\nB,Adapter M8->M10,3,4\n", 2),
        ("job,step,machine,time\nA,1,saw,1\nA,2,mill,2\nTotal,1,saw,3\n", 2),
        ("job,step,machine,time\nA,1,saw,1\nB,1,saw,2\nTotal,,saw,3\n", 2),
        ("job,route\nA,saw 1 > mill 2\nSum,mill 3 > saw 1\n", 2),
        ("job,saw,mill,due\nA,1,2,9\nB,3,5,9\nTotal,2,2,9\n", 3),
        ("job,saw,mill,due\nA,1,2,9\nB,3,5,9\nTotal,4,7,9\n", 2),
        ("job,Text,saw,mill\nA,M8->M10,1,2\nB,plain,3,4\n", 2),
    ],
)
def test_a_job_is_kept_whatever_it_is_called(text, jobs, file):
    assert len(sb.read(file(text, "jobs.csv"), problem="job-shop").jobs) == jobs


def test_a_job_that_is_called_just_total_gets_a_note(file):
    shop = sb.read(file("job,step,machine,time\nA,1,saw,3\nTotal,1,saw,3\n", "jobs.csv"), problem="job-shop")
    assert shop.notes == ("'Total' was taken as a job, and not as a row of totals",)


ROUTINGS = "Part,Op No,Work Centre,Run (min/pc)\n{0},10,Saw,2\n{0},20,Lathe,3\nHub,10,Saw,1\nTotal,,,6\n"


@pytest.mark.parametrize("name", ["Total", "Sum", "Gesamtanlage", "Subtotal 2", "A>B", "M8 -> M10", "3 => 4"])
@pytest.mark.parametrize("place", ["order", "part", "customer"])
def test_a_plant_keeps_an_order_a_part_and_a_customer_of_any_name(name, place, file):
    own = {"order": "W3", "part": "Shaft", "customer": "Acme"} | {place: name}
    routings = ROUTINGS.format(own["part"]).replace("Total,,,6\n", "" if name == "Total" else "Total,,,6\n")
    orders = "Customer,Order No,Part,Qty\nBolt,W1,Hub,5\nBolt,W2,Hub,30\n{customer},{order},{part},4\n".format(**own)
    for text in (orders, orders + "Grand total,,,39\n"):
        shop = sb.read([file(text, "o.csv"), file(routings, "r.csv")], problem="job-shop")
        assert (shop.jobs, shop.job_work.tolist()) == (("W1", "W2", own["order"]), [5, 30, 20])


FAMILIES = "job,step,machine,time,family\nA,1,P1,6,Red\nB,1,P1,6,White\nC,1,P1,6,Black\nD,1,P2,6,Blue\n"


@pytest.mark.parametrize(
    "setups",
    [
        "machine,From,Red,White\nP1,Red,0,9\nP1,White,9,0\n",
        "machine,From,Red,White,Black\nP1,Red,0,9,9\nP1,White,9,0,9\n",
        "machine,before,after,time\nP1,Red,White,9\nP1,White,Red,9\n",
    ],
)
def test_a_family_that_the_setups_lack_is_named(setups, file):
    shop = sb.read(file(FAMILIES, "jobs.csv"), problem="job-shop", setups=file(setups, "setups.csv"))
    assert "the setups lack the family 'Black'; a missing setup counts as 0" in shop.notes


def test_machines_with_the_same_setups_share_one_table(file):
    matrix = file("From,Red,White\nRed,0,9\nWhite,7,0\n", "setups.csv")
    shop = sb.read(file(FAMILIES, "jobs.csv"), problem="job-shop", setups=matrix)
    assert len(shop.setup_tables) == 1 and shop.setup_times.tolist() == [[[0, 9], [7, 0]]] * 2
    assert shop.replace(setups=dict(shop.setups)) == shop
