"""Help and messages speak the language of the interface that is in use."""

import ast
import inspect
import pickle
import re
import shlex
from pathlib import Path

import pyomo.environ as pyo
import pytest
import typer

import shopbound as sb
from shopbound.cli import app
from shopbound.cli.help import COMMAND_GROUPS, EXAMPLES, FLAG_GROUPS
from shopbound.cli.options import Source
from shopbound.data.wording import on_the_command_line, option

ROOT = Path(__file__).parents[3]
LIBRARY = [path for top in ("data", "models", "solvers") for path in (ROOT / top).rglob("*.py")]
COMMANDS = typer.main.get_command(app).commands


def _calls(tree, *names):
    return [node for node in ast.walk(tree) if isinstance(node, ast.Call) and getattr(node.func, "id", "") in names]


def test_the_library_spells_out_no_flag():
    for path in (path for path in LIBRARY if path.name != "wording.py"):
        tree = ast.parse(path.read_text(encoding="utf-8"))
        docstrings = [node.value for node in ast.walk(tree) if isinstance(node, ast.Expr)]
        for_both = [keyword.value for call in _calls(tree, "worded") for keyword in call.keywords]
        excused = set(map(id, docstrings + for_both))
        texts = (node.value for node in ast.walk(tree) if isinstance(node, ast.Constant) and id(node) not in excused)
        assert not [text for text in texts if isinstance(text, str) and re.search(r"(^| )--[a-z]", text)], path


def test_each_option_that_a_message_names_exists_in_both_interfaces():
    trees = (ast.parse(path.read_text(encoding="utf-8")) for path in LIBRARY)
    calls = [call for tree in trees for call in _calls(tree, "option", "one_of")]
    named = {call.args[0].value for call in calls if isinstance(call.args[0], ast.Constant)}
    flags = {flag for command in COMMANDS.values() for parameter in command.params for flag in parameter.opts}
    keywords = {name for call in (sb.read, sb.solve, sb.replan) for name in inspect.signature(call).parameters}
    assert len(named) > 15 and named - keywords == {"crew"}
    assert sb.generate("job-shop", crew=1).capacities
    with on_the_command_line():
        assert {option(name, name != "permutation") for name in named} <= flags


@pytest.mark.parametrize(
    ("table", "flag", "keyword"),
    [
        ("job;saw\nA;1.234\n", "--decimal point", "decimal='point'"),
        ("job,saw\nA,1:30\n", "--unit minutes", "unit='minutes'"),
        ("1,2\n3,4\n", "--rows jobs", "rows='jobs'"),
        ("job,saw,mill,No of\nA,4,7,1\nB,6,2,2\nC,3,9,3\nD,8,1,4\n", "--ignore 'No of'", "ignore='No of'"),
    ],
)
def test_the_advice_can_be_pasted(table, flag, keyword, file, cli):
    path = file(table, "jobs.csv")
    status, _, printed = cli("inspect", path, "--problem", "flow-shop")
    assert status == 2 and flag in printed and keyword not in printed
    assert cli("inspect", path, "--problem", "flow-shop", *shlex.split(flag))[0] == 0
    with pytest.raises(sb.InputError) as error:
        sb.read(path, problem="flow-shop")
    assert keyword in str(error.value) and flag not in str(error.value)
    assert sb.read(path, problem="flow-shop", **eval(f"dict({keyword})")).jobs


def test_the_help_lists_every_command_and_groups_every_shared_flag():
    assert sorted(" ".join(COMMAND_GROUPS.values()).split()) == sorted(COMMANDS)
    assert sorted(["file", *" ".join(FLAG_GROUPS.values()).split()]) == sorted(inspect.signature(Source).parameters)
    assert set(COMMANDS) - set(EXAMPLES) == {"warm-up"}


def test_the_examples_in_the_help_run(cli, file, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    file("job,machine,time,due\nnew,M1,5,900\n", "enquiry.csv")
    for name, example in EXAMPLES.items():
        assert f"shopbound {name} {example}\n" in cli(name, "--help")[1]
        status, _, errors = cli(name, *shlex.split(example))
        assert status == 0, (name, errors)


def test_a_model_shows_itself_as_it_stands_also_when_copied():
    model = sb.models.p1(sb.example("joinery"))
    for copy in (model.clone(), pickle.loads(pickle.dumps(model))):
        copy.add_component("<rush>", pyo.Constraint(expr=copy.completion["table"] <= 16))
        assert "&lt;rush&gt;" in copy._repr_html_() and "binary variables" in copy._repr_html_()
    assert "rush" not in model._repr_html_()


@pytest.mark.parametrize(
    ("mistake", "advice"),
    [
        (lambda shop: sb.gantt(shop), "solve it first"),
        (lambda shop: sb.solve(shop, timelimit=3), "did you mean 'time_limit'"),
        (lambda shop: shop.replace(objective="total-tardiness"), "add due="),
        (lambda shop: sb.Orders([[1]], objective="total-tardiness"), "add due="),
        (lambda shop: sb.JobShop([[1, 2]]), "operation 1 of job 'J1' must map machines"),
    ],
)
def test_a_newcomers_mistake_is_told_what_to_do(mistake, advice):
    with pytest.raises(sb.InputError, match=advice):
        mistake(sb.FlowShop([[1, 2]]))
