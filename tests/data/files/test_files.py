"""JSON, the published layouts, and graph files. All data here is made up."""

import json

import numpy as np
import pytest
from known import FILES
from samples import OR_LIBRARY, TAILLARD

import shopbound as sb

TIMES = [[5, 8], [7, 2], [4, 9]]


@pytest.mark.parametrize(
    "text, flags",
    [
        (TAILLARD, {}),
        (TAILLARD.replace("\n", "\r\n"), {}),
        (TAILLARD.replace("5 7 4", "1 1 1") + TAILLARD, {"instance": 2}),
        ("3 2 12345 23 20\n5 7 4\n8 2 9\n", {}),
        (OR_LIBRARY, {"instance": "Second"}),
        (OR_LIBRARY, {"instance": "2"}),
        (" 3 2\n 0 5 1 8\n 0 7 1 2\n 0 4 1 9", {}),
        ("3\t2\n1\t5\t2\t8\n1\t7\t2\t2\n1\t4\t2\t9\n", {}),
        ("3 2\n5 8\n7 2\n4 9\n", {"problem": "flow-shop"}),
        ("3\n2\n5\t8\t\n7\t2\t\n4\t9\t\n", {"problem": "flow-shop"}),
        ("# jobs machines\n3 2\n#times:\n5 7 4\n8 2 9\n", {"problem": "flow-shop"}),
        ("3 2\n5 7 4\n8 2 9\n23 20\n", {"problem": "flow-shop"}),
        ("#START#\nTotalJobs: 3 TotalMachines: 2\nCosts:\n\t5 8\n\t7 2\n\t4 9\n\nJob: 0\n", {"problem": "flow-shop"}),
        ("5 8\n7 2\n4 9\n", {"problem": "flow-shop"}),
        ("5 7 4\n8 2 9\n", {"problem": "flow-shop", "rows": "machines"}),
    ],
)
def test_flow_shop_layouts(text, flags, file):
    assert sb.read(file(text), **flags) == sb.FlowShop(TIMES)


def test_taillards_open_shop_names_each_operations_machine(file):
    text = "number of jobs, ... :\n3 2 1 2 19 19\nprocessing times :\n8 5\n7 2\n9 4\nmachines :\n2 1\n1 2\n2 1\n"
    assert sb.read(file(text)) == sb.OpenShop(TIMES)


def test_order_files_give_the_machines_first(file):
    assert sb.read(file("2 3\n5 8\n7 2\n4 9\n"), problem="orders") == sb.Orders(TIMES)
    tardiness = sb.Orders(TIMES, due=[9, 20, 11], objective="total-tardiness")
    assert sb.read(file("2 3\n5 8 9\n7 2 20\n4 9 11\n")) == tardiness


@pytest.mark.parametrize("jobs, machines", [(4, 2), (3, 2), (5, 3), (2, 3), (10, 5), (2, 4)])
def test_layouts_with_rows_of_equal_length_are_told_apart(jobs, machines, file):
    times = np.arange(11, 11 + jobs * machines).reshape(jobs, machines)
    pairs = np.stack((np.broadcast_to(np.arange(machines), times.shape), times), axis=2).reshape(jobs, -1)
    for header, rows, problem in (
        *(((jobs, machines), rows, "flow-shop") for rows in (times, times.T, pairs)),
        ((machines, jobs), np.column_stack((times, times[:, 0])), None),
    ):
        text = "\n".join(" ".join(map(str, row)) for row in (header, *rows))
        assert np.array_equal(sb.read(file(text), problem=problem).times, times)


def test_a_coflow_trace(file):
    trace = sb.read(file("2 2\n1 0 2 0 1 1 1:4.0\n2 10 1 0 2 0:1.0 1:2.0\n"))
    assert (trace.times / 7.8125).tolist() == [[2, 2, 0, 4], [3, 0, 1, 2]]
    assert trace.release.tolist() == [0, 10]


def test_a_square_matrix_is_never_read_in_silence(file):
    path = file("2 2\n1 2\n3 4\n")
    with pytest.raises(sb.InputError, match="rows="):
        sb.read(path, problem="flow-shop")
    assert "rows=" in sb.read(path, problem="open-shop").notes[0]
    assert sb.read(path, problem="flow-shop", rows="machines").times.tolist() == [[1, 3], [2, 4]]


@pytest.mark.parametrize(
    "text, flags, message",
    [
        ("3 2\n5 8\n7 2\n4 9\n", {"problem": None}, "problem="),
        ("3 2\n5 8\n7\n4 9\n", {}, "line 3: the row has 1 number, but should have 2"),
        ("3 2\n5 8\n7 x\n4 9\n", {}, "line 3: 'x' is not a number"),
        ("3 2\n5 8\n7 -2\n4 9\n", {}, "line 3: number 2 is negative"),
        ("3 2\n5 8\n7 2\n", {}, "line 1: the header announces 3 rows, but the file ends after 2"),
        ("3 2\n5 8\n7 2\n4 9\n4 9\n", {}, "line 5"),
        ("3 2\n5 8\nsee below\n4 9\n", {}, "line 3: expected a row"),
        ("1000000000 2\n5 8\n", {}, "limit"),
        ("2 2\n0 5 1 8\n1 7 0 2\n", {}, "line 3: this job has another route"),
        (TAILLARD * 2, {}, "holds 2 instances"),
        (TAILLARD * 2, {"instance": 3}, "no instance 3"),
        (TAILLARD, {"preemptive": True}, "cannot have preemption"),
        (TAILLARD, {"objective": "late-orders"}, "needs a due date"),
        ("p edge 2 1\ne 1 2\n", {}, "path-cover"),
        ('{"jobs": [{"times": [1], "relase": 2}]}', {}, "did you mean 'release'"),
        ('{"jobs": [{"times": [1]}], "speeds": [2]}', {}, "cannot have speeds"),
        ('{"jobs": [{"times": [1], "times": [2]}]}', {}, "twice"),
        ('{"jobs": [{"name": "A"}]}', {}, "job 'A' has no 'times'"),
        ('{"jobs": [{"times": [1]}, {"times": [1]}], "conflicts": [[0, 1]]}', {}, "unknown job, '0'"),
        ('{"format": 2, "jobs": [{"times": [1]}]}', {}, "format 2"),
        ('{"jobs": [\n{"times": [1}]}', {}, "line 2"),
    ],
)
def test_a_bad_file_is_refused_with_its_place(text, flags, message, file):
    with pytest.raises(sb.InputError, match=f"input.txt: .*{message}"):
        sb.read(file(text), **{"problem": "flow-shop"} | flags)


@pytest.mark.parametrize(
    "text",
    [
        "c made up\np edge 4 4\ne 1 2\ne 2 1\ne 4 2\ne 2 4\n",
        "p 4 2\r\ne 1 2\r\ne 2 4\r\n",
        "NAME : x\nTYPE : HCP\nDIMENSION : 4\nEDGE_DATA_FORMAT : EDGE_LIST\nEDGE_DATA_SECTION\n 1 2\n 4 2\n-1 \nEOF\n",
        "DIMENSION: 4\nEDGE_DATA_FORMAT: ADJ_LIST\nEDGE_DATA_SECTION\n2 1 4 -1\n-1\n",
        "1 2\n2 4\n",
        "0 1\n1 3",
        "0 1 0 0\n1 0 0 1\n0 0 0 0\n0 1 0 0\n",
        "4\n0100\n1001\n0000\n0100\n",
        "0,1,0,0\n0,0,0,1\n0,0,0,0\n0,0,0,0\n",
    ],
)
def test_graph_files(text, file):
    shop = sb.read(file("1 2 3\n" * 4, "shop.txt"), problem="flow-shop", conflicts=file(text))
    assert list(shop.conflicts) == [(0, 1), (1, 3)]
    cover = sb.solve(sb.read(file(text), problem="path-cover"))
    assert (cover.objective, sorted(map(len, cover.paths))) == (6, [1, 3])


@pytest.mark.parametrize(
    "text, message",
    [
        ("p edge 3 1\ne 1 4\n", "line 2: there is no job 4"),
        ("p edge 5 1\ne 1 2\n", "5 vertices, but there are 3 jobs"),
        ("p edge 3 3\ne 1 2\n", "announces 3 edges"),
        ("DIMENSION : 3\nEDGE_DATA_SECTION\n1 2\n", "cut short"),
        ("1 2\n2\n1 3\n", "line 2"),
        ("J1 J2\nJ2 J9\n", "line 2: there is no job 'J9'"),
    ],
)
def test_a_bad_conflict_file_is_refused(text, message, file):
    with pytest.raises(sb.InputError, match=f"conflicts.txt: .*{message}"):
        sb.read(file(TAILLARD), conflicts=file(text, "conflicts.txt"))


def test_a_sparse_agreement_graph_stays_sparse_in_json(tmp_path):
    shop = sb.generate("unit", jobs=2000, density=0.999)
    sb.write(shop, tmp_path / "shop.json")
    assert (tmp_path / "shop.json").stat().st_size < 200_000
    assert sb.read(tmp_path / "shop.json") == shop


@pytest.mark.parametrize("path", sorted((FILES / "format-1").glob("instance-*.json")), ids=lambda path: path.stem)
def test_format_1_opens_whole(path, tmp_path):
    instance, result_path = sb.read(path), path.with_name(path.name.replace("instance", "result"))
    result = sb.read_result(result_path)
    assert sb.check(instance, result.schedule) == result.objective == sb.solve(instance).objective
    for content, original in ((instance, path), (result, result_path)):
        sb.write(content, tmp_path / "again.json")
        assert json.loads((tmp_path / "again.json").read_text("utf-8")) == json.loads(original.read_text("utf-8"))
    for suffix in (".csv", ".xlsx"):
        assert sb.read(path.with_suffix(suffix), problem=instance.problem) == instance
        assert sb.check(instance, sb.read_schedule(result_path.with_suffix(suffix))) == pytest.approx(result.objective)


def test_a_failed_write_leaves_the_old_file(tmp_path):
    path = tmp_path / "shop.xlsx"
    path.write_text("before")
    with pytest.raises(sb.InputError):
        sb.write(sb.FlowShop(np.ones((1, 1)), jobs=["bell\a"]), path)
    assert [(found.name, found.read_text()) for found in tmp_path.iterdir()] == [("shop.xlsx", "before")]
