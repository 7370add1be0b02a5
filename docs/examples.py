"""Runs the examples of a page. As a program it stores every page's pictures and every notebook's outputs."""

import os
import re
import shlex
import shutil
import tempfile
from contextlib import chdir
from pathlib import Path

import matplotlib
import nbformat
from nbclient import NotebookClient

from shopbound.cli import run
from shopbound.solvers.engine.budget import waiting_for_the_compiler

DOCS = Path(__file__).parent
PAGES = [DOCS.parent / "README.md", *sorted(DOCS.rglob("*.md"))]
NOTEBOOKS = sorted((DOCS.parent / "notebooks").glob("*.ipynb"))


def blocks(page, *languages):
    text = page.read_text(encoding="utf-8")
    return re.findall(rf"^```({'|'.join(languages)})\n(.*?)^```", text, re.M | re.S)


def commands(code):
    """Each line's arguments, after the program's name."""
    return [shlex.split(line, comments=True)[1:] for line in code.replace("\\\n", " ").splitlines()]


def own_pictures(page):
    return re.findall(r"\]\(pictures/([\w.-]+)\)", page.read_text(encoding="utf-8"))


def run_examples(page):
    """In the current folder. Returns the names that its Python defines."""
    names = {}
    for name, content in re.findall(r'^```csv title="(.*?)"\n(.*?)^```', page.read_text(encoding="utf-8"), re.M | re.S):
        Path(name).write_text(content, encoding="utf-8")
    for language, code in blocks(page, "python", "sh"):
        if language == "python":
            exec(code, names)
        for arguments in commands(code) if language == "sh" else ():
            assert run(arguments) == 0, arguments
    return names


def store_pictures(page):
    with tempfile.TemporaryDirectory() as folder, chdir(folder), waiting_for_the_compiler():
        run_examples(page)
        for name in own_pictures(page):
            shutil.copy(name, page.parent / "pictures")


def store_outputs(path):
    notebook = nbformat.read(path, 4)
    with tempfile.TemporaryDirectory() as folder:
        NotebookClient(notebook, record_timing=False).execute(cwd=folder)
    nbformat.write(notebook, path)


if __name__ == "__main__":
    # The same drawing then gives the same file.
    os.environ["SOURCE_DATE_EPOCH"], matplotlib.rcParams["svg.hashsalt"] = "0", "shopbound"
    for page in filter(own_pictures, PAGES):
        store_pictures(page)
    for path in NOTEBOOKS:
        store_outputs(path)
