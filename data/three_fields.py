"""An instance's name in the notation of Graham et al. (1979): machines | side constraints | objective."""

from typing import Any

import numpy as np

from shopbound.data.numbers import plain

_SHOPS = {"flow-shop": "F", "open-shop": "O", "orders": "PD"}
# One without a symbol stands under its keyword.
_SYMBOLS = {
    "release": "r_j",
    "deadline": "d̄_j",
    "conflicts": "ConfG",
    "precedence": "prec",
    "preemptive": "pmtn",
    "downtime": "unavail",
    "needs": "res",
    "min_wait": "l_min",
    "max_wait": "l_max",
    "blocking": "block",
    "initial_families": "s_0",
    "setup_needs": "S",
}
# The first and the third field say these, or the symbol of the setups.
_ELSEWHERE = ("weights", "speeds", "families")
# With and without weights.
_TERMS = {
    "makespan": ("C_max", "C_max"),
    "total-completion": ("Σw_jC_j", "ΣC_j"),
    "late-orders": ("Σw_jU_j", "ΣU_j"),
    "total-tardiness": ("Σw_jT_j", "ΣT_j"),
    "max-lateness": ("L_max", "L_max"),
    "total-earliness": ("Σw_jE_j", "ΣE_j"),
    "total-setup": ("Σs", "Σs"),
}


def three_field_name(instance: Any) -> str:
    machines, restrictions = _machine_field(instance)
    stated = [name for name in instance.side_constraints if name not in _ELSEWHERE]
    symbols = [*restrictions, *(_symbol(instance, name) for name in stated)]
    return f"{machines}|{','.join(symbols)}|{_objective_field(instance)}"


def _machine_field(instance: Any) -> tuple[str, list[str]]:
    """And what the machines add to the second field."""
    count = len(instance.machines)
    if instance.problem == "flexible-orders":
        return f"{'QF' if np.ptp(instance.speeds) else 'PF'}{count}", []
    if count == 1 and np.diff(instance.steps.first).max() <= 1:
        return "1", []
    if instance.problem in _SHOPS:
        is_permutation = instance.problem == "flow-shop" and instance.permutation
        return f"{_SHOPS[instance.problem]}{count}", ["prmu"] * is_permutation
    steps = instance.steps
    options = np.diff(steps.first_option)
    if np.diff(steps.first).max() > 1:
        return f"{'FJ' if options.max() > 1 else 'J'}{count}", []
    speeds = getattr(instance, "speeds", None)
    work = steps.time if speeds is None else steps.time * speeds[steps.machine]
    if not np.allclose(work, work[steps.first_option[steps.owner]], rtol=1e-12, atol=0):
        return f"R{count}", []
    return f"{'Q' if speeds is not None and np.ptp(speeds) else 'P'}{count}", ["M_j"] * bool(np.any(options < count))


def _symbol(instance: Any, name: str) -> str:
    if name == "setups":
        return "s_jk" if instance.families is None else "s_fg"
    if name == "max_wait" and instance.least_waits is None:
        has_next = np.diff(instance.steps.job, append=-1) == 0
        return _SYMBOLS[name] if instance.greatest_waits[has_next].any() else "nwt"
    return _SYMBOLS.get(name, name)


def _objective_field(instance: Any) -> str:
    fields = ",".join(_terms_field(instance.with_fields(objective=own)) for own in instance.ranking)
    return f"Lex({fields})" if instance.tie_breakers else fields


def _terms_field(instance: Any) -> str:
    terms = []
    for name, factor in instance.objective_terms.items():
        weights = instance.early_weights if name == "total-earliness" else instance.weights
        symbol = _TERMS.get(name, (name, name))[bool(np.all(weights == 1))]
        terms.append(symbol if factor == 1 else f"{plain(factor)}{symbol}")
    return "+".join(terms)
