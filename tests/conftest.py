import os
from logging.handlers import BufferingHandler

import pytest

from shopbound.cli import run
from shopbound.solvers.engine.budget import waiting_for_the_compiler
from shopbound.solvers.engine.faults import LOG

pytest.register_assert_rewrite("pairs")
# No test may leave a process behind.
os.environ["SHOPBOUND_BACKGROUND_WARM_UP"] = "0"


def pytest_addoption(parser):
    parser.addoption("--all-cases", action="store_true", help="every known optimum, and ten times the random cases")
    parser.addoption("--claims", type=int, default=1, help="run the tests of claims with this many times the seeds")
    parser.addoption("--draws", type=int, help="how many shops with pairs of rules; by default each combination once")
    parser.addoption("--first-draw", type=int, default=0, help="the seed of the first of them")


@pytest.fixture(autouse=True, scope="session")
def _compiling_is_free():
    """A test's result must not depend on whether it is the first to need a kernel."""
    with waiting_for_the_compiler():
        yield


@pytest.fixture(autouse=True)
def faults():
    """A discarded bound or an invalid schedule fails the test, though the run goes on. One that means it pops it."""
    handler = BufferingHandler(capacity=10**6)
    LOG.addHandler(handler)
    yield handler.buffer
    LOG.removeHandler(handler)
    assert not [record.getMessage() for record in handler.buffer]


@pytest.fixture(params=["highs", "cbc"])
def solver(request):
    return request.param


@pytest.fixture
def seeds(request):
    """The seeds of a property test."""
    return lambda count: range(count * (10 if request.config.getoption("--all-cases") else 1))


@pytest.fixture
def claim_seeds(request):
    return lambda count: range(count * request.config.getoption("--claims"))


@pytest.fixture
def count_cases(request):
    """Adds to the number of cases that the summary reports."""
    return lambda count=1: request.node.user_properties.append(("cases", count))


def pytest_terminal_summary(terminalreporter):
    reports = terminalreporter.stats.get("passed", [])
    if cases := sum(count for report in reports for key, count in report.user_properties if key == "cases"):
        terminalreporter.write_line(f"{cases:,} runs were held against an oracle")


@pytest.fixture
def file(tmp_path):
    """Writes text or bytes to a file, and returns its path."""

    def write(content, name="input.txt"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture
def cli(capfd):
    """Runs a command, and returns its exit status, standard output and standard error."""

    def command(*arguments):
        status = run([str(argument) for argument in arguments])
        return status, *capfd.readouterr()

    return command
