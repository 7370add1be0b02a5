"""The help of the commands: their flags in groups, and an example of each."""

from collections import defaultdict
from typing import Any

from typer.core import TyperCommand, TyperGroup

_OWN_FLAGS = "Options"
# The flags of `Source`, which every command that reads an instance has.
FLAG_GROUPS = {
    "The problem, if the file does not say or you want another": (
        "problem objective instance machines speeds non_permutation preemptive preproduction"
    ),
    "Side constraints": (
        "conflicts setups downtime breaks fixed no_wait min_wait max_wait blocking blocking_machines capacity absences"
        " side_constraint"
    ),
    "Dates and working hours": "origin unit calendar closed machine_hours crew_hours",
    "Reading tables": "join add sheet ignore_sheet rows column ignore machine_columns decimal encoding assume",
}
COMMAND_GROUPS = {
    "Schedule": "solve check bound verify explain",
    "Get your data in": "inspect convert generate",
    "Keep a plan current": "replan promise retime simulate pareto",
    "Study models and methods": "methods describe compare export bench",
    "Set up": "warm-up",
}
# They work in this order, in an empty folder.
EXAMPLES = {
    "generate": "job-shop --jobs 5 --machines 3 --objective total-tardiness --out shop.xlsx",
    "solve": "shop.xlsx --out plan.xlsx --gantt plan.html --certificate proof.json",
    "check": "shop.xlsx plan.xlsx",
    "bound": "shop.xlsx --time-limit 5",
    "verify": "shop.xlsx proof.json",
    "explain": "shop.xlsx --plan plan.xlsx --job J1",
    "inspect": "shop.xlsx",
    "convert": "shop.xlsx --out shop.json",
    "replan": "shop.xlsx plan.xlsx --now 40 --out revised.xlsx",
    "promise": "shop.xlsx plan.xlsx --now 40 --add enquiry.csv",
    "retime": "shop.xlsx plan.xlsx --min-wait 5",
    "simulate": "shop.xlsx plan.xlsx --spread 0.2 --plot risk.png",
    "pareto": "shop.xlsx makespan total-tardiness --plot front.png",
    "methods": "shop.xlsx",
    "describe": "shop.xlsx --method disjunctive",
    "compare": "shop.xlsx --method disjunctive --method disjunctive:strengthen=true",
    "export": "shop.xlsx --method disjunctive --out model.lp",
    "bench": "shop.xlsx --method auto --method edd --out runs.csv",
}
_FIRST_STEPS = ("generate", "solve")


class Command(TyperCommand):
    def format_options(self, context: Any, formatter: Any) -> None:
        group_of = {name: title for title, names in FLAG_GROUPS.items() for name in names.split()}
        parameters = self.get_params(context)
        reads_instance = any(parameter.name == "problem" for parameter in parameters)
        sections = defaultdict(list)
        for parameter in parameters:
            if record := parameter.get_help_record(context):
                title = group_of.get(parameter.name or "", _OWN_FLAGS) if reads_instance else _OWN_FLAGS
                sections["Arguments" if parameter.param_type_name == "argument" else title].append(record)
        if self.name in EXAMPLES:
            _write_examples(formatter, "Example", self.name)
        for title in ("Arguments", _OWN_FLAGS, *FLAG_GROUPS):
            if sections[title]:
                with formatter.section(title):
                    formatter.write_dl(sections[title])


class Commands(TyperGroup):
    def format_commands(self, context: Any, formatter: Any) -> None:
        for title, names in COMMAND_GROUPS.items():
            with formatter.section(title):
                formatter.write_dl([(name, self._purpose(name)) for name in names.split()])
        _write_examples(formatter, "A first schedule", *_FIRST_STEPS)

    def _purpose(self, name: str) -> str:
        return (self.commands[name].help or "").partition("\n")[0]


def _write_examples(formatter: Any, title: str, *names: str) -> None:
    """Unwrapped, so that they can be pasted."""
    with formatter.section(title):
        for name in names:
            formatter.write(f"  shopbound {name} {EXAMPLES[name]}\n")
