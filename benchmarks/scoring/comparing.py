"""What is wrong in a family's rows, and what is worse than in another run."""

import math

from scoring.rows import excess, paired

# A sum of differences counts once it is this many times what noise alone would give.
_DEVIATIONS = 2
# With speeds, objectives are floats.
_ROUNDING = 1e-9
# A proof that took more than this share of the limit may come or not by chance.
_SURE_PROOF_SHARE = 0.25
# Each grows beyond noise if it is above the factor times what it was, plus the margin.
_PROOF_TIME_FACTOR, _PROOF_TIME_MARGIN_SECONDS = 1.5, 1
_MEMORY_FACTOR, _MEMORY_MARGIN_MEGABYTES = 1.2, 30
_OVERRUN_FACTOR, _OVERRUN_MARGIN_SECONDS = 1.1, 0.5
_DISCARDED = ("discarded", "please report this")


def faults(rows, others=()):
    """Errors and false claims. A schedule of the other run refutes a bound as a published value does."""
    other_objectives = {row.instance: other.objective for row, other in paired(rows, others)}
    for row in rows:
        values = (row.best, row.objective, other_objectives.get(row.instance))
        least = min((value for value in values if value is not None), default=None)
        if row.status == "error" or any(words in row.remark for words in _DISCARDED):
            yield f"{row.instance}: {row.remark}"
        elif row.status == "infeasible" and least is not None:
            yield f"{row.instance} is called infeasible, but has a schedule of {least}"
        elif _is_above(row.bound, least):
            yield f"{row.instance} has the bound {row.bound}, but a schedule of {least}"
        elif _is_above(row.lower, row.objective):
            yield f"{row.instance} has a schedule of {row.objective}, below the published bound {row.lower}"


def _is_above(value, limit):
    return value is not None and limit is not None and excess(value, limit) > _ROUNDING


def changes(rows, earlier):
    """For runs under a work limit, in which nothing may differ."""
    for row, old in paired(rows, earlier):
        for field in ("status", "objective", "bound"):
            if getattr(row, field) != getattr(old, field):
                yield f"{row.instance}: the {field} is {getattr(row, field)}, and was {getattr(old, field)}"
        if row.objective == old.objective and row.digest != old.digest:
            yield f"{row.instance}: another schedule of the same value"


def regressions(family, rows, earlier):
    """For timed runs: what is worse beyond noise, on the instances that both have."""
    pairs = [(row, old) for row, old in paired(rows, earlier) if "error" not in (row.status, old.status)]
    for field, sign in (("objective", 1), ("bound", -1)):
        yield from _worse_values(family, pairs, field, sign)
    yield from _lost_proofs(family, pairs)
    yield from _greater_costs(family, pairs)


def _worse_values(family, pairs, field, sign):
    differences = {}
    # Two proofs of one instance agree, so they would only water the others down.
    for row, old in (pair for pair in pairs if not all(own.is_proven for own in pair)):
        value, old_value = getattr(row, field), getattr(old, field)
        if value is None and old_value is not None:
            yield f"{row.instance} has no {field} any more"
        elif old_value is not None:
            differences[row.instance] = sign * excess(value, old_value)
    if sum(differences.values()) > _DEVIATIONS * family.noise * math.sqrt(len(differences)):
        mean, worst = sum(differences.values()) / len(differences), max(differences, key=differences.get)
        most = f"on {worst} by {differences[worst]:.1%}"
        yield f"the {field} is {mean:.1%} worse on the {len(differences)} open instances, and {most}"


def _lost_proofs(family, pairs):
    lost = [old for row, old in pairs if old.is_proven and not row.is_proven]
    gained = sum(row.is_proven and not old.is_proven for row, old in pairs)
    if len(lost) > gained + 1 or any(old.seconds < _SURE_PROOF_SHARE * family.seconds for old in lost):
        yield f"no longer proven: {', '.join(old.instance for old in lost)}"


def _greater_costs(family, pairs):
    proven = [(row.seconds, old.seconds) for row, old in pairs if row.is_proven and old.is_proven]
    seconds, old_seconds = sum(new for new, _ in proven), sum(old for _, old in proven)
    if seconds > _PROOF_TIME_FACTOR * old_seconds + _PROOF_TIME_MARGIN_SECONDS:
        yield f"the proofs take {seconds:.1f} s, and took {old_seconds:.1f} s"
    peak, old_peak = (max((pair[side].megabytes or 0 for pair in pairs), default=0) for side in (0, 1))
    if old_peak and peak > _MEMORY_FACTOR * old_peak + _MEMORY_MARGIN_MEGABYTES:
        yield f"the memory is {peak} MB, and was {old_peak} MB"
    for row, old in pairs:
        if row.seconds > _OVERRUN_FACTOR * max(family.seconds, old.seconds) + _OVERRUN_MARGIN_SECONDS:
            yield f"{row.instance} takes {row.seconds:.1f} s at a limit of {family.seconds} s"
