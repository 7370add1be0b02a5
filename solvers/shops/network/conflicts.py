"""A network's conflicts as resources."""

from collections.abc import Iterator

import numpy as np

from shopbound.data.numbers import Array


def covering_cliques(joined: Array, work: Array, wanted: Array | None = None) -> Iterator[list[int]]:
    """Heavy maximal cliques that together hold every conflict, or those that are `wanted`."""
    uncovered = (joined if wanted is None else wanted).copy()
    for job in np.argsort(-work, kind="stable").tolist():
        while uncovered[job].any():
            clique, candidates, gain = [job], joined[job].copy(), uncovered[job].astype(int)
            while candidates.any():
                clique.append(int(np.argmax(candidates * (gain + (work + 1) / (work.max() + 2)))))
                candidates &= joined[clique[-1]]
                gain += uncovered[clique[-1]]
            uncovered[np.ix_(clique, clique)] = False
            yield clique
