"""Certificates against known optima and exhaustive search, whole and damaged."""

import copy
import json
import math
import pickle
import random
import subprocess
import sys
from fractions import Fraction
from functools import cache

import exact
import pytest
from exact_rules import drawn_shop
from known import FILES
from tiny_instances import HOSTILITIES, MAKERS, Numbers

import shopbound as sb
from shopbound.cli import run
from shopbound.data.files.json_format import instance_document, instance_draft
from shopbound.solvers.certificates import checker
from shopbound.solvers.certificates.entries import Entries
from shopbound.solvers.certificates.sources import Sources
from shopbound.solvers.engine import Budget, Run
from shopbound.solvers.engine.work import WorkBudget
from shopbound.solvers.shops.bounds.prices import ascent

KNOWN = [
    row
    for name in ("known", "shop", "rule")
    for row in map(json.loads, (FILES / f"{name}-optima.jsonl").read_text().splitlines())
    if row["optimum"] is not None
]


def every_witness(instance):
    """Each source's best entry, and the bound that the solver itself found with it."""
    ticks = instance.in_ticks()
    shop = checker.Shop(instance_document(instance), instance.tick, instance.objective_tick)
    sources, entries = Sources(run := Run(ticks, WorkBudget(1, Budget(60)))), Entries(ticks, shop)
    if not shop.steps:
        return shop, []
    best = [
        max(source(run, WorkBudget(0.03, Budget(60))), key=lambda p: p.bound, default=None)
        for _, source in sources.witnesses()
    ]
    found = [(entries.of(proof.witness), proof.bound) for proof in best if proof]
    for term in ("makespan", "max-lateness"):
        found += (
            [(entries.of(p.witness), -math.inf) for p in sources.loads(term, Budget(60))]
            if instance.minimises(term)
            else []
        )
    if instance.minimises("late-orders"):
        found += [(entries.of(proof.witness), -math.inf) for proof in sources.late_jobs()]
    return shop, [(entry, bound) for entry, bound in found if entry]


def proven(shop, entry):
    try:
        return checker.total_of(shop, [checker.KINDS[entry["kind"]](shop, entry)])
    except checker.Rejected:
        return -math.inf


def assert_below(instance, optimum):
    shop, entries = every_witness(instance)
    assert checker.total_of(shop, []) <= optimum / instance.objective_tick
    for entry, own_bound in entries:
        assert max(own_bound, proven(shop, entry)) <= optimum / instance.objective_tick, (
            entry,
            instance_document(instance),
        )


@pytest.mark.parametrize("part", range(2))
def test_no_witness_proves_more_than_a_known_optimum(part, request, count_cases, monkeypatch):
    if part:
        # Long cells, where the price of a start has to be estimated.
        monkeypatch.setattr(ascent.Tuning, "LEAST_CELLS", 5)
        monkeypatch.setattr(ascent.Tuning, "NANOSECONDS_PER_CELL", 1000)
    for row in KNOWN[part :: 1 if request.config.getoption("--all-cases") else 8]:
        instance = instance_draft(row["instance"]).build()
        assert_below(instance, Fraction(str(row["optimum"])) + Fraction(1, 10**6))
        # The file as it was written by hand is the same instance to the checker.
        written, by_hand = (
            checker.Shop(document, instance.tick, instance.objective_tick)
            for document in (instance_document(instance), row["instance"])
        )
        assert written.fingerprint == by_hand.fingerprint, row
        if "shaving" in (entry.name for entry in sb.methods(instance)):
            assert sb.lower_bound(instance, "shaving", time_limit=None) <= row["optimum"], row
        count_cases()


@pytest.mark.parametrize("hostility", [None, *HOSTILITIES])
def test_no_witness_proves_more_than_exhaustive_search(hostility, claim_seeds, count_cases):
    for seed in claim_seeds(4):
        for maker in MAKERS.values():
            try:
                instance = maker(Numbers(seed, hostility))
            except sb.InputError:
                continue
            optimum = exact.optimum(instance)
            if optimum is not None and optimum < math.inf:
                assert_below(instance, Fraction(optimum))
                count_cases()


@cache
def samples():
    """For each kind of witness an instance, its optimum, and a certificate that rests on that kind."""

    def drawn(family, **parameters):
        return sb.generate(family, **{"jobs": 6, "machines": 3, "high": 9} | parameters)

    five_cycle = [(k, (k + 1) % 5) for k in range(5)]
    instances = {
        "load": drawn("job-shop", density=0, downtime=1),
        "queues": sb.generate("orders", jobs=6, machines=3),
        "late-jobs": sb.Orders([[4], [3], [5], [2]], weights=[2, 1, 3, 2], due=[5, 5, 9, 9], objective="late-orders"),
        "prices": drawn("job-shop", density=0.3, objective="total-completion", crew=2, absences=1),
        "refutation": drawn("job-shop", density=0, options=2, jobs=9),
        "positions": drawn("flow-shop", density=0, objective="total-completion").replace(weights=None),
        "successors": drawn("flow-shop", density=0, families=6),
        "batches": drawn("job-shop", density=0, objective="total-completion", families=3, downtime=1),
        "columns": drawn("parallel-machines", machines=2, objective="total-completion", families=6),
        "weighted-loads": drawn("parallel-machines", kind="unrelated", jobs=12),
        "configurations": sb.OpenShop([[4, 4, 4, 4]] * 5, five_cycle),
    }
    found = {}
    for kind, instance in instances.items():
        shop, entries = every_witness(instance)
        entry = next(entry for entry, _ in entries if entry["kind"] == KINDS[kind])
        assert ("batches" in entry) == (kind == "batches")
        certificate = sb.certify(instance, time_limit=0) | {"witnesses": [entry]}
        certificate["bound"] = int(proven(shop, entry) * instance.objective_tick)
        result = sb.solve(instance, time_limit=120)
        assert result.status == "optimal"
        found[kind] = instance, result.objective, certificate
    return found


KINDS = {kind: kind for kind in checker.KINDS} | {"refutation": "prices", "batches": "prices"}


def places(value, path=()):
    yield path
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield from places(value[key], (*path, key))


def damaged(certificate, path, rng):
    changed = part = copy.deepcopy(certificate)
    for key in path[:-1]:
        part = part[key]
    old = part[path[-1]]
    numbers = [old + 1, old - 1, 3 * old, -old, 0, old + 10**9, old + 0.5] if isinstance(old, int) else []
    lists = [old[1:], old * 2, old[::-1]] if isinstance(old, list) else []
    part[path[-1]] = rng.choice([*numbers * 3, *lists * 3, None, "J1", "makespan", [], {}, True, math.nan, math.inf])
    if rng.random() < 0.1:
        del part[path[-1]]
    return changed


@pytest.mark.parametrize("kind", KINDS)
def test_damage_to_any_part_never_proves_more_than_the_optimum(kind, count_cases):
    (instance, optimum, certificate), rng = samples()[kind], random.Random(kind)
    assert sb.verify(instance, certificate) == certificate["bound"] > 0.6 * optimum
    with pytest.raises(sb.CertificateError, match="the witnesses prove"):
        sb.verify(instance, certificate | {"witnesses": []})
    with pytest.raises(sb.CertificateError, match="and not the bound"):
        sb.verify(instance, certificate | {"bound": certificate["bound"] + instance.objective_tick.numerator})
    by_part = {}
    for path in list(places(certificate))[1:]:
        by_part.setdefault(tuple(key for key in path if isinstance(key, str)), []).append(path)
    for part, paths in by_part.items():
        for path in rng.choices(paths, k=25) if part != ("bound",) else ():
            with pytest.raises(sb.CertificateError):
                sb.verify(instance, damaged(certificate, path, rng) | {"bound": optimum + 1})
            count_cases()


@pytest.mark.parametrize(
    "change",
    [
        {"times": [[6, 5], [2, 4], [2, 4]]},
        {"conflicts": None},
        {"release": [0, 0, 1]},
        {"permutation": False},
        {"objective": "total-completion"},
        {"max_wait": 1},
        {"blocking": True},
        {"downtime": {"M1": [[90, 91]]}},
        {"times": [[6, 5], [2, 4], [2, 3.5]]},
    ],
)
def test_a_changed_instance_is_rejected(change):
    shop = sb.FlowShop([[6, 5], [2, 4], [2, 3]], [(0, 1)])
    with pytest.raises(sb.CertificateError, match="another instance"):
        sb.verify(shop.replace(**change), sb.solve(shop).certificate)


def test_a_result_makes_its_certificate_when_asked_and_can_be_pickled():
    shop = sb.generate("flow-shop", jobs=20, machines=5, density=0, families=20)
    result = pickle.loads(pickle.dumps(sb.solve(shop, work_limit=0.5)))
    assert 0.99 * result.bound <= sb.verify(shop, result.certificate) <= result.bound
    assert sb.solve(shop.replace(deadline=1), time_limit=5).certificate is None


def test_decimals_and_thirds_are_exact():
    shop = sb.OpenShop([[0.1, 0.2], [0.7, 0.1]], [(0, 1)])
    assert sb.verify(shop, sb.solve(shop).certificate) == 1.1
    shop = sb.FlowShop([[2 / 3], [2 / 3], [2 / 3]], calendar={"unit": "hours"})
    assert sb.verify(shop, sb.solve(shop).certificate) == 2


@pytest.mark.parametrize("command", ["solve", "bound"])
def test_the_commands_and_the_printed_checker(command, tmp_path, capsys):
    shop, proof, script = (str(tmp_path / name) for name in ("shop.json", "proof.json", "checker.py"))
    sb.write(samples()["configurations"][0], shop)
    assert run([command, shop, "--certificate", proof, "--time-limit", "20"]) == 0
    assert "certified" in capsys.readouterr().out
    assert run(["verify", "--print-checker"]) == 0
    (tmp_path / "checker.py").write_text(capsys.readouterr().out)

    def verdicts():
        # Without site packages, so that the standard library is all it has.
        alone = subprocess.run([sys.executable, "-IS", script, shop, proof], capture_output=True, text=True)
        return (alone.returncode, alone.stdout), (run(["verify", shop, proof]), capsys.readouterr().out)

    assert all(status == 0 and "40" in text for status, text in verdicts())
    whole = (tmp_path / "proof.json").read_text()
    for text, reason in ((whole.replace('"bound": 40', '"bound": 41'), "prove 40"), (whole[:-20], "damaged")):
        (tmp_path / "proof.json").write_text(text)
        assert all(status == 1 and reason in output for status, output in verdicts())


def respelt(document, rng):
    """The same keys in the other forms that JSON allows, with machines' names that can be taken for positions."""
    count = len(document["machines"])
    names = rng.choice([document["machines"], *(rng.sample(pool, count) for pool in ([*range(count + 1)], "0123"))])
    names = [rng.choice([name, name, str(name)]) for name in names]
    new = dict(zip(document["machines"], names))

    def machine(old):
        return rng.choice([new[old], str(new[old]), document["machines"].index(old)])

    def step(options):
        pairs = [[machine(old), time] for old, time in options.items()]
        return pairs[0] if len(pairs) == 1 else {str(new[old]): time for old, time in options.items()}

    other = copy.deepcopy(document) | {"machines": names}
    for key in {"downtime", "breaks", "setups"} & other.keys():
        other[key] = [[machine(old), *rest] for old, *rest in checker.rows_of(other[key])]
    if "blocking" in other:
        other["blocking"] = list(map(machine, other["blocking"]))
    for row in other.get("fixed", ()):
        row["machine"] = machine(row["machine"])
    for job in (job for job in other["jobs"] if "route" in job):
        job["route"] = list(map(step, job["route"]))
    if "route" in other["jobs"][0] and rng.random() < 0.5:
        del other["machines"]
    return other


def test_the_checker_reads_any_spelling_as_the_package_does(seeds):
    compared = 0
    for seed in seeds(600):
        document = respelt(drawn_shop(seed), random.Random(seed))
        try:
            instance = instance_draft(document).build()
        except sb.InputError:
            continue
        read = (
            checker.Shop(form, instance.tick, instance.objective_tick).fingerprint
            for form in (document, instance_document(instance))
        )
        assert len(set(read)) == 1, document
        compared += 1
    assert compared > 200


@pytest.mark.parametrize(
    "change",
    [
        {"speed_ups": 2},
        {"format": 2},
        {"problem": "flowshop"},
        {"calendar": {"unit": "hours", "overtime": 2}},
        {"jobs": [{"times": [1, 5], "optional": True}]},
        {"downtime": [[-1, 2, 10]]},
    ],
)
def test_the_checker_refuses_what_it_does_not_know(change):
    with pytest.raises(checker.Rejected, match=r"this checker|no machine"):
        checker.Shop({"problem": "flow-shop", "jobs": [{"times": [1, 5]}]} | change, Fraction(1), Fraction(1))


def test_a_forged_tick_gains_nothing_from_hours_that_the_checker_leaves_out():
    """Three operations of 2 on a crew of 2 end at 3 if one pauses; in ticks of 2 their load would round up to 4."""
    week = sb.Calendar(
        "2027-03-01T08:00", "hours", "Mon-Fri 08:00-16:00", machines={"A": "Mon 08:00-09:00,10:00-16:00"}
    )
    shop = sb.JobShop([[("A", 2)], [("B", 2)], [("C", 2)]], capacities={"crew": 2}, needs={"crew": 1}, calendar=week)
    assert sb.check(shop, [("J1", "A", 0, 3, 0), ("J2", "B", 0, 2, 0), ("J3", "C", 1, 3, 0)]) == 3
    forged = {"format": 1, "tick": "2", "unit": "2", "bound": 4}
    forged["instance"] = checker.Shop(instance_document(shop), Fraction(2), Fraction(2)).fingerprint
    forged["witnesses"] = [{"kind": "load", "term": "makespan", "group": {"pool": "crew"}}]
    with pytest.raises(sb.CertificateError, match="prove 3,"):
        sb.verify(shop, forged)
