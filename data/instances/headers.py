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
    **{f"label_{kind}": f"label {kind}" for kind in ("part", "step", "centre")},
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


_PIECE = r"(?:pieces?|pcs?|pce|units?|parts?|items?|each|ea|stk|st|stück|pièce)\b"
_PER = r"(?:/|\bper\b|\bpro\b|\bje\b|\bpar\b)\s*"
# What the words in a header suggest, the most telling first. A star marks those that no machine would be named after.
_SUGGESTIONS = (
    ("*penalty", r"penalt|late(?:ness)? cost|tardiness|cost of delay|strafe"),
    (
        "*other",
        r"\b(?:desc\w*|bezeichnung|comments?|remarks?|notes?|customer|kunde|status|costs?|price|preis|value|profit)\b",
    ),
    ("parent", r"parent|goes into|used in|next assembly|übergeordnet"),
    ("setup", r"set ?up|change ?over|rüst|préparation|preparación|\bprep\b"),
    ("rate", rf"{_PIECE}\s*{_PER}(?:h|hr|hour|min|minute|std|stunde)\b"),
    ("piece_time", rf"{_PER}(?:[0-9]+\b|{_PIECE})|\b(?:unit|piece|cycle) (?:run )?time|\beach$|stückzeit|taktzeit"),
    ("*deadline", r"deadline"),
    ("*due", r"\bdue\b|\b(?:delivery|ship|need\w*|req\w*|promis\w*|finish) (?:date|by|day|dt)\b|liefer|fällig"),
    ("due", r"promis|deliver|\bneeded\b|\brequired\b|termin"),
    (
        "*release",
        r"\breleased?\b|earliest|not before|\b(?:ready|avail\w*|arriv\w*) (?:at|from|on|date|day|time)\b|freigabe",
    ),
    (
        "count",
        r"\b(?:number|no|nr|num|count|qty|anzahl)\b"
        r".*\b(?:machines|maschinen|people|stations)\b|(?:machine |head)count",
    ),
    (
        "*quantity",
        r"\b(?:qty|quantit\w*|pieces|pcs|units|menge|stückzahl|anzahl|cantidad)\b|\b(?:lot|batch|order) size|losgr",
    ),
    ("count", r"\b(?:capacity|kapazität|count|size|parallel|people|persons|number|copies)$"),
    ("*priority", r"\bprio|\burgency"),
    ("*weight", r"\bweight|importance"),
    ("wait", r"\bwait|warte|liege"),
    ("delay", r"queue|\bmove\b|transfer|transport|\blag\b|\b(?:cool|cur|dry)\w* time"),
    ("time", r"time|\bdur\w*|dauer|zeit\b|\b(?:hours|hrs|minutes|mins|run|machining|processing)\b"),
    ("crew", r"crew|team|operators?\b|labou?r|skill|staff|personal"),
    (
        "machine",
        r"machine|maschine|arbeitspl|work ?(?:cent|cell|station|ctr|place)"
        r"|\b(?:wc|cell|equipment|station|line|asset)\b",
    ),
    ("step", r"\b(?:ops?|opr|oper\w*|seq\w*|steps?|stages?|pos\w*|phase|afo|avo)\b|vorgang|arbeitsgang"),
    ("part", r"\b(?:parts?|items?|products?|articles?|material|sku|pn)\b|artikel|\bteil"),
    ("job", r"\b(?:jobs?|orders?|ord|wo|mo|po|lots?|batch|ticket)\b|auftrag"),
)
_NUMBERING = re.compile(r"(?<=\w) (?:number|no|nr|id|code|name|#)$")


def spaced(header: str) -> str:
    """`ReleaseTime` and `release_time` as two words."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})|_", " ", header)


def suggested(header: object, clearly: bool = False) -> str | None:
    """What a header that we do not know may mean. `clearly` takes only the words that name no machine."""
    if not isinstance(header, str) or header.startswith("'") or len(header) > 60:
        return None
    words = " ".join(re.sub(r"[.:-]", " ", spaced(header).casefold()).split())
    words = _NUMBERING.sub("", words)
    for word, pattern in _SUGGESTIONS:
        if re.search(pattern, words) and (word[0] == "*" or not clearly):
            return "other" if "weight" in word and _MEASURE.search(words) else word.lstrip("*")
    return None


def _unless_unit(last: re.Match[str]) -> str:
    return "" if last[1] in TIME_UNITS else last[0]


def unit_of(header: object) -> str | None:
    """The unit of time that a header ends in, as `Saw (min)` and `run_time_hrs` do."""
    stated = isinstance(header, str) and not header.startswith("'") and _STATED_UNIT.search(header.strip())
    return TIME_UNITS.get(next(filter(None, stated.groups())).casefold()) if stated else None


def plain_header(header: str) -> str:
    """In lower case, without its unit and its punctuation."""
    return re.sub(r"[\s_.:-]+", " ", _UNIT.sub("", header).casefold()).strip()
