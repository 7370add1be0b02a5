"""What holds for each side constraint in the list, so for a new one too."""

import numpy as np
import pytest

import shopbound as sb
from shopbound.data.instances.side_constraints import OF_SHOPS

TIMES = [[2, 4, 1], [1, 3, 4], [4, 1, 2], [2, 3, 2]]
ROUTES = [[("a", 2), {"b": 4, "c": 5}], [("b", 1), ("a", 3), ("b", 2)], [("c", 4), ("a", 1)], [("c", 2), ("b", 3)]]
PLAIN_SHOPS = {"flow": sb.FlowShop(TIMES), "open": sb.OpenShop(TIMES), "job": sb.JobShop(ROUTES)}
PLAIN_SHOPS["stage"] = sb.ParallelMachines([2, [1, None], [4, 3], 3])
NEED_ROUTES = ("min_wait", "max_wait", "blocking")
CASES = [
    pytest.param(shop, rule, id=f"{kind}-{rule.name}")
    for kind, shop in PLAIN_SHOPS.items()
    for rule in OF_SHOPS
    if kind in ("flow", "job") or rule.name not in NEED_ROUTES
]


def drawn(shop, rule, seed=0):
    return shop.replace(**rule.draw(np.random.default_rng(seed), shop))


@pytest.mark.parametrize(("plain", "rule"), CASES)
@pytest.mark.parametrize("suffix", ["json", "csv", "xlsx"])
def test_files_keep_it(plain, rule, suffix, tmp_path):
    shop = drawn(plain, rule)
    assert rule.stated_in(shop) and not rule.stated_in(plain) and shop != plain
    sb.write(shop, path := tmp_path / f"shop.{suffix}")
    assert sb.read(path, problem=shop.problem) == shop


@pytest.mark.parametrize(("plain", "rule"), CASES)
@pytest.mark.parametrize("suffix", ["json", "csv", "xlsx"])
def test_the_reader_takes_it_and_removes_it_by_keyword(plain, rule, suffix, tmp_path):
    arguments = rule.draw(np.random.default_rng(0), plain)
    sb.write(plain, path := tmp_path / f"shop.{suffix}")
    shop = sb.read(path, problem=plain.problem, side_constraints=arguments)
    assert shop == plain.replace(**arguments)
    sb.write(shop, path)
    assert sb.read(path, problem=plain.problem, side_constraints=dict.fromkeys(arguments)) == plain


@pytest.mark.parametrize(("plain", "rule"), CASES)
def test_cp_sat_and_the_checker_agree_on_it(plain, rule):
    shop = drawn(plain, rule)
    result, free = sb.solve(shop, "cp-sat", threads=1), sb.solve(plain, "cp-sat", threads=1)
    assert result.status == "optimal" or (rule.can_forbid and result.status == "infeasible")
    assert not result.notes or result.status == "infeasible"
    if result.objective != free.objective:
        assert sb.violations(shop, free)


@pytest.mark.parametrize(("plain", "rule"), CASES)
def test_all_its_causes_together_restate_it(plain, rule):
    shop = drawn(plain, rule)
    entries = [cause.entry for cause in rule.causes(shop)]
    assert entries or not rule.can_forbid
    if entries:
        assert (
            shop.replace(**rule.arguments_with(shop, entries)) == shop != shop.replace(**rule.arguments_with(shop, []))
        )


@pytest.mark.parametrize(("plain", "rule"), [case for case in CASES if case.values[1].form in ("sheet", "list")])
def test_a_setting_may_be_typed_without_quotation_marks(plain, rule, tmp_path):
    sb.write(shop := drawn(plain, rule), path := tmp_path / "shop.csv")
    lines = path.read_text(encoding="utf-8-sig").splitlines()
    path.write_text("\n".join(line[1:-1].replace('""', '"') if line.startswith('"#') else line for line in lines))
    assert sb.read(path) == shop
