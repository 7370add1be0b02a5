"""Every public name has its place in the reference, and a docstring whose example runs."""

import doctest
import inspect
from pathlib import Path

import pyomo.environ as pyo
import pytest

import shopbound as sb

PUBLIC = {
    name: getattr(package, name)
    for package in (sb.data, sb.models, sb.solvers, sb)
    for name in package.__all__
    if not inspect.ismodule(getattr(package, name))
}


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_is_documented_with_an_example_that_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    value, text = PUBLIC[name], inspect.getdoc(PUBLIC[name])
    if inspect.isfunction(value):
        signature = inspect.signature(value)
        assert all(f"{argument}: " in text.partition("Args:")[2] for argument in signature.parameters)
        assert "Returns:" in text or signature.return_annotation is None
    example = doctest.DocTestParser().get_doctest(text, {"sb": sb, "pyo": pyo}, name, None, 0)
    report = []
    # The warm-up has a test of its own, and takes long.
    if name != "warm_up":
        assert doctest.DocTestRunner().run(example, out=report.append).attempted
    assert not report, "".join(report)
    pages = "".join(
        page.read_text(encoding="utf-8") for page in (Path(__file__).parents[1] / "docs/reference/api").iterdir()
    )
    assert f"::: {value.__module__}.{name}\n" in pages, "run make docs"
