"""How a builder's model looks in a notebook. It is quick at any size, and leaves the formulas to `describe`."""

from typing import Any

import pyomo.environ as pyo

from shopbound.data import Instance
from shopbound.data.display import html_table


def model_html(model: Any, instance: Instance) -> str:
    rows = [
        (component.name, _kind(component), f"{len(component):,}")
        for component in model.component_objects((pyo.Var, pyo.Constraint, pyo.Objective), active=True)
        if len(component)
    ]
    caption = f"The Pyomo model {model.name} for {instance.description()}. shopbound.describe(model) has its formulas."
    return html_table(("component", "kind", "count"), rows, caption)


def _kind(component: Any) -> str:
    if component.ctype is not pyo.Var:
        return "constraints" if component.ctype is pyo.Constraint else "objective"
    first = next(iter(component.values()))
    return f"{'binary' if first.is_binary() else 'continuous' if first.is_continuous() else 'integer'} variables"
