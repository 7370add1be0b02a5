import datetime as dt
import random
from zoneinfo import ZoneInfo

import dateutil.tz
import openpyxl
import pytest

import shopbound as sb

HOUR, NAMES = dt.timedelta(hours=1), ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]
WEEK = sb.Calendar("2026-03-02", "hours", "Mon-Fri 08:00-12:00,13:00-17:00", ["2026-03-06"])


def test_times_agree_with_a_simulation_hour_by_hour(seeds):
    for seed in seeds(40):
        rng = random.Random(seed)
        # A shift whose end lies before its start runs through the night.
        shifts = [(rng.randrange(7), *rng.sample(range(24), 2)) for _ in range(rng.randint(1, 8))]
        origin = dt.datetime(2026, 2, 20) + rng.randrange(400) * HOUR
        closed = {origin.date() + dt.timedelta(rng.randint(-2, 20)) for _ in range(rng.randrange(5))}
        text = "; ".join(f"{NAMES[day]} {begin:02}:00-{end:02}:00" for day, begin, end in shifts)
        calendar, worked = sb.Calendar(origin, "hours", text, closed), 0
        hours = {(24 * day + begin + k) % 168 for day, begin, end in shifts for k in range((end - begin) % 24)}
        for now in (origin + hour * HOUR for hour in range(24 * 24)):
            assert calendar.time_of(now) == worked
            if 24 * now.weekday() + now.hour in hours and now.date() not in closed:
                assert (calendar.date_of(worked), calendar.date_of(worked + 1, is_end=True)) == (now, now + HOUR)
                assert calendar.date_of(worked + 0.5) == now + HOUR / 2
                worked += 1


def test_a_day_is_due_at_its_end_and_released_at_its_beginning():
    days = ["2026-03-03", "2026-03-07"]
    shop = sb.FlowShop([[1], [1]], release=days, due=days, downtime={"M1": [["2026-03-04"] * 2]}, calendar=WEEK)
    assert (shop.release.tolist(), shop.due.tolist(), shop.downtime) == ([8, 32], [16, 32], {"M1": [[16, 24]]})


@pytest.mark.parametrize("suffix", [".json", ".csv", ".xlsx"])
@pytest.mark.parametrize("kind", [sb.FlowShop, sb.OpenShop, sb.Orders, sb.FlexibleOrders, sb.JobShop])
def test_dates_go_out_and_come_back_for_every_problem(kind, suffix, tmp_path):
    arguments = {sb.JobShop: ([[{"saw": 32}], [{"saw": 32}]],), sb.FlexibleOrders: ([[32], [32]], [1])}
    instance = kind(*arguments.get(kind, ([[32], [32]],)), calendar=WEEK)
    sb.write(instance, tmp_path / f"week{suffix}")
    assert sb.read(tmp_path / f"week{suffix}").calendar == WEEK
    sb.write(result := sb.solve(instance), tmp_path / f"plan{suffix}")
    plan = sb.read_schedule(tmp_path / f"plan{suffix}")
    assert sb.check(instance, plan) == result.objective
    dates = [(row.starts_at, row.ends_at) for row in plan]
    assert dates == [("2026-03-02T08:00:00", "2026-03-05T17:00:00"), ("2026-03-09T08:00:00", "2026-03-12T17:00:00")]


def test_a_plan_for_other_hours_is_refused():
    shop = sb.FlowShop([[6], [3]], calendar=WEEK)
    later = shop.replace(calendar=sb.Calendar("2026-03-09", "hours", WEEK.open))
    assert {violation.rule for violation in sb.violations(later, sb.solve(shop))} == {"calendar"}


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("2026-03-02", "hours", "Mon-Fry 08:00-17:00"), "no day of the week"),
        (("2026-03-02", "hours", "Mon-Fri 9-5"), "24-hour clock"),
        (("2026-03-02", "days", "Mon-Fri 08:00-17:00"), "one shift"),
        ((None, "hours", "Mon-Fri 08:00-17:00"), "origin="),
        (("2026-03-02", None), "unit="),
        (("2026-03-02", "hours", None, "soon"), "closed day"),
    ],
)
def test_a_calendar_that_is_unclear_is_refused(arguments, cause):
    with pytest.raises(sb.InputError, match=cause):
        sb.Calendar(*arguments)


def test_the_workbook_is_ready_to_hand_on(tmp_path):
    shop = sb.FlowShop([[6, 2], [3, 4]], jobs=["=1+1", "B"], due=[5, 9], objective="total-tardiness", calendar=WEEK)
    sb.write(sb.solve(shop), tmp_path / "plan.xlsx")
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert book.sheetnames == ["schedule", "jobs", "machines", "summary"]
    header, first, _ = book["jobs"].values
    job = dict(zip(header, first))
    assert [job[key] for key in ("job", "end", "due", "lateness")] == ["=1+1", 11, 5, 6]
    assert job["ends_at"] == dt.datetime(2026, 3, 3, 11)
    assert [(row[0], row[2], row[-2]) for row in book["machines"].values][1:3] == [("M1", "B", 9), ("M1", "=1+1", 9)]
    assert all(sheet.freeze_panes == "A2" for sheet in book.worksheets[:3])
    assert not any(cell.data_type == "f" for sheet in book for row in sheet for cell in row)


@pytest.mark.parametrize(
    "origin",
    [
        "2026-03-23[Europe/Berlin]",
        "2026-03-23 00:00 Europe/Berlin",
        dt.datetime(2026, 3, 23, tzinfo=ZoneInfo("Europe/Berlin")),
        dt.datetime(2026, 3, 23, tzinfo=dateutil.tz.gettz("Europe/Berlin")),
    ],
)
def test_a_night_shift_across_the_change_of_the_clocks(origin):
    nights = sb.Calendar(origin, "hours", "Sat 22:00-06:00")
    assert sb.Calendar(**nights.to_dict()) == nights
    for night, morning, hours in (("03-28", "03-29", 7), ("04-04", "04-05", 8), ("10-24", "10-25", 9)):
        assert nights.time_of(f"2026-{morning}T06:00") - nights.time_of(f"2026-{night}T22:00") == hours
    for wall_clock in ("2026-03-23", "2026-03-23T00:00+01:00"):
        assert sb.Calendar(wall_clock, "hours", "Sat 22:00-06:00").time_of("2026-03-29T06:00") == 8


@pytest.mark.parametrize("zone", ["Europe/Berlin", "America/Sao_Paulo", "Australia/Lord_Howe"])
def test_working_time_in_a_zone_is_that_of_counting_real_half_hours(zone):
    start = dt.datetime(2017, 1, 2, tzinfo=ZoneInfo(zone))
    calendar = sb.Calendar(start, "hours", "Sat 20:00-02:30; Sun 03:00-05:00", closed=["2017-06-03"])
    worked = 0
    for count in range(2 * 24 * 365):
        now = (start.astimezone(dt.UTC) + dt.timedelta(minutes=30 * count)).astimezone(start.tzinfo)
        clock = now.hour + now.minute / 60
        is_open = {5: clock >= 20, 6: clock < 2.5 or 3 <= clock < 5}.get(now.weekday(), False)
        if is_open and now.date() != dt.date(2017, 6, 3):
            assert calendar.time_of(now) == worked
            assert calendar.date_of(worked) == now.replace(tzinfo=None)
            worked += 0.5


@pytest.mark.parametrize("suffix", [".json", ".csv", ".xlsx"])
def test_a_plan_through_the_repeated_hour_is_written_and_checked(suffix, tmp_path):
    shop = sb.FlowShop([[40]] * 6, calendar=sb.Calendar("2026-10-25T01:00[Europe/Berlin]", "minutes"))
    sb.write(shop, shop_file := tmp_path / f"shop{suffix}")
    sb.write(result := sb.solve(shop), plan := tmp_path / f"plan{suffix}")
    assert max(row.ends_at for row in result.schedule) == "2026-10-25T04:00:00"
    assert sb.read(shop_file) == shop and sb.check(shop, sb.read_schedule(plan)) == 240


def test_an_unknown_zone_is_named():
    with pytest.raises(sb.InputError, match="no time zone 'Europe/Atlantis'"):
        sb.Calendar("2026-03-23[Europe/Atlantis]", "hours")
