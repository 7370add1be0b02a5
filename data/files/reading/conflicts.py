"""Adding conflicts to a shop, from a table, JSON or a graph's file."""

from typing import Any

from shopbound.data.errors import InputError
from shopbound.data.files import json_format
from shopbound.data.files.graphs import is_graph, is_marked_graph, read_graph
from shopbound.data.files.lines import numbered
from shopbound.data.files.reading.content import Content
from shopbound.data.files.tables.conflicts import conflict_table, names_jobs
from shopbound.data.files.tables.instances import main_sheet, side_sheet
from shopbound.data.files.tables.sheets import Sheet, text_sheet
from shopbound.data.files.tables.table import as_text
from shopbound.data.files.tables.values import TableOptions
from shopbound.data.instances.graph import ConflictGraph
from shopbound.data.instances.instance import Instance
from shopbound.data.instances.rules.conflicts import union
from shopbound.data.instances.shops import Shop
from shopbound.data.names import Names


def shop_jobs(instance: Instance) -> Names:
    if not isinstance(instance, Shop):
        raise InputError(f"the problem {instance.problem} cannot have conflicts")
    return Names(instance.jobs, len(instance.jobs), "job")


def with_conflicts(instance: Instance, content: Content, options: TableOptions, notes: list[str]) -> Instance:
    if not isinstance(instance, Shop) and isinstance(content, list) and len(content[0].rows) <= 1:
        return instance
    return with_graph(instance, _conflict_graph(content, shop_jobs(instance), options, notes), notes)


def with_graph(shop: Any, graph: ConflictGraph, notes: list[str]) -> Instance:
    merged: Instance = shop.replace(conflicts=union(shop.stated_conflicts, graph))
    return merged.with_fields(notes=(*shop.notes, *notes), column_uses=shop.column_uses, stated_dates=shop.stated_dates)


def _conflict_graph(content: Content, jobs: Names, options: TableOptions, notes: list[str]) -> ConflictGraph:
    if isinstance(content, list):
        sheets = [sheet for sheet in content if not sheet.is_hidden] or content
        sheet = (side_sheet(sheets, "conflicts") or main_sheet(sheets, None, (), notes)).shown(options)
    elif json_format.is_json(content):
        document = json_format.parse(content)
        pairs = document.get("conflicts") if isinstance(document, dict) else document
        return ConflictGraph.from_pairs(len(jobs), json_format.named_pairs(pairs, jobs, "conflict"))
    elif is_marked_graph(content) or (is_graph(content) and not jobs.names[0].isdigit()):
        return read_graph(content, len(jobs), notes, options.assume).graph
    elif any(separator in content for separator in ",;\t|"):
        sheet = text_sheet(content)
    else:
        sheet = Sheet("", [(n, line.split()) for n, line in numbered(content) if not line.startswith("#")], " ")
    if names_jobs(sheet, jobs.names):
        return conflict_table(sheet, jobs.names, notes)
    lines = (" ".join(as_text(cell) for cell in cells if cell is not None) for _, cells in sheet.rows)
    return read_graph("\n".join(lines), len(jobs), notes, options.assume).graph
