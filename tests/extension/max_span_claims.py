"""What the package can do once it has `max_span`. `test_a_new_rule.py` runs this on a copy that does."""

import json

import pytest
from typer.testing import CliRunner

import shopbound as sb
from shopbound.cli import app

TIMES = [[5, 1, 5], [1, 6, 1], [6, 1, 4], [1, 5, 2]]


@pytest.mark.parametrize("unit", [1, 0.5])
@pytest.mark.parametrize("method", ["auto", "cp-sat"])
def test_a_span_of_just_the_work_is_no_wait(method, unit):
    shop = sb.FlowShop([[time * unit for time in row] for row in TIMES])
    free, no_wait = sb.solve(shop), sb.solve(shop.replace(max_wait=0))
    result = sb.solve(tight := shop.replace(max_span=shop.job_work), method)
    assert (result.status, result.objective) == ("optimal", no_wait.objective)
    assert sb.lower_bound(tight) <= free.objective < result.objective
    assert {found.rule for found in sb.violations(tight, free)} == {"max_span"}


def test_auto_plans_cp_sat_alone():
    plan = str(sb.solve(sb.FlowShop(TIMES, max_span=12), dry_run=True))
    assert "only CP-SAT has" in plan and "cheap bounds" in plan


def test_explain_names_it():
    shop = sb.JobShop([[("saw", 2), ("mill", 2)], [("mill", 1)]], min_wait=1, max_span=[4, 9])
    assert sb.solve(shop).status == "infeasible"
    assert [reason.name for reason in sb.explain(shop)] == ["max_span[J1]", "min_wait[J1]"]


def test_a_column_and_a_flag(tmp_path):
    (path := tmp_path / "jobs.csv").write_text("job,saw (min),Time in shop (h)\nA,30,0.5\nB,20,\n")
    assert sb.read(path, problem="open-shop", unit="minutes").max_span.tolist() == [30, float("inf")]
    words = ["solve", str(path), "--problem", "open-shop", "--unit", "minutes", "--json"]
    printed = CliRunner().invoke(app, [*words, "--side-constraint", "max_span=25"]).stdout
    assert json.loads(printed)["status"] == "infeasible"


def test_all_that_lacks_it_refuses_it():
    shop = sb.FlowShop(TIMES, max_span=12)
    plan = sb.solve(shop)
    for call in (lambda: sb.solve(shop, "spt"), lambda: sb.models.p1(shop), lambda: sb.replan(shop, plan, now=3)):
        with pytest.raises(sb.ShopboundError, match="cannot honour greatest spans"):
            call()
    with pytest.raises(sb.ShopboundError, match="cannot honour greatest spans"):
        assert plan.certificate
