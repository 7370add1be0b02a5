"""The rules between a plan's facts and its other rows: in `check`, in `replan`, and through files."""

import pytest

import shopbound as sb

QUICK = {"threads": 1, "time_limit": 30}


def row(job, machine, start, end, item=None, **more):
    return {"job": job, "machine": machine, "start": start, "end": end, "item": item, **more}


def fact(*cells):
    return row(*cells, state="done")


def report(*cells):
    return dict(zip(("job", "machine", "start", "end"), cells))


def broken(shop, rows):
    return [found.rule for found in sb.violations(shop, rows)]


def test_a_greatest_wait_holds_from_a_fact():
    shop = sb.JobShop([[("A", 2), ("B", 2)]], max_wait=1)
    assert sb.check(shop, [fact("J1", "A", 0, 3, 0), row("J1", "B", 4, 6, 1)]) == 6
    assert broken(shop, [fact("J1", "A", 0, 3, 0), row("J1", "B", 5, 7, 1)]) == ["wait"]
    assert sb.check(shop, [fact("J1", "A", 0, 3, 0), row("J1", "B", 5, 7, 1, waived="wait")]) == 7


def test_a_finished_step_blocks_its_machine():
    shop = sb.JobShop([[("A", 2), ("B", 2)], [("A", 1)]], blocking=True)
    rows = [fact("J1", "A", 0, 2, 0), row("J1", "B", 4, 6, 1)]
    assert sb.check(shop, [*rows, row("J2", "A", 4, 5, 0)]) == 6
    assert broken(shop, [*rows, row("J2", "A", 3, 4, 0)]) == ["blocking"]


def test_only_a_tie_can_be_waived():
    shop = sb.JobShop([[("A", 1)], [("A", 2)]], setups={"A": {"J1": {"J2": 5}}})
    assert broken(shop, [fact("J1", "A", 0, 1, 0), row("J2", "A", 1, 3, 0, waived="setup")]) == ["setup"]


def test_the_job_order_holds_through_a_machine_that_one_job_has_left():
    """J1 went before J2 on M1 and has gone on to M2, which J2 skips. So only its first fact keeps J2 behind it."""
    shop = sb.FlowShop([[1, 1, 9], [1, 0, 1]], objective="total-completion")
    facts = [fact("J1", "M1", 0, 1), fact("J1", "M2", 1, 2), fact("J2", "M1", 1, 2)]
    assert broken(shop, [*facts, row("J2", "M3", 2, 3), row("J1", "M3", 3, 12)]) == ["permutation"]
    new = sb.replan(shop, facts, 2, **QUICK)
    assert (new.status, new.objective, new.schedule.waived) == ("optimal", 23, None)


def test_the_rest_of_a_job_that_began_early_waits_for_its_release_date():
    shop = sb.JobShop([[("A", 1), ("B", 1)]], release=5)
    assert broken(shop, [fact("J1", "A", 0, 1, 0), row("J1", "B", 1, 2, 1)]) == ["release"]


@pytest.mark.parametrize("suffix", [".json", ".csv", ".xlsx"])
def test_only_the_wait_that_a_breakdown_breaks_is_waived(suffix, tmp_path):
    """J3 would gain if J2 waited too."""
    routes = [[("a", 10), ("b", 10)], [("c", 10), ("d", 10)], [("d", 1)]]
    shop = sb.JobShop(routes, max_wait=0, release=[0, 0, 10], weights=[1, 1, 9], objective="total-completion")
    old = [("J1", "a", 0, 10), ("J1", "b", 10, 20), ("J2", "c", 0, 10), ("J2", "d", 10, 20), ("J3", "d", 20, 21)]
    down = shop.replace(downtime={"b": [(5, 30)]})
    new = sb.replan(down, old, 5, **QUICK)
    assert [(own["job"], own["waived"]) for own in new.schedule.to_dicts() if "waived" in own] == [("J1", "wait")]
    sb.write(new, path := tmp_path / f"plan{suffix}")
    assert sb.check(down, sb.read_schedule(path)) == new.objective == 40 + 20 + 9 * 21


@pytest.mark.parametrize(
    ("objective", "value"),
    [("makespan", 5), ("total-setup", 4), ("total-completion", -2 + 3 + 5), ("total-tardiness", 1 + 3 + 5)],
)
def test_a_fact_before_the_origin_leaves_its_setup_and_its_cost(objective, value):
    setups = {"A": {"J1": {"J2": 4, "J3": 9}}}
    shop = sb.JobShop([[("A", 3)], [("A", 1)], [("A", 2)]], setups=setups, due=[-3, 0, 0], objective=objective)
    new = sb.replan(shop, [], 0, done=[report("J1", "A", -5, -2)], **QUICK)
    assert (new.status, new.objective, sb.check(shop, new)) == ("optimal", value, value)
    assert min(change["start"] for change in new.details["changes"]) == new.schedule.starts[1] >= 2


def test_a_promise_after_a_fact_before_the_origin():
    shop = sb.JobShop([[("A", 3)], [("A", 1)]], setups={"A": {"J1": {"J2": 4}}}, due=[0, 0])
    promised = sb.promise(shop, [("J1", "A", 0, 3)], 0, done=[report("J1", "A", -5, -2)], **QUICK)
    assert (promised.end, promised.bound) == (3, 3)


def test_overtime_gives_the_makespan_of_a_replan():
    shop = sb.JobShop([[("A", 4)]], breaks={"A": [[5, 10]]})
    assert sb.replan(shop, [], 8, done=[report("J1", "A", 3, 7)], **QUICK).objective == 7


def test_a_time_between_the_steps_leaves_no_sliver():
    shop = sb.JobShop([[("A", 2), ("B", 1)]], breaks={"A": [[4, 10]]}, max_wait=0)
    new = sb.replan(shop, [("J1", "A", 10, 12), ("J1", "B", 12, 13)], 3.5, **QUICK)
    assert sb.check(shop, new) == new.objective == 13
    assert "for starts from 4 on" in new.notes[0]


@pytest.mark.parametrize("leaves", [1, 4, 4.5])
@pytest.mark.parametrize("kind", ["job shop", "one job order", "any job order"])
def test_a_setup_begins_when_a_blocked_machine_was_left_in_the_past(kind, leaves):
    rules = {"blocking": True, "setups": [("M1", "J1", "J2", 5)]}
    if kind == "job shop":
        shop = sb.JobShop([[("M1", 1), ("M2", 1)], [("M1", 2), ("M2", 1)]], **rules)
    else:
        shop = sb.FlowShop([[1, 1], [2, 1]], permutation=kind == "one job order", **rules)
    items = (0, 1) if kind == "job shop" else (None, None)

    def plan(start):
        facts = [fact("J1", "M1", 0, 1, items[0]), fact("J1", "M2", leaves, 6, items[1])]
        return [*facts, row("J2", "M1", start, start + 2, items[0]), row("J2", "M2", start + 2, start + 3, items[1])]

    assert sb.check(shop, plan(leaves + 5)) == leaves + 8
    assert leaves == 1 or broken(shop, plan(leaves + 4.5)) == ["setup"]
    new = sb.replan(shop, plan(20), 6, **QUICK)
    assert (new.status, new.objective) == ("optimal", leaves + 8)


def test_a_setup_begins_when_the_job_left_for_another_machine_than_its_own():
    shop = sb.FlowShop([[1, 1, 1, 1], [2, 0, 0, 0]], blocking=True, setups=[("M1", "J1", "J2", 9)])
    done = [report("J1", "M1", 0, 1), report("J1", "M4", 3, 4) | {"step": "M2"}, report("J1", "M3", 6, 7)]
    new = sb.replan(shop, sb.solve(shop, **QUICK), 7, done=done, **QUICK)
    assert (new.status, new.objective) == ("optimal", 3 + 9 + 2)
