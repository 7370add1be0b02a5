"""Writes the pages that follow from the code: the methods, the commands, and the API."""

import html
import inspect
from itertools import groupby
from pathlib import Path
from typing import get_args

import typer

import shopbound as sb
from shopbound.cli import app
from shopbound.cli.help import COMMAND_GROUPS, EXAMPLES, FLAG_GROUPS
from shopbound.solvers.changed_models.auto.kits import INSTANCE_PLUS_CONSTRAINTS, WHOLE_MODEL
from shopbound.solvers.from_scratch.steering import FROM_SCRATCH
from shopbound.solvers.steering.components import Role
from shopbound.solvers.steering.planner import every_kit

TITLES = {
    "flow-shop": "Flow shop",
    "open-shop": "Open shop",
    "job-shop": "Job shop and parallel machines",
    "orders": "Orders",
    "flexible-orders": "Flexible orders",
}
REFERENCE = {
    "instances": ("Instances, schedules and files", ["data"]),
    "solving": ("Solving and the workbench", ["solvers"]),
    "models": ("The builders in `shopbound.models`", ["models"]),
    "pictures": ("Pictures and batches", ["pictures", "batches"]),
}
INTRODUCTION = """# Methods

`shopbound methods FILE` lists those that fit an instance. `make docs` writes this page from the registry.

A `model` or `exact` method proves the optimum if time allows. An `approximation` is at most its guarantee times the
optimum, with m for the number of machines. A `bound` gives no schedule; `shopbound bound` also takes every model,
`lp1`, `lp2` and `primal-dual`.
"""
KITS = """
## What `auto` is made of

`auto` takes the first plan that fits the instance, and of its stages those that suit the size and the side constraints.
`solve --dry-run` shows which.
"""


def methods():
    lines = [INTRODUCTION]
    for problem, title in TITLES.items():
        lines += [f"## {title}\n", "| Name | Kind | What it does | Source |", "|---|---|---|---|"]
        for entry in (entry for entry in sb.methods() if problem in entry.problems):
            guarantee = f" Guarantee: {entry.guarantee}." if entry.kind == "approximation" else ""
            lines.append(f"| `{entry.name}` | {entry.kind} | {entry.summary}{guarantee} | {entry.source} |")
        lines.append("")
    lines += ["## Options\n", "| Method | Option | Default | Meaning |", "|---|---|---|---|"]
    for options, entries in groupby(sb.methods(), key=lambda entry: entry.options):
        names = ", ".join(f"`{entry.name}`" for entry in entries)
        for name, option in options.items():
            default = "" if option.default is None else str(option.default)
            default = default.lower() if isinstance(option.default, bool) else default
            choices = f" One of {', '.join(map(str, option.choices))}." if option.choices else ""
            lines.append(f"| {names} | `{name}` | {default} | {option.help}{choices} |")
    return "\n".join([*lines, *kit_table()]) + "\n"


def kit_table():
    yield KITS
    yield "| Plan for | Constructs | Bounds | Proves | Improves |\n|---|---|---|---|---|"
    for kit in (*every_kit(), INSTANCE_PLUS_CONSTRAINTS, WHOLE_MODEL, FROM_SCRATCH):
        own = [entry for entry in kit.components() if set(entry.honours.objectives) & set(kit.scope.objectives)]
        names = (dict.fromkeys(entry.name for entry in own if entry.role == role) for role in get_args(Role))
        yield f"| {kit.name} | {' | '.join(', '.join(listed) for listed in names)} |"


def commands():
    known = typer.main.get_command(app).commands
    lines = ["# Commands and flags\n", "`make docs` writes this page from the help of the commands.\n"]
    for name in " ".join(COMMAND_GROUPS.values()).split():
        parameters = known[name].params
        reads_instance = any(parameter.name == "problem" for parameter in parameters)
        shared = " ".join(FLAG_GROUPS.values()).split() if reads_instance else []
        lines += [f"## `{name}`\n", inspect.cleandoc(known[name].help) + "\n"]
        lines += [f"```console\nshopbound {name} {EXAMPLES[name]}\n```\n"] if name in EXAMPLES else []
        lines += flag_table(known[name], [own.name for own in parameters if own.name not in shared])
        lines += ["It also takes the [flags for an instance](#flags-for-an-instance).\n"] * reads_instance
    lines.append("## Flags for an instance\n")
    for title, names in FLAG_GROUPS.items():
        lines += [f"### {title}\n", *flag_table(known["solve"], names.split())]
    return "\n".join(lines)


def flag_table(command, names):
    records = (own.get_help_record(typer.Context(command)) for own in command.params if own.name in names)
    rows = [f"| <code>{in_a_cell(flag)}</code> | {in_a_cell(text)} |" for flag, text in records]
    return ["| Argument | Meaning |", "|---|---|", *rows, ""] if rows else []


def in_a_cell(text):
    return html.escape(text, quote=False).replace("|", "&#124;").replace("*", "&#42;")


def reference():
    """By page, its text."""
    values = {name: getattr(home, name) for home in (sb.data, sb.models, sb.solvers, sb) for name in home.__all__}
    pages = {page: [f"# {title}\n"] for page, (title, _) in REFERENCE.items()}
    for name, value in sorted(values.items()):
        if not inspect.ismodule(value):
            package = value.__module__.split(".")[1]
            # Besides the builders, the models' folder holds parts of the solvers' interface.
            package = "solvers" if package == "models" and name not in sb.models.__all__ else package
            page = next(page for page, (_, homes) in REFERENCE.items() if package in homes)
            pages[page].append(f"::: {value.__module__}.{name}\n")
    return {page: "\n".join(lines) for page, lines in pages.items()}


def pages():
    """By file, its text."""
    texts = {"methods": methods(), "commands": commands()} | {f"api/{name}": text for name, text in reference().items()}
    return {Path(__file__).parent / "reference" / f"{name}.md": text for name, text in texts.items()}


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")
