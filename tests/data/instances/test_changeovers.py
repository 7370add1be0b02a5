"""The rules of changeovers as users state them: their meaning, their errors, their files and how they are shown."""

import json
import pickle
import random
import tracemalloc

import numpy as np
import openpyxl
import pytest
from exact_rules import CHANGEOVER_RULES, Search, drawn_shop, setup_time

import shopbound as sb
from shopbound.data.files.json_format import instance_document, instance_draft
from shopbound.solvers.shops.network.calendars import setup_between
from shopbound.solvers.shops.network.lowering import network_of

SETUPS = {"P": {"white": {"red": 2}, "red": {"blue": 3}}, "Q": {"white": {"red": 2}}}


def presses(**changes):
    stated = {"families": ["red", "blue", "red"], "setups": SETUPS, "capacities": {"setters": 1, "mould": 1}}
    return sb.ParallelMachines([4, 4, 4], machines=["P", "Q"], jobs=["a", "b", "c"], **stated | changes)


def rules_broken(shop, *rows):
    return {found.rule for found in sb.violations(shop, [(*row, 0) for row in rows])}


def test_the_checker_agrees_with_the_oracle_on_random_schedules(seeds):
    valid = invalid = 0
    for seed in seeds(250):
        rng = random.Random(seed)
        rules = {*rng.sample(CHANGEOVER_RULES, rng.randint(1, 4)), *rng.sample(["breaks", "choices", "needs"], 1)}
        document = drawn_shop(f"checker {seed}", ((2, 1), (1, 1, 1), (2, 2)), 2, rules | {"downtime"})
        shop, search = instance_draft(document).build(), Search(document, 24)
        for _ in range(60):
            rows = [rng.choice(choices) for choices in search.choices]
            if all(search.go_together(one, two) for at, two in enumerate(rows) for one in rows[:at]):
                value, schedule = search.value(rows), search.as_schedule(rows)
                found = np.inf if sb.violations(shop, schedule) else sb.check(shop, schedule)
                assert found == value, (seed, schedule)
                valid, invalid = valid + (value < np.inf), invalid + (value == np.inf)
    assert min(valid, invalid) > 500


def test_every_reader_of_setups_by_attribute_agrees_with_the_oracle(seeds):
    from shopbound.solvers.certificates.checker import Shop

    for seed in seeds(60):
        document = drawn_shop(f"attributes {seed}", ((2, 2, 2),), 3, {"attribute_setups", "step_families"})
        shop = instance_draft(document).build()
        machines, proof = network_of(shop).machines, Shop(document, 1, shop.objective_unit(1))
        for machine, name in enumerate(shop.machines):
            for a, before in enumerate(shop.step_families):
                for b, after in enumerate(shop.step_families):
                    expected = setup_time(document, name, before, after)
                    assert shop.setup_lookup.between(machine, *shop.step_family[[a, b]]) == expected, seed
                    assert setup_between(machines, machine, a, b) == proof.setup(name, before, after) == expected, seed


def test_a_setup_from_the_initial_family_begins_at_0_and_counts():
    shop = presses(initial_families={"P": "white"}, objective="total-setup")
    assert rules_broken(shop, ("a", "P", 1, 5), ("b", "Q", 0, 4), ("c", "P", 5, 9)) == {"setup"}
    assert sb.check(shop, [("a", "P", 2, 6, 0), ("b", "Q", 0, 4, 0), ("c", "P", 6, 10, 0)]) == 2


def test_the_message_names_the_setup_and_the_tool_that_hold_a_pool():
    initial = {"P": "white", "Q": "white"}
    shop = presses(initial_families=initial, setup_needs={"P": {"setters": 1}, "Q": {"setters": 1}})
    rows = [("a", "P", 2, 6, 0), ("b", "P", 9, 13, 0), ("c", "Q", 3, 7, 0)]
    (found,) = sb.violations(shop, rows)
    assert "at 1, 'setters' has 1 but 2 are needed: the setup for step 0 of job 'a'" in found.message
    shop = presses(tools=["mould"], needs={"mould": 1})
    (found,) = sb.violations(shop, [("a", "P", 0, 4, 0), ("b", "Q", 4, 8, 0), ("c", "P", 8, 12, 0)])
    assert "mounted for step 0 of job 'c'" in found.message


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"initial_families": {"R": "red"}}, "'R'"),
        ({"initial_families": {"P": "whyte"}}, "'whyte'.*did you mean 'white'"),
        ({"initial_families": [("P", "red"), ("P", "blue")]}, "given twice"),
        ({"initial_families": {"P": {}}}, "no attributes"),
        ({"setup_needs": {"R": {"setters": 1}}}, "'R'"),
        ({"setup_needs": {"P": {"seters": 1}}}, "'seters'.*did you mean 'setters'"),
        ({"setup_needs": {"P": {"setters": 2}}}, "needs 2 of 'setters', whose capacity is 1"),
        ({"setup_needs": {"P": 1}}, "machine, pool, units"),
        ({"tools": ["mold"]}, "'mold'.*did you mean 'mould'"),
        ({"tools": 3}, "list of resources"),
        ({"tools": "mould", "setup_needs": {"P": {"mould": 1}}}, "only an operation can mount"),
        ({"families": [["red", "blue"], "blue", "red"]}, "job 'a' has 1 operation"),
        ({"attribute_setups": {"colour": 1}}, "'colour', which no family has"),
        ({"attribute_setups": 5}, "must be like"),
        ({"family_attributes": {"red": {"hue": 1}}, "attribute_setups": [("hue", 1, None, 2)]}, "to which value"),
        ({"family_attributes": {"red": {"hue": 1}}, "attribute_setups": [("hue", None, None, 2, "R")]}, "'R'"),
        ({"family_attributes": {"red": {"hue": 1}}, "attribute_setups": {"hue": -1}}, "change of 'hue'"),
        ({"family_attributes": {"red": {"hue": 1}}, "attribute_setups": [{"attribute": "hue", "tme": 1}]}, "'tme'"),
        ({"family_attributes": [("red", "hue", 1), ("red", "hue", 2)]}, "two values of 'hue'"),
        ({"concurrent_setups": "max"}, "true or false"),
    ],
)
def test_bad_input_is_named(changes, words):
    with pytest.raises(sb.InputError, match=words):
        presses(**changes)


@pytest.mark.parametrize("suffix", ["json", "csv", "xlsx"])
def test_files_keep_mixes_of_them(suffix, tmp_path, seeds):
    for seed in seeds(25):
        rules = set(random.Random(seed).sample(CHANGEOVER_RULES, 3))
        shop = instance_draft(drawn_shop(f"files {seed}", ((2, 0, 3), (1, 1, 1), (2, 2)), 5, rules)).build()
        sb.write(shop, path := tmp_path / f"shop.{suffix}")
        assert sb.read(path) == shop == pickle.loads(pickle.dumps(shop)) == shop.replace(), seed


def test_an_initial_family_whose_setups_are_all_0_still_opens_from_a_file():
    shop = presses(setups={"P": {"clean": {"red": 0}, "red": {"blue": 1}}}, initial_families={"P": "clean"})
    assert instance_draft(json.loads(json.dumps(instance_document(shop)))).build() == shop


def test_a_planners_workbook_names_its_columns_after_the_attributes(tmp_path):
    sheets = {
        "jobs": [
            ["job", "time", "Mould", "Colour", "needs"],
            ["cap", 5, "T1", "red", "T1"],
            ["lid", 4, 7, "white", None],
        ],
        "attribute setups": [
            ["attribute", "from", "to", "time"],
            ["mould", None, None, 2],
            ["colour", "red", "white", 3],
        ],
        "initial families": [["machine", "mould", "colour"], ["M1", "T1", "red"]],
        "setup needs": [["machine", "crew", "units"], ["M1", "setters", 1]],
        "capacities": [["pool", "units"], ["setters", 1], ["T1", 1]],
        "settings": [["problem", "parallel-machines"], ["machines", "M1"], ["tools", "T1"]],
    }
    book = openpyxl.Workbook(write_only=True)
    for name, rows in sheets.items():
        list(map(book.create_sheet(name).append, rows))
    book.save(path := tmp_path / "plant.xlsx")
    result = sb.solve(sb.read(path))
    assert result.changeovers == (
        ("M1", "colour red, mould T1", "colour white, mould 7", "lid", 5, 10, 5, {"setters": 1}),
    )


@pytest.mark.parametrize("attribute", ["M1", "weight", "time", "job"])
def test_an_attribute_may_be_named_like_a_column(attribute, tmp_path):
    shop = sb.FlowShop(
        [[1, 2], [3, 4]], weights=[1, 2], families=[{attribute: 1}, {attribute: 2}], attribute_setups={attribute: 3}
    )
    for suffix in ("csv", "xlsx"):
        sb.write(shop, path := tmp_path / f"shop.{suffix}")
        assert sb.read(path) == shop


def test_a_long_table_gives_each_operation_its_family(file):
    rows = "job,machine,time,family\nA,saw,2,oak\nA,paint,3,red\nB,saw,1,pine\nB,paint,1,\n"
    assert sb.read(file(rows, "shop.csv"), problem="job-shop").families == (("oak", "red"), "pine")
    with pytest.raises(sb.InputError, match=r"line 6.*several families, so each step must have one"):
        sb.read(file(rows + "A,pack,1,\n", "shop.csv"), problem="job-shop")


def test_a_family_without_a_value_is_noted():
    described = presses(family_attributes={"red": {"hue": "warm"}}, attribute_setups=[("hue", "hot", "cold", 1)])
    notes = " ".join(instance_draft(instance_document(described)).build().notes)
    assert "no 'hue' is given for the family 'blue'" in notes and "lack the value 'warm'" in notes


def test_memory_does_not_grow_with_machines_times_families_squared():
    jobs, machines = 3000, 30
    families = [{"mould": job, "colour": job % 10} for job in range(jobs)]
    rows = [("mould", None, None, 10 + machine, machine) for machine in range(machines)] + [("colour", 1, 2, 5)]
    tracemalloc.start()
    shop = sb.ParallelMachines([5] * jobs, machines=machines, families=families, attribute_setups=rows)
    network_of(shop.in_ticks())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert shop.setups_between(3, 1, 2) == 18
    assert peak < 8 * jobs**2 / 2


@pytest.fixture
def plan():
    """Its one setup pauses for a break, and its names are not to be trusted."""
    setups = {"P": {"<b>white": {"=red": 3}}}
    shop = sb.JobShop(
        [[("P", 2)]],
        families=["=red"],
        setups=setups,
        initial_families={"P": "<b>white"},
        capacities={"$setters$": 2},
        setup_needs={"P": {"$setters$": 2}},
        breaks={"P": [[1, 2]]},
        calendar=sb.Calendar(origin="2027-03-01", unit="hours"),
    )
    return sb.solve(shop)


def test_the_workbook_and_the_summary_list_them(plan, tmp_path, cli):
    assert plan.changeovers == (("P", "<b>white", "=red", "J1", 0, 4, 3, {"$setters$": 2}),)
    sb.write(plan, path := tmp_path / "plan.xlsx")
    book = openpyxl.load_workbook(path)
    header, row = book["changeovers"].iter_rows()
    cells = {key.value: cell for key, cell in zip(header, row)}
    assert [cells[key].value for key in ("from", "to", "time", "crew")] == ["<b>white", "=red", 3, "$setters$: 2"]
    assert cells["to"].data_type == "s" and cells["ends_at"].value.hour == 4
    assert {"changeovers": 1, "changeover time": 3}.items() <= dict(book["summary"].values).items()
    assert sb.read_schedule(path) == plan.schedule
    sb.write(plan.instance, shop := tmp_path / "shop.json")
    assert "1 changeover, 3 hours in all" in cli("solve", shop)[1]
    assert "1 changeover, 3 hours in all" in plan._repr_html_()


def test_the_charts_and_the_floors_lists_show_them(plan):
    floor = sb.floor_lists(plan).html
    assert "Changeover: &lt;b&gt;white → =red ($setters$: 2)</td><td>00:00</td><td>04:00</td><td>3:00</td>" in floor
    assert "Changeovers of $setters$" in floor and "<b>white" not in floor
    key = [text.get_text() for text in sb.gantt(plan).legends[0].get_texts()]
    assert r"s1 at Mon 00:00: <b>white → =red (\$setters\$: 2)" in key
    assert json.dumps(plan.changeovers[0].in_words).replace("<", "\\u003c") in sb.gantt(plan, interactive=True).html
