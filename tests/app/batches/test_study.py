"""Formulations on many instances."""

import json

import own_models
import pyomo.environ as pyo
import pytest

import shopbound as sb

SHOPS = {
    f"{jobs} jobs #{seed}": sb.generate("job-shop", jobs=jobs, machines=2, density=0, high=9, seed=seed)
    for jobs in (10, 3)
    for seed in range(2)
}
SMALL = {name: shop for name, shop in SHOPS.items() if len(shop.jobs) == 3}


def mine(shop):
    return own_models.starts(own_models.Data(shop))


def cramped(shop):
    model, _ = mine(shop)
    model.spare = pyo.Constraint(expr=model.s[0, 0] >= shop.horizon / 2)
    return model


def test_a_study_has_its_tables_by_size_and_is_resumed(tmp_path):
    models, out = {"ours & co": "disjunctive", "mine": mine}, tmp_path / "runs.csv"
    study = sb.compare(SHOPS, models, time_limit=1, out=out, workers=1)
    table = study.table()
    assert table[["size", "model"]].values.tolist() == [
        [size, model] for size in ("3 x 2", "10 x 2") for model in models
    ]
    assert table["binaries"].tolist() == [6, 6, 90, 90] and table["proofs"].tolist()[:2] == [2, 2]
    assert table["lp_gap"][2] < table["lp_gap"][3] and not study.contradictions
    assert r"ours \& co" in study.to_latex() and r"\begin{tabular}" in study.to_latex()
    assert all(row["checked"] == row["objective"] for row in study.rows if row["model"] == "mine")
    assert sb.compare(SHOPS, models, time_limit=1, out=out, workers=1).rows == study.rows


@pytest.mark.parametrize("instances", [SMALL, SMALL["3 jobs #0"]], ids=["many", "one"])
def test_a_contradiction_is_said_loudly(instances):
    with pytest.warns(UserWarning, match="CONTRADICTION.*cramped proves"):
        study = sb.compare(instances, ["disjunctive", cramped], threads=1)
    assert all("CONTRADICTION" in text for text in (str(study), study.to_latex(), study._repr_html_()))
    assert study.table().attrs["contradictions"]


def test_a_model_that_allows_too_much_or_fails_is_named():
    def loose(shop):
        model, rows_of = mine(shop)
        model.turns.deactivate()
        return sb.attach(model, shop, rows_of)

    with pytest.warns(UserWarning, match="(?s)loose is no schedule.*FAILED.*p1 failed"):
        study = sb.compare(SMALL, [loose, "p1"], workers=1)
    assert [row["status"] for row in study.rows] == ["invalid", "error"] * 2
    with pytest.raises(sb.InputError, match="in a batch"):
        sb.compare(SMALL, {"built": cramped(SMALL["3 jobs #0"])})


def test_a_study_runs_on_dask():
    import distributed

    with distributed.LocalCluster(1, threads_per_worker=1, processes=False, dashboard_address=None) as cluster:
        study = sb.compare(SMALL, {"mine": lambda shop: mine(shop)}, scheduler=cluster.scheduler_address)
    assert [row["objective"] for row in study.rows] == [sb.solve(shop).objective for shop in SMALL.values()]


def test_the_command_takes_many_files(cli, tmp_path):
    paths = [tmp_path / f"{number}.json" for number in range(2)]
    for shop, path in zip(SMALL.values(), paths):
        sb.write(shop, path)
    arguments = "--method", "disjunctive", "--workers", 1, "--table", tmp_path / "table.tex"
    status, out, _ = cli("compare", *paths, *arguments, "--json")
    assert status == 0 and len(json.loads(out)) == 2 and "3 x 2" in (tmp_path / "table.tex").read_text()
