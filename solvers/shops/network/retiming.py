"""The earliest times for an order that comes from elsewhere. It is done once, so no kernel is compiled for it."""

import numpy as np

from shopbound.data.numbers import Array
from shopbound.solvers.search.compiling import interpreted
from shopbound.solvers.shops.network.form import NEVER, Network, Solution, whole
from shopbound.solvers.shops.network.placing import place_jobs
from shopbound.solvers.shops.network.solutions import job_ranks, job_sequence, step_list
from shopbound.solvers.shops.network.timing import Span, time_list
from shopbound.solvers.shops.network.trial import Trial


def timed_as_list(network: Network, mode: Array, keys: Array) -> Solution:
    """The steps in the order of their keys. With blocking, greatest waits or latest ends it need not be valid."""
    trial, order, mode = Trial.of(network), step_list(network, keys), whole(mode)
    with interpreted():
        time_list(network, trial, order, mode, Span(0, len(order), NEVER), False, np.inf)
    return Solution(mode, trial.times[: len(order)])


def placed_by_jobs(network: Network, mode: Array, keys: Array) -> Solution:
    """The jobs in the order of their steps' keys. Only latest ends can make it invalid."""
    trial, mode = Trial.of(network), whole(mode)
    sequence = job_sequence(network, job_ranks(network, Solution(mode, keys)))
    with interpreted():
        place_jobs(network, trial, sequence, mode, 0, np.inf)
    return Solution(mode, trial.times[: len(mode)])
