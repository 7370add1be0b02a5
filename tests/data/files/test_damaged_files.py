"""Whatever a file holds, a reader gives a result or our own error."""

import io
import random
import zipfile

import pytest
from known import FILES
from samples import FORMS, OR_LIBRARY, TAILLARD

import shopbound as sb
from shopbound.data import limits

PIECES = [
    *(b"%c" % byte for byte in b'\n\t ,;"[]{}:-.#019ex\x00\xff'),
    b"null",
    b"true",
    b"1e999",
    b"nan",
    b"[]",
    b'""',
    b"9" * 30,
]
SAMPLES = [
    *(path.read_bytes() for path in sorted((FILES / "format-1").iterdir())),
    *(form if isinstance(form, bytes) else form.encode() for form in FORMS.values()),
    *(text.encode() for text in (TAILLARD, OR_LIBRARY, "2 2\n1 0 2 0 1 1 1:4.0\n2 10 1 0 2 0:1.0 1:2.0\n")),
    *(
        b"p edge 6 2\ne 1 2\ne 2 3\n",
        b"1 2\n2 3\n",
        b"table,door\nbench,shelf\n",
        b",table,door\ntable,0,1\ndoor,1,0\n",
    ),
]


def mutated(content, rng):
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(content) + 1)
        cut = rng.choice([0, 1, 1, 3, 12, len(content)])
        content = content[:at] + rng.choice([b"", *PIECES]) + content[at + cut :]
    return content


def test_mutated_files_give_a_result_or_our_error(seeds, file):
    joinery, outcomes = file(b"", "joinery.json"), set()
    sb.write(sb.example(), joinery)
    for seed in seeds(1500):
        rng = random.Random(seed)
        path = file(mutated(rng.choice(SAMPLES), rng))
        problem = rng.choice([None, "flow-shop", "flow-shop", "orders", "flexible-orders", "path-cover"])
        for read in (
            lambda: sb.read(path, problem=problem),  # noqa: B023
            lambda: sb.read(joinery, conflicts=path),  # noqa: B023
            lambda: sb.violations(sb.example(), sb.read_schedule(path)),  # noqa: B023
            lambda: sb.read_result(path),  # noqa: B023
        ):
            try:
                read()
                outcomes.add("read")
            except sb.InputError:
                outcomes.add("refused")
    assert outcomes == {"read", "refused"}


@pytest.mark.parametrize(
    "content, message",
    [
        (b"", "empty"),
        (b" \n\n", "empty"),
        (bytes(range(256)) * 10, "binary"),
        (b"\xd0\xcf\x11\xe0 old", ".xls"),
        (TAILLARD[:-8], "line"),
        ('{"format": 1, "jobs": [{"times": [1, 2', "not valid JSON"),
        ('{"jobs": [{"times": [NaN]}]}', "is missing"),
        ('{"jobs": [{"times": [Infinity]}]}', "not a finite number"),
        ("2 3\n1 2 inf\n1 2 3\n", "'inf' is not a number"),
        ("1000000000 5\n1 2 3 4 5\n", "limit"),
        ("[" * 100_000 + "]" * 100_000, "nested"),
        ('{"jobs": ' * 100_000, "nested"),
    ],
    ids=range(12),
)
def test_a_hopeless_file_exits_with_2(content, message, file, cli):
    status, out, error = cli("solve", file(content), "--problem", "flow-shop")
    assert (status, out) == (2, "") and message in error and error.count("\n") == 1


def test_limits_are_tested_before_memory_is_taken(file, tmp_path):
    with (tmp_path / "huge.txt").open("wb") as huge:
        huge.truncate(limits.FILE_BYTES + 1)
    with pytest.raises(sb.InputError, match="larger than the limit"):
        sb.read(tmp_path / "huge.txt")
    with pytest.raises(sb.InputError, match="limit"):
        sb.read(file("p edge 1000000000 0\n"), problem="path-cover")
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("xl/workbook.xml", "x")
        archive.filelist[0].file_size = limits.WORKBOOK_BYTES + 1
    with pytest.raises(sb.InputError, match="unpacks to more"):
        sb.read(file(packed.getvalue()))
    with pytest.raises(sb.MethodError, match=r"p1 would have .* auto fits"):
        sb.solve(sb.generate("flow-shop", jobs=500, machines=20), "p1")


def test_a_workbook_of_ours_opens_above_the_limit_for_others(tmp_path, monkeypatch):
    shop = sb.generate("flow-shop", jobs=500, density=0)
    sb.write(shop, ours := tmp_path / "ours.xlsx")
    with zipfile.ZipFile(ours) as source, zipfile.ZipFile(padded := tmp_path / "padded.xlsx", "w") as copy:
        for name in source.namelist():
            copy.writestr(name, source.read(name).replace(b"</sheetData>", b" " * 10**6 + b"</sheetData>"))
    monkeypatch.setattr(limits, "WORKBOOK_BYTES", 1000)
    assert sb.read(ours) == shop
    with pytest.raises(sb.InputError, match="unpacks to more"):
        sb.read(padded)
