"""A machine's breaks, as the map between the plant's time and the time that the machine has worked."""

from typing import NamedTuple

import numpy as np

from shopbound.data.numbers import Array

# Far below any step of the data, and above the rounding of sums of decimals.
_NOISE = 1e-14


class Pauses(NamedTuple):
    """`lost[k]` is the length of the breaks before the k-th."""

    begins: Array
    ends: Array
    lost: Array

    @classmethod
    def of(cls, windows: Array) -> "Pauses":
        begins, ends = windows.T
        return cls(begins, ends, np.append(0, np.cumsum(ends - begins)))

    def worked(self, times: Array) -> Array:
        """The working time up to these moments."""
        passed = np.searchsorted(self.ends, times, side="right")
        into_next = times - np.append(self.begins, np.max(times, initial=0))[passed]
        worked: Array = times - self.lost[passed] - np.maximum(into_next, 0)
        return worked

    def moment(self, worked: Array, is_end: bool) -> Array:
        """When that much has been worked. Work that ends as a break begins ends then; a start comes after the break."""
        moments: Array = worked + self.lost[self.passed(worked, is_end)]
        return moments

    def passed(self, worked: Array, is_end: bool) -> Array:
        """How many breaks lie before that moment."""
        thresholds = self.begins - self.lost[:-1]
        noise = _NOISE * np.abs(worked) if worked.dtype.kind == "f" else 0
        if is_end:
            return np.searchsorted(thresholds, worked - noise, side="left")
        return np.searchsorted(thresholds, worked + noise, side="right")


def ends_of(pauses: dict[int, Pauses], machines: Array, starts: Array, lengths: Array) -> Array:
    """When work of these lengths ends, with the breaks that it meets."""
    ends: Array = starts + lengths
    for machine, own in pauses.items():
        here = machines == machine
        found = own.moment(own.worked(starts[here]) + lengths[here], is_end=True)
        ends = ends.astype(np.result_type(ends, found))
        ends[here] = np.where(lengths[here] > 0, found, starts[here])
    return ends
