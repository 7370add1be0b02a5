"""What one LP of a model leaves for the next: the rows that were read, and the basis."""

import threading
import weakref
from dataclasses import dataclass, field

import numpy as np

from shopbound.data.numbers import Array
from shopbound.models.formulation import Model
from shopbound.solvers.backends.engine import AT_LOWER, BASIC, Basis
from shopbound.solvers.backends.pyomo_program import ModelProgram
from shopbound.solvers.backends.pyomo_reading import RowReader

# A row's rule may hold on to its model, which then lives for as long as it is remembered here.
_MOST_MODELS = 4
_KEPT: "weakref.WeakKeyDictionary[Model, WarmStart]" = weakref.WeakKeyDictionary()
_LOCK = threading.Lock()


@dataclass
class WarmStart:
    """Columns and rows are known by their ids. A basis is only a hint, so a mistaken one does no harm."""

    reader: RowReader = field(default_factory=RowReader)
    basis: Basis | None = None
    columns: list[int] = field(default_factory=list)
    rows: list[int] = field(default_factory=list)

    def basis_for(self, compiled: ModelProgram) -> Basis | None:
        if self.basis is None:
            return None
        rows, columns = compiled.program.matrix.shape
        return Basis(
            _carried(self.basis.columns, self.columns, list(map(id, compiled.columns)), columns, AT_LOWER),
            _carried(self.basis.rows, self.rows, list(map(id, compiled.rows)), rows, BASIC),
        )

    def keep(self, compiled: ModelProgram, basis: Basis | None) -> None:
        if basis is not None:
            self.basis, self.columns, self.rows = basis, list(map(id, compiled.columns)), list(map(id, compiled.rows))
        # The rows that stand for a disjunction are made anew for each call.
        if self.reader.count > 2 * len(compiled.rows):
            self.reader = RowReader()


def _carried(states: Array, old: list[int], new: list[int], count: int, otherwise: int) -> Array:
    """If there are as many as before, one that is new has taken the place of an old one."""
    known = dict(zip(old, states.tolist()))
    in_place = states.tolist() if len(old) == len(new) else [otherwise] * len(new)
    return np.array([*map(known.get, new, in_place), *[otherwise] * (count - len(new))])


def warm_start_of(model: Model) -> WarmStart:
    """It is kept apart from the model, for the few that were relaxed last."""
    with _LOCK:
        _KEPT[model] = found = _KEPT.pop(model, None) or WarmStart()
        for oldest in list(_KEPT)[:-_MOST_MODELS]:
            del _KEPT[oldest]
    return found
