"""What the header of a column means."""

import re

from shopbound.data.instances.side_constraints import with_form

_WORDS = {
    "job": "job, jobs, job name, job id, job no, job number, name, id, order, orders, order name, order id, order no, "
    "order number, task, work order, production order, shop order",
    "machine": "machine, machines, machine name, machine id, station, work center, work centre, workcenter, "
    "workstation, work station, maschine, maschinen, arbeitsplatz, máquina, maquina, macchina, poste",
    "time": "time, times, duration, processing time, processing times, length, work, hours, minutes, run time, "
    "runtime, process time, operation time, dauer, zeit, bearbeitungszeit, durée, duración, tiempo, durata",
    "item": "item, items, item name, item id, item no",
    **{entry.key: f"{entry.key}, {entry.headers}" for entry in with_form("number", "name", "names", "pairs", "steps")},
    "step": "step, steps, step no, step number, op no, op nr, op seq, operation no, operation number, operation seq, "
    "seq, sequence, vorgang, arbeitsgang, schritt, étape, paso",
    "speed": "speed, speeds",
    "start": "start, starts, start time, begin",
    "end": "end, ends, end time, finish",
    "starts_at": "starts at",
    "ends_at": "ends at",
    "total": "total, totals, sum, grand total, total time, summe, gesamt, σ, ∑",  # noqa: RUF001
    "index": "index, #, no, nr, row, level 0",
    "other": "note, notes, comment, comments, description, remark, remarks, customer, priority, quantity, qty, price, "
    "cost, count, copies, pieces, pcs, amount, lot size, batch size, average, mean, menge, anzahl, stück, stückzahl, "
    "preis, priorität, quantité, prix, cantidad, precio, quantità, aantal",
}


_MEANINGS = {word: meaning for meaning, words in _WORDS.items() for word in words.split(", ")}


_UNIT = re.compile(r"\s*[(\[][^()\[\]]*[)\]]\s*$")
_LAST_WORD = re.compile(r"(?: in| /|,)? (\w+)$")
_SPELLINGS = {
    "seconds": "s sec secs second seconds sek sekunden secondes segundos",
    "minutes": "min mins minute minutes minuten minutos minuti mn",
    "hours": "h hr hrs hour hours std stunde stunden heure heures hora horas ora ore uur",
    "days": "d day days tag tage jour jours día días dia dias giorni dagen",
}
TIME_UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}
# A single letter needs more than a space before it, since `Line D` is a machine.
_STATED_UNIT = re.compile(
    r"[(\[]\s*(?:in )?(\w+)\.?\s*[)\]]$|(?:/|,| in )\s*(\w+)$|_(h)$"
    r"|(?:^|[ _])(min|mins|minutes|hrs|hours|days|std|secs?)$",
    re.I,
)
# What is measured in these is no time, and a weight in them is no priority.
_MEASURE = re.compile(
    r"[(\[]\s*(?:k?g|t|tons?|tonnes?|lbs?|oz|[mc]m|m[23²³]|l|pcs|stk|[%€$£]|eur|usd)\.?\s*[)\]]$"
    r"|[ _/](?:kg|lbs|mm|pcs)$"
)


def meaning(header: object) -> str | None:
    """`Due date (h)` means due. A header with no meaning of its own names a machine."""
    if not isinstance(header, str) or len(header) > 40:
        return None
    word = plain_header(header)
    found = _MEANINGS.get(word) or _MEANINGS.get(_LAST_WORD.sub(_unless_unit, word))
    if found in (None, "weight", "time") and _MEASURE.search(header.casefold()):
        return "other"
    return "index" if re.fullmatch(r"unnamed \d+", word) else found


def _unless_unit(last: re.Match[str]) -> str:
    return "" if last[1] in TIME_UNITS else last[0]


def unit_of(header: object) -> str | None:
    """The unit of time that a header ends in, as `Saw (min)` and `run_time_hrs` do."""
    stated = isinstance(header, str) and not header.startswith("'") and _STATED_UNIT.search(header.strip())
    return TIME_UNITS.get(next(filter(None, stated.groups())).casefold()) if stated else None


def plain_header(header: str) -> str:
    """In lower case, without its unit and its punctuation."""
    return re.sub(r"[\s_.:-]+", " ", _UNIT.sub("", header).casefold()).strip()
