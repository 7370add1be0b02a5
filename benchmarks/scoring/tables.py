"""The rows as tables, and those tables in the manual."""

import re
from statistics import fmean

from families import FAMILIES, SECTIONS

from scoring.rows import OURS, excess, of_family, paired

_MARKED = re.compile(r"(<!-- scoreboard: (.*?) -->\n).*?(<!-- end -->)", re.S)
_TEXT_COLUMNS = ("Family", "Instances", "Peer", "Families")


def _bound_share(row):
    reference = min((value for value in (row.best, row.objective) if value is not None), default=None)
    if reference is None or row.bound is None:
        return float(row.is_proven)
    return max(0.0, 1 - excess(reference, row.bound))


def _mean(values, digits=1):
    values = list(values)
    # Adding 0.0 turns a rounded -0.0 into 0.0.
    return f"{round(100 * fmean(values), digits) + 0.0:.{digits}f}%" if values else ""


def figures(rows):
    """Of one family, by column."""
    fixed, fresh = [row for row in rows if not row.draw], [row for row in rows if row.draw]
    lacking = sum(row.objective is None and not row.is_proven for row in rows)
    proofs = [row.seconds for row in fixed if row.is_proven]
    above = (row.objective / row.best - 1 for row in fixed if row.best and row.objective is not None)
    return {
        "Above the best known": _mean(above, 2),
        "Bound": _mean(map(_bound_share, fixed)),
        "Proven": f"{len(proofs)} of {len(fixed)}",
        "Slowest proof": f"{max(proofs):.1f} s" if proofs else "",
        "No schedule": str(lacking or ""),
        "Bound, fresh draws": _mean(map(_bound_share, fresh)),
        "MB": str(max(row.megabytes or 0 for row in rows) or ""),
    }


def markdown(lines):
    """From a dictionary for each line. Columns without any entry are left out."""
    columns = [column for column in (lines[0] if lines else ()) if any(line[column] for line in lines)]
    sides = ["---" if column in _TEXT_COLUMNS else "---:" for column in columns]
    cells = [columns, sides, *([line[column] for column in columns] for line in lines)]
    return "".join(f"| {' | '.join(row)} |\n" for row in cells) if lines else ""


def family_table(families, rows):
    lines = []
    for family in families:
        if own := of_family(rows, family):
            about = family.about + f"; {family.seconds} s" * (family.seconds != type(family).seconds)
            lines.append({"Family": f"`{family.name}`", "Instances": about.replace(" x ", " \u00d7 ")} | figures(own))
    return markdown(lines)


def peer_table(rows):
    lines = []
    for peer in dict.fromkeys(row.solver for row in rows if row.solver != OURS):
        duels = {name: paired(of_family(rows, own), of_family(rows, own, peer)) for name, own in FAMILIES.items()}
        pairs = [(ours.objective, theirs.objective) for own in duels.values() for ours, theirs in own]
        leads = [excess(theirs, ours) for ours, theirs in pairs if None not in (ours, theirs)]
        lines.append(
            {
                "Peer": peer,
                "Families": ", ".join(f"`{name}`" for name, own in duels.items() if own),
                "Runs": str(len(pairs)),
                "Without a schedule": str(sum(theirs is None for _, theirs in pairs)),
                "Worse than `auto`": str(sum(lead > 0 for lead in leads)),
                "Better": str(sum(lead < 0 for lead in leads)),
                "Mean lead of `auto`": _mean(leads),
            }
        )
    return markdown(lines)


def with_tables(page, rows):
    """The page, with a table between each `<!-- scoreboard: SECTION -->` and the next `<!-- end -->`."""

    def filled(marked):
        opening, section, closing = marked.groups()
        table = peer_table(rows) if section == "peers" else family_table(SECTIONS[section], rows)
        return f"{opening}\n{table}\n{closing}"

    return _MARKED.sub(filled, page)
