"""What names say about themselves, and how they are kept from being taken for headers, formulas or lists."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterable

from shopbound.data.errors import brief
from shopbound.data.instances.headers import meaning, unit_of
from shopbound.data.wording import option

_RISKY_START = ("=", "+", "-", "@", "'", "#", "sep=")


def folded(name: str) -> str:
    """The same for names that differ only in letter case, or in how their letters are encoded."""
    return unicodedata.normalize("NFKC", name).casefold()


def guarded(name: str, formulas: bool = True) -> str:
    """With a leading apostrophe, a spreadsheet takes the name as text, and our reader takes it as a name."""
    if name != name.strip():
        return f"'{name}'"
    risky = name.startswith(_RISKY_START if formulas else _RISKY_START[4:]) or meaning(name) or unit_of(name)
    return f"'{name}" if risky else name


def unguarded(cell: str) -> str:
    if not cell.startswith("'"):
        return cell
    if cell.endswith("'") and cell[1:-1] != cell[1:-1].strip():
        return cell[1:-1]
    return cell[1:] if cell[1:].startswith(_RISKY_START) or meaning(cell[1:]) or unit_of(cell[1:]) else cell


def joined_names(names: Iterable[str]) -> str:
    quoted = (
        '"' + name.replace('"', '""') + '"' if re.search(r'[;,"\s]', name) else name for name in map(guarded, names)
    )
    return "; ".join(quoted)


def split_names(cell: str) -> list[str]:
    """Names between semicolons or, if there is none, commas."""
    separator = ";" if ";" in re.sub(r'"[^"]*"', "", cell) else ","
    rows = csv.reader(io.StringIO(cell), delimiter=separator, skipinitialspace=True)
    return [unguarded(name.strip()) for row in rows for name in row if name.strip()]


_TOTAL = re.compile(r"total|\bsum\b|summe|gesamt|\bsuma\b|\bsomm[ae]\b|totaal|razem|итого|合计|小计|合計|小計", re.I)
_TOTAL_WORD = rf"(?:sub|grand|zwischen|end)?[ -]?(?:{_TOTAL.pattern})(?:es|s|e)?"
_ONLY_TOTAL = re.compile(rf"\W*(?:{_TOTAL_WORD}\W*){{1,2}}(?:g[eé]n[eé]ral\W*)?", re.I)
_CODE = re.compile(r"[^\W\d][-_/#.]?[0-9]")
_NOTHING = re.compile(
    r"[\W_]*|#?n[./ ]?a\.?|0|no|none|nil|null|nan|nobody|keine[rs]?|kein|nein|k\. ?a\.?"
    r"|ohne|aucune?|ningun[oa]|nessun[oa]|geen",
    re.I,
)
_MACHINE = re.compile(
    r"(?:m|mc|wc|ws|mach\w*|masch\w*|m[aá]quina|macchina|station|stage|line|linie|anlage|poste)"
    r"[ _#.-]*(?:[0-9]+|\b[a-z])|(?:saw|cut|drill|mill|lathe|turn|grind|sand|weld|press|bend|paint|coat|polish"
    r"|oven|kiln|dry|assembl|pack|laser|cnc|säge|bohr|fräs|dreh|schleif|schwei|lack|montage|scie|per[cç]|fraise"
    r"|peint|sierra|taladr|torno|pintur)\w{0,7}[ 0-9]*",
    re.I,
)
_JOB = re.compile(r"(?:j|job|order|auftrag|task|lot|commande|pedido|trabajo|ordine)[ _#.-]*(?:[0-9]+|\b[a-z])", re.I)


def says_total(cell: object) -> bool:
    return isinstance(cell, str) and not cell.startswith("'") and bool(meaning(cell) == "total" or _TOTAL.search(cell))


def says_only_total(cell: object) -> bool:
    """`Grand total:` does. `Total mount` may be a part, and `TotalEnergies` a customer."""
    return says_total(cell) and bool(meaning(cell) == "total" or _ONLY_TOTAL.fullmatch(str(cell)))


def is_like_a_code(cell: object) -> bool:
    """As TOTAL-17 is, with a number that hangs on its letters."""
    return isinstance(cell, str) and bool(_CODE.search(cell))


def says_nothing(cell: object) -> bool:
    """A dash, n/a, none and the like, where a name would stand."""
    return cell is None or cell == 0 or (isinstance(cell, str) and bool(_NOTHING.fullmatch(cell)))


def machine_likeness(names: Iterable[object]) -> float:
    """The share of these that are named like machines, less the share that are named like jobs."""
    texts = [str(name) for name in names if name is not None]
    return sum(bool(_MACHINE.fullmatch(text)) - bool(_JOB.fullmatch(text)) for text in texts) / max(1, len(texts))


def unified(names: list[str], notes: list[str]) -> list[str]:
    """Where rows are grouped by name, a slip in typing would make one more job, machine or resource."""
    first: dict[str, str] = {}
    spelled = {name: first.setdefault(likeness_key(name), name) for name in dict.fromkeys(names)}
    notes += [taken_as_one(usual, name) for name, usual in spelled.items() if name != usual][:1]
    return [spelled[name] for name in names]


def likeness_key(name: str) -> str:
    return " ".join(folded(name).split()).rstrip(".")


def taken_as_one(usual: str, name: str) -> str:
    return f"{brief(usual)} and {brief(name)} look alike, and were taken as one; see {option('assume', 'exact-names')}"
