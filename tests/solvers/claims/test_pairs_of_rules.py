"""Every pair of rules with every objective, through bounds, certificates, replanning and changed models."""

import pytest
from pairs import CLAIMS, COMBINATIONS, Draw

from shopbound.solvers.changed_models.auto import kits
from shopbound.solvers.shops.relaxing import components as relaxing
from shopbound.solvers.steering import tiny

PARTS = 16


@pytest.mark.parametrize("part", range(PARTS))
def test_no_claim_is_false_where_two_rules_meet(part, request, count_cases, faults, monkeypatch):
    first, draws = request.config.getoption("--first-draw"), request.config.getoption("--draws") or len(COMBINATIONS)
    failures = []
    for seed in range(first, first + draws)[part::PARTS]:
        draw = Draw(seed)
        with monkeypatch.context() as patch:
            if draw.rng.random() < 0.5:
                # Small inputs then take the ways of large ones.
                patch.setattr(tiny, "is_tiny", lambda instance: False)
                patch.setattr(kits, "_FEWEST_SEARCHED_STEPS", 0)
                patch.setattr(relaxing, "cp_sat_part", lambda profile: 0)
            for hold in CLAIMS:
                try:
                    hold(draw)
                    assert not faults, faults[0].getMessage()
                except Exception as error:
                    if draws == 1:
                        raise
                    failures.append(f"--first-draw {seed} --draws 1: {hold.__name__}: {error!r}"[:300])
                    faults.clear()
        count_cases()
    if failures:
        pytest.fail("\n".join(failures))
