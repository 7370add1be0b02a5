"""The examples in the README and the manual run, and what the pages show and point to is true."""

import json
import re
from pathlib import Path

import nbformat
import pytest
import write_pages
from examples import DOCS, NOTEBOOKS, PAGES, blocks, commands, own_pictures, run_examples

import shopbound as sb
from shopbound.data.instances.side_constraints import SIDE_CONSTRAINTS
from shopbound.data.problems import PROBLEMS

ROOT = DOCS.parent
CONSTRAINT_PAGES = [page for page in PAGES if "## What it means exactly" in page.read_text(encoding="utf-8")]


def _name(page):
    return page.relative_to(ROOT).as_posix()


def _title(picture):
    """It holds the objective and the status, which no tie between schedules changes."""
    return re.findall(r">([^<>]*proven optimal)<", picture.read_text(encoding="utf-8"))


@pytest.mark.parametrize("page", PAGES, ids=_name)
def test_examples_run_and_draw_the_pictures_and_links_lead_somewhere(page, tmp_path, monkeypatch, file):
    monkeypatch.chdir(tmp_path)
    run_examples(page)
    for _, code in blocks(page, "json"):
        assert sb.read(file(code)).problem == json.loads(code)["problem"]
    for name in own_pictures(page):
        assert _title(Path(name)) == _title(page.parent / "pictures" / name), "run make pictures"
    for target in re.findall(r"\]\(([\w./-]+)[#)]", page.read_text(encoding="utf-8")):
        assert (page.parent / target).exists(), target


@pytest.mark.parametrize("page", CONSTRAINT_PAGES, ids=_name)
def test_python_json_and_tables_state_the_same_shop(page, tmp_path, monkeypatch, file, cli):
    monkeypatch.chdir(tmp_path)
    shop = run_examples(page)["shop"]
    ((_, document),), ((_, command),) = blocks(page, "json"), blocks(page, "sh")
    assert cli("convert", *commands(command)[0][1:], "--out", "from tables.json")[0] == 0
    assert shop == sb.read(file(document)) == sb.read("from tables.json")
    assert own_pictures(page)


def test_every_side_constraint_and_every_problem_has_a_picture(file):
    shops = [sb.read(file(code)) for page in CONSTRAINT_PAGES for _, code in blocks(page, "json")]
    assert [entry.name for entry in SIDE_CONSTRAINTS if not any(map(entry.stated_in, shops))] == []
    assert len(own_pictures(DOCS / "start" / "problems.md")) == len(PROBLEMS)


def test_no_picture_is_left_over():
    shown = {page.parent / "pictures" / name for page in PAGES for name in own_pictures(page)}
    assert set(DOCS.glob("*/pictures/*")) == shown


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_has_its_parts_in_order_and_its_outputs(path):
    cells = nbformat.read(path, 4).cells
    parts = []
    for cell in cells:
        parts += re.findall(r"^## (The data|The mathematics|Exercises)$", cell.source, re.M)
        parts += ["picture" for output in cell.get("outputs", ()) if "image/png" in output.get("data", ())]
        assert cell.get("execution_count", True), "run make pictures"
    assert list(dict.fromkeys(parts)) == ["picture", "The data", "The mathematics", "Exercises"]
    assert path.name in (DOCS / "tutorials" / "index.md").read_text(encoding="utf-8")


def test_the_generated_pages_are_current():
    for path, text in write_pages.pages().items():
        assert path.read_text(encoding="utf-8") == text, "run make docs"


def test_each_error_in_the_sources_has_its_test():
    named = re.findall(r"`(test_\w+)`", (DOCS / "evidence" / "errata.md").read_text(encoding="utf-8"))
    tests = (ROOT / "tests" / "solvers" / "test_sources.py").read_text(encoding="utf-8")
    assert named and all(f"def {name}(" in tests for name in named)
