"""The scoreboard names what is false or worse, is silent about noise, and its tables in the manual are current."""

import os
from dataclasses import replace

import pytest
import scoreboard
from families import FAMILIES
from families.family import spread_sample
from scoring.commits import Package
from scoring.comparing import changes, faults, regressions
from scoring.rows import Row, of_family, read_rows, write_rows
from scoring.tables import figures, peer_table, with_tables
from scoring.worker import Order

import shopbound as sb

FAMILY = replace(FAMILIES["mixed"], noise=0.01, seconds=10)
OPEN = Row("mixed", "", status="feasible", objective=1000, bound=900, seconds=10.0, megabytes=200)
EARLIER = [OPEN._replace(instance=name) for name in "abcd"]
EARLIER += [OPEN._replace(instance=name, status="optimal", bound=1000, seconds=8.0) for name in "xy"]
EARLIER += [OPEN._replace(instance="quick", status="optimal", bound=1000, seconds=1.0)]
UNPROVEN = {"status": "feasible", "bound": 999, "seconds": 10.0}


def after(**changed):
    return [row._replace(**changed.get(row.instance, {})) for row in EARLIER]


@pytest.mark.parametrize(
    "rows",
    [
        after(),
        after(a={"objective": 1015}, b={"objective": 1010}, c={"bound": 890}),
        after(a={"objective": 1100}, b={"objective": 900}),
        after(x=UNPROVEN),
        after(a={"megabytes": 260, "seconds": 11.0}),
        [OPEN._replace(instance="a fresh draw", objective=5000)],
    ],
)
def test_noise_is_not_named(rows):
    assert list(regressions(FAMILY, rows, EARLIER)) == []


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (after(**{name: {"objective": 1015} for name in "abcd"}), "the objective is 1.5% worse on the 4 open"),
        (after(c={"objective": 1100}), "on c by 9.1%"),
        (after(a={"bound": 0}), "the bound is 25.0% worse"),
        (after(a={"objective": None, "status": "unknown"}), "a has no objective any more"),
        (after(quick=UNPROVEN), "no longer proven: quick"),
        (after(x=UNPROVEN, y=UNPROVEN), "no longer proven: x, y"),
        (after(x={"seconds": 10.0}, y={"seconds": 10.0}, quick={"seconds": 9.0}), "the proofs take 29.0 s"),
        (after(a={"megabytes": 300}), "the memory is 300 MB, and was 200 MB"),
        (after(a={"seconds": 14.0}), "a takes 14.0 s at a limit of 10 s"),
    ],
)
def test_what_is_worse_is_named(rows, words):
    (finding,) = regressions(FAMILY, rows, EARLIER)
    assert words in finding


def test_a_negative_lateness_is_worse_as_it_rises():
    early = OPEN._replace(objective=-100, bound=-200)
    assert len(list(regressions(FAMILY, [early._replace(objective=-80)], [early]))) == 1
    assert len(list(regressions(FAMILY, [early._replace(objective=-120)], [early]))) == 0


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"best": 899}, "the bound 900, but a schedule of 899"),
        ({"objective": 1200, "bound": 1001}, "the bound 1001, but a schedule of 1000"),
        ({"status": "infeasible", "objective": None, "bound": None}, "is called infeasible"),
        ({"lower": 1001}, "below the published bound 1001"),
        ({"status": "error", "remark": "KeyError: 3"}, "KeyError"),
        ({"remark": "prices claimed a bound above a checked schedule, so its bounds were discarded"}, "discarded"),
    ],
)
def test_a_false_claim_is_named(change, words):
    (finding,) = faults(after(a=change), EARLIER)
    assert words in finding


def test_under_a_work_limit_any_difference_is_named():
    assert list(changes(after(a={"objective": 999}, b={"digest": "1f"}, c={"seconds": 3.0}), EARLIER)) == [
        "a: the objective is 999, and was 1000",
        "b: another schedule of the same value",
    ]


def test_the_figures_of_a_family():
    rows = [OPEN._replace(best=950, bound=855), OPEN._replace(status="optimal", best=1000, bound=1000, seconds=2.0)]
    rows += [OPEN._replace(draw="7", bound=500, megabytes=250), OPEN._replace(draw="7", objective=None)]
    assert list(figures(rows).values()) == ["2.63%", "95.0%", "1 of 2", "2.0 s", "1", "25.0%", "250"]


def test_the_figures_of_a_peer():
    theirs = [row._replace(solver="peer") for row in after(a={"objective": 1250}, b={"objective": None})[:3]]
    assert peer_table(EARLIER + theirs).splitlines()[-1] == "| peer | `mixed` | 3 | 1 | 1 | 0 | 10.0% |"


def test_a_sample_has_one_of_each_stretch():
    assert [number // 10 for number in spread_sample(dict.fromkeys(range(40)), 4, "seed")] == [0, 1, 2, 3]


@pytest.mark.parametrize("name", [name for name, family in FAMILIES.items() if family.fresh and not family.is_public])
def test_fresh_draws_are_new_and_can_be_repeated(name):
    family = FAMILIES[name]
    first, again, other = ([make() for make in family.drawn(None, draw).values()] for draw in (1, 1, 2))
    assert first == again and first != other and len(first) == family.fresh
    assert not family.drawn(None, 1).keys() & family.fixed(None, is_full=True).keys()


def test_a_family_runs_in_a_process_of_its_own_and_its_rows_are_kept(tmp_path):
    rows, fixed = Package().run(Order("unit-small", is_repeatable=True)), FAMILIES["unit-small"].fixed(None)
    assert [row.objective for row in rows] == [sb.solve(fixed[row.instance]()).objective for row in rows] != []
    write_rows(rows, tmp_path / "rows.csv")
    assert read_rows(tmp_path / "rows.csv") == rows


def test_a_run_that_hangs_is_given_up_and_the_next_one_follows(tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text(
        "import sys, time\n"
        "import faulthandler, shopbound as sb\n"
        "watch, solve = faulthandler.dump_traceback_later, sb.solve\n"
        "if sys.orig_argv[-1].endswith(', 0]'):\n"
        "    faulthandler.dump_traceback_later = lambda seconds, exit: watch(0.1, exit=exit)\n"
        "    sb.solve = lambda instance, **limits: time.sleep(600 * ('work_limit' in limits))\n"
    )
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    hung, next_one = Package().run(Order("unit-small", is_repeatable=True))
    assert (hung.status, next_one.status) == ("error", "optimal")
    assert "hung or died" in hung.remark


def test_a_process_that_fails_after_its_last_row_is_an_error(tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text("import atexit, os\natexit.register(os._exit, 3)\n")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    first, last = Package().run(Order("unit-small", is_repeatable=True))
    assert (first.status, last.status) == ("optimal", "error") and "status 3" in last.remark


def test_saving_some_families_keeps_the_others(tmp_path, monkeypatch):
    monkeypatch.setattr(scoreboard, "MANUAL", page := tmp_path / "page.md")
    page.write_text("before\n<!-- scoreboard: job shops -->\nold\n<!-- end -->\nafter\n")
    peer, other = OPEN._replace(solver="peer"), OPEN._replace(family="lawrence")
    write_rows([OPEN, peer, other, OPEN._replace(family="one that is gone")], path := tmp_path / "saved.csv")
    scoreboard._save(EARLIER, path, is_repeatable=False)
    assert read_rows(path) == [other, peer, *EARLIER]
    assert "`lawrence`" in page.read_text() and "old" not in page.read_text() and page.read_text().endswith("after\n")


@pytest.mark.parametrize(("words", "cause"), [(["lawrenze"], "no family lawrenze"), (["lawrence"], "needs --data")])
def test_a_wrong_call_names_its_cause(words, cause, capsys):
    with pytest.raises(SystemExit):
        scoreboard.main(words)
    assert cause in capsys.readouterr().err


@pytest.mark.parametrize("file", ["scoreboard.csv", "repeatable.csv"])
def test_the_saved_runs_have_every_family_and_no_fault(file):
    rows = read_rows(scoreboard.SAVED / file)
    assert [name for name, family in FAMILIES.items() if not of_family(rows, family)] == []
    assert list(faults(rows)) == []


def test_the_manual_has_the_saved_run():
    page = scoreboard.MANUAL.read_text(encoding="utf-8")
    assert with_tables(page, read_rows(scoreboard.SAVED / "scoreboard.csv")) == page, "make scoreboard OPTIONS=--save"
    assert [name for name in FAMILIES if f"| `{name}` |" not in page] == []
