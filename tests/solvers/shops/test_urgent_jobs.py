"""The bound from the most urgent jobs alone, against known optima and on shops that only it proves."""

import pytest
from exact_rules import drawn_shop
from pairs import SMALL_SHAPES, TINY_SHAPES
from stages import STRIDE, KnownDraw, give_three_families, run_of

import shopbound as sb
from shopbound.data.files.json_format import instance_document, instance_draft
from shopbound.solvers.engine import OutOfTime
from shopbound.solvers.shops.bounds.witnesses import groups_of
from shopbound.solvers.shops.general.intervals import urgent_jobs
from shopbound.solvers.shops.general.intervals.model import IntervalModel
from shopbound.solvers.shops.general.intervals.urgent_jobs import urgent_job_bounds
from shopbound.solvers.shops.general.tuning import UrgentJobs

OTHER_TERMS = ("makespan", "max-lateness", "total-completion", "total-earliness", "total-setup")
LEFT_OUT_OF_PARTS = {"initial_families", "setup_needs", "tools"}


class DatedDraw(KnownDraw):
    def document_of(self, seed, rules, term):
        shapes, high = (TINY_SHAPES, 2) if self.is_tiny else (SMALL_SHAPES, 5)
        document = drawn_shop(f"urgent {seed}", shapes, high, rules, term)
        if "setups" in rules:
            give_three_families(document, self.rng, 3 * high)
        for job in document["jobs"]:
            job["due"] //= 2
        return document


def dated_terms(rng):
    sums = rng.sample(["total-tardiness", "late-orders"], rng.choice([0, 1, 1, 2]))
    return [*sums, *rng.sample(OTHER_TERMS, rng.choice([0, 0, 1]))] if sums else ["max-lateness"]


def bounds_of(shop, schedule=None):
    """A schedule shortens the horizon. Without one it claims all that its parts prove."""
    run = run_of(shop)
    if schedule is not None:
        run.offer(schedule.scaled(1 / shop.tick), "given")
    return [run.shared(groups_of).bound(), *urgent_job_bounds(run, run.budget)]


@pytest.fixture
def parts_of_any_size(monkeypatch):
    monkeypatch.setattr(UrgentJobs, "FIRST_JOBS", 1)


@pytest.mark.usefixtures("parts_of_any_size")
def test_no_part_gives_a_false_bound_and_the_whole_gives_the_optimum(claim_seeds, count_cases):
    raised = 0
    for seed in claim_seeds(150):
        draw = DatedDraw(STRIDE * seed, terms=dated_terms)
        optimum = draw.known_optimum / draw.shop.objective_tick
        bounds = bounds_of(draw.shop, draw.rng.choice([draw.known.schedule, None]))
        assert max(bounds) <= optimum, seed
        if len(draw.document["objective"]) == 1 and not draw.document.keys() & LEFT_OUT_OF_PARTS:
            assert max(bounds) == optimum, seed
        raised += len(bounds) > 2
        count_cases()
    assert raised > 10


@pytest.mark.usefixtures("parts_of_any_size")
def test_a_job_that_is_left_out_may_still_shorten_a_setup():
    setups = {"M": {"red": {"white": 50}, "white": {"red": 50}}}
    families = ["red", "white", "pink"]
    shop = sb.JobShop([[("M", 1)]] * 3, families=families, setups=setups, due=[1, 2, 99], objective="total-tardiness")
    assert max(bounds_of(shop)) == sb.solve(shop).objective == 1


@pytest.fixture
def many_around_a_few():
    """A shop, and the optimum of its five urgent jobs, which is its own."""
    few = sb.generate("job-shop", jobs=5, machines=4, density=0.3, families=4, objective="max-lateness")
    document = instance_document(few)
    patient = [job | {"name": f"{job['name']} {copy}", "due": 10**5} for job in document["jobs"] for copy in range(9)]
    return instance_draft(document | {"jobs": document["jobs"] + patient}).build(), sb.solve(few).objective


def test_a_few_urgent_jobs_prove_a_shop_of_many(many_around_a_few):
    shop, optimum = many_around_a_few
    run = run_of(shop)
    assert sb.lower_bound(shop, "one-machine") < optimum
    assert optimum in urgent_job_bounds(run, run.budget)


def test_it_keeps_its_bound_if_time_runs_out_while_a_part_is_built(many_around_a_few, monkeypatch):
    def only_small_parts(part, horizon):
        if len(part.job) > 40:
            budgets[0].stop()
            raise OutOfTime
        return IntervalModel(part, horizon)

    def noting_the_budget(run, budget):
        budgets.append(budget)
        return urgent_job_bounds(run, budget)

    shop, optimum = many_around_a_few
    budgets = []
    monkeypatch.setattr(urgent_jobs, "IntervalModel", only_small_parts)
    monkeypatch.setattr(urgent_jobs, "urgent_job_bounds", noting_the_budget)
    bound = sb.lower_bound(shop, "urgent-jobs")
    assert bound == optimum and bound.stopped


def test_it_ends_without_a_time_limit(monkeypatch):
    monkeypatch.setattr(UrgentJobs, "SECONDS_WITHOUT_LIMIT", 0.2)
    shop = sb.generate("job-shop", jobs=60, machines=8, families=4, objective="total-tardiness")
    assert 0 <= sb.lower_bound(shop, "urgent-jobs", time_limit=None) <= sb.solve(shop, time_limit=0).objective
