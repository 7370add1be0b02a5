"""Terms and formulations are records, and what does not know one refuses it."""

import json
from fractions import Fraction

import pytest
from typer.testing import CliRunner

import shopbound as sb
from shopbound.cli import app
from shopbound.data.files.json_format import instance_document
from shopbound.data.instances.objectives import TERMS
from shopbound.models.catalogue import BUILDERS
from shopbound.models.costs import add_costs
from shopbound.solvers.certificates import checker
from shopbound.solvers.shops.network.lowering import network_of

SHOP = sb.FlowShop([[3, 2], [1, 4], [2, 2]], due=[4, 6, 20], weights=[2, 1, 3], setups=[("M1", "J1", "J2", 2)])
# Job after job: the three end at 5, 11 and 13.
ROWS = [("J1", "M1", 0, 3), ("J1", "M2", 3, 5), ("J2", "M1", 6, 7), ("J2", "M2", 7, 11)]
ROWS += [("J3", "M1", 7, 9), ("J3", "M2", 11, 13)]
VALUES = {"makespan": 13, "total-completion": 60, "late-orders": 3, "total-tardiness": 7, "max-lateness": 5}
VALUES |= {"total-earliness": 21, "total-setup": 2}


@pytest.mark.parametrize("term", TERMS)
def test_each_term_is_measured_solved_modelled_and_certified(term):
    shop = SHOP.replace(objective=term)
    assert sb.check(shop, ROWS) == VALUES[term]
    result = sb.solve(shop, "cp-sat")
    assert result.objective == sb.solve_model(sb.models.disjunctive(shop), "highs").objective <= VALUES[term]
    assert checker.Shop(instance_document(shop), Fraction(1), Fraction(1)).jobs


def test_an_unknown_term_is_refused_and_not_left_out():
    shop = SHOP.with_fields(objective="makespan + total-energy")
    with pytest.raises(sb.MethodError, match="total-energy"):
        network_of(shop)
    with pytest.raises(sb.MethodError, match="total-energy"):
        add_costs(None, shop, {}, {})
    with pytest.raises(sb.InputError, match="total-energy"):
        sb.check(shop, ROWS)
    with pytest.raises(checker.Rejected, match="total-energy"):
        checker.Shop(instance_document(shop), Fraction(1), Fraction(1))


def test_each_formulation_is_a_name_and_a_method():
    assert sorted({builder.function_name for builder in BUILDERS}) == sorted(sb.models.__all__)
    assert sorted(entry.name for entry in sb.methods() if entry.build) == sorted(own.name for own in BUILDERS)


@pytest.mark.parametrize(
    ("setting", "objective"),
    [("release=10", 39), ('release={"table": 0}', 29), ("conflicts=null", None), ("min-wait=0", 29)],
)
def test_any_side_constraint_on_the_command_line(setting, objective, tmp_path):
    sb.write(shop := sb.example("joinery").replace(release=None), path := tmp_path / "shop.json")
    printed = CliRunner().invoke(app, ["solve", str(path), "--json", "--side-constraint", setting]).stdout
    assert json.loads(printed)["objective"] == (objective or sb.solve(shop.replace(conflicts=None)).objective)


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ("deadlin=3", "deadline"),
        ("deadline", "NAME=JSON"),
        ("deadline=[3,", "not valid JSON"),
        ("speeds=[1]", "speeds"),
    ],
)
def test_a_wrong_one_names_its_cause(setting, cause, tmp_path):
    sb.write(sb.example("joinery"), path := tmp_path / "shop.json")
    with pytest.raises(sb.InputError, match=cause):
        CliRunner().invoke(app, ["solve", str(path), "--side-constraint", setting], catch_exceptions=False)
