import numpy as np

import shopbound as sb
from shopbound.solvers.shops.general.lists.linear_rules import LinearRules
from shopbound.solvers.shops.general.timing import Trial, time_list, time_sequence
from shopbound.solvers.shops.step_arrays import StepArrays


def test_a_list_leaves_nothing_behind_that_delays_the_next_sequence():
    shop, rules = StepArrays.of(sb.FlowShop([[3, 2], [1, 4]])), LinearRules.none()
    trial = Trial.of(shop, rules)
    time_list(shop, rules, trial, np.arange(4), shop.options_from.copy(), 0, np.inf)
    time_sequence(shop, rules, trial, np.array([1, 0]), 0, np.inf)
    assert trial.times[:4].tolist() == [1, 5, 0, 1]
