"""Public instances with their published values: files that a table of values lists, and lines of our JSON."""

import csv
import gzip
import json
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import shopbound as sb
from families.family import Family, Known


def listed(data, *patterns, values="values.csv", **settings):
    """The instances in the files that match, each with its value. `settings` are arguments of `read`."""
    files = {path.relative_to(data).as_posix() for pattern in patterns for path in data.glob(pattern)}
    with (data / values).open(newline="") as table:
        rows = [row for row in csv.DictReader(table) if row["file"] in files]
    instances = {}
    for row in sorted(rows, key=lambda row: ((data / row["file"]).stat().st_size, row["file"], int(row["instance"]))):
        read = partial(sb.read, data / row["file"], instance=int(row["instance"]), **settings)
        best = float(row["value"])
        instances[f"{row['file']}#{row['instance']}"] = Known(read, best, best if row["kind"] == "optimal" else None)
    return instances


def in_files(name, about, patterns, sample, settings, **more):
    return Family(
        name, about, lambda source: listed(source.data, *patterns, **settings), sample, is_public=True, **more
    )


def from_document(document):
    with TemporaryDirectory() as folder:
        (path := Path(folder, "instance.json")).write_text(json.dumps(document))
        return sb.read(path)


def _lines(pattern, source):
    path = next(source.data.glob(pattern), source.data / pattern)
    text = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
    rows = map(json.loads, text.splitlines())
    return {row["name"]: Known(partial(from_document, row["instance"]), row["best"], row["lower"]) for row in rows}


def in_lines(folder, name, about, sample, **more):
    return Family(name, about, partial(_lines, f"{folder}/{name}.jsonl*"), sample, is_public=True, **more)
