"""Users' numbers: validation, and exact scaling of decimals to integers."""

import math
from collections.abc import Callable, Iterable
from decimal import Decimal
from fractions import Fraction
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from shopbound.data import limits
from shopbound.data.errors import InputError, brief

Array = NDArray[Any]
Number = int | float
# The relative error of one rounded operation on floats is below this.
EPSILON = 2.0**-52
Place = Callable[[int], str]
TOO_MANY_DECIMALS = f"is {{}}, with more than {limits.DECIMALS} decimals; round it"
# What may make a number whole: a power of ten, or that times the threes in a day's 86,400 seconds.
_THIRDS_DECIMALS = 7
_SCALES = [
    threes * 10**places
    for places in range(limits.DECIMALS + 1)
    for threes in ((1, 3, 9, 27) if places <= _THIRDS_DECIMALS else (1,))
]
# A time over a speed may be any fraction with up to this denominator. An array's fractions share the second.
_MOST_DENOMINATOR, _MOST_COMMON_DENOMINATOR = 10**5, 10**9


def frozen(array: Array) -> Array:
    array.flags.writeable = False
    return array


def plain(value: Fraction | float) -> Number:
    """An int if the value is whole, else the nearest float."""
    return int(value) if math.isfinite(value) and value == int(value) else float(value)


def plain_list(values: Array) -> list[Any]:
    """Python numbers, with whole ones as ints."""
    listed: list[Any] = values.tolist()
    if values.dtype.kind != "f":
        return listed
    return [plain(value) for value in listed] if values.ndim == 1 else [plain_list(row) for row in values]


def as_flag(value: object, name: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be true or false, not {brief(value)}")
    return bool(value)


def is_list(value: object) -> bool:
    """Whether this is a list, an array or the like, as opposed to text, a mapping or one number."""
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | dict) and getattr(value, "ndim", 1) > 0


def as_numbers(values: Any, place: Place, *, negative: bool = False, missing: float | None = None) -> Array:
    """A new flat array of the values, of ints if all are whole. `missing` stands in for None and NaN."""
    array = as_floats(values, place)
    absent = np.isnan(array)
    if missing is None:
        _refuse(absent, array, place, "is missing")
    elif math.isinf(missing):
        absent |= array == missing
    array[absent] = 0
    _refuse(np.isinf(array), array, place, "is {}, not a finite number")
    _refuse(np.abs(array) > limits.HORIZON_STEPS, array, place, f"is {{}}, above {limits.HORIZON_STEPS:.0e}")
    if not negative:
        _refuse(array < 0, array, place, "is negative ({})")
    scales = _scales(array)
    _refuse(scales == 0, array, place, TOO_MANY_DECIMALS)
    # Rounding drops float noise such as 0.1 + 0.2 = 0.30000000000000004.
    array = np.rint(array * scales) / scales
    if missing is not None:
        array[absent] = missing
    return narrowed(array)


def narrowed(array: Array) -> Array:
    """The array as ints if that loses nothing."""
    whole = np.all(np.abs(array) < 2**53) and np.all(array == np.rint(array))
    return array.astype(np.int64) if whole else array


def as_floats(values: Any, place: Place) -> Array:
    """A new flat array of floats, with NaN for None. Text and truth values are refused."""
    if isinstance(values, np.ndarray) and values.dtype.kind in "iuf":
        if values.dtype.kind == "f" and values.dtype.itemsize < 8:
            values = values.astype(str)  # A float32 0.1 means 0.1, not 0.10000000149.
        return np.array(values, dtype=np.float64).ravel()
    cells = values.ravel().tolist() if isinstance(values, np.ndarray) else list(values)
    if not set(map(type, cells)) <= {int, float}:
        for index, cell in enumerate(cells):
            if cell is None:
                cells[index] = math.nan
            elif isinstance(cell, bool) or not isinstance(cell, Real | Decimal):
                raise InputError(f"{place(index)} is {brief(cell)}, not a number")
    try:
        return np.array(cells, dtype=np.float64)
    except OverflowError:
        index = next(index for index, cell in enumerate(cells) if abs(cell) > 1e300)
        raise InputError(f"{place(index)} is too large") from None


def denominator(values: Array) -> int:
    """The least scale that makes all finite values whole: a power of ten, unless there are fractions, as 0:20 hours."""
    return math.lcm(*np.unique(_scales(values[np.isfinite(values)])).tolist()) if values.dtype.kind == "f" else 1


def has_common_unit(values: Array) -> bool:
    return bool(_scales(values).all())


def refuse_fractions(values: Array, place: Place, allows_thirds: bool = False) -> None:
    """What is no decimal was most likely meant as one, and has lost its last digits."""
    if 10**limits.DECIMALS % denominator(values):
        finite = np.nan_to_num(values.ravel(), posinf=0)
        scales = _scales(finite)
        _refuse(~np.isin(scales, _SCALES), finite, place, TOO_MANY_DECIMALS)
        if not allows_thirds:
            _refuse(scales % 3 == 0, finite, place, TOO_MANY_DECIMALS + ", or give a calendar with its unit")


def _scales(values: Array) -> Array:
    """0 for a value that no scale makes whole."""
    scales, open_at = np.ones(len(values), dtype=np.int64), np.flatnonzero(values != np.rint(values))
    for scale in _SCALES:
        if not open_at.size:
            return scales
        scales[open_at] = scale
        open_at = open_at[~_is_whole(values[open_at] * scale)]
    scales[open_at] = _common_denominator(values[open_at])
    return scales


def _common_denominator(fractions: Array) -> int:
    """0 if there is none."""
    common = 1
    while fractions.size:
        own = Fraction(float(fractions[0])).limit_denominator(_MOST_DENOMINATOR).denominator
        common = math.lcm(common, own)
        if common > _MOST_COMMON_DENOMINATOR or not _is_whole(fractions[0] * own):
            return 0
        fractions = fractions[~_is_whole(fractions * own)]
    return common


def _scaled_to_integers(values: Array, scale: int) -> Array:
    """Finite values times the scale, exactly: a float product would lose the last digits of 10^7 beside 10^-9."""
    own = _scales(values) if values.dtype.kind == "f" else np.ones(1, dtype=np.int64)
    digits = np.rint(values * own).astype(np.int64) if values.dtype.kind == "f" else values
    fits = np.abs(values).max(initial=1) * float(scale) < 2**62
    scaled: Array = digits * (scale // own) if fits else digits.astype(object) * (scale // own.astype(object))
    return scaled


def common_unit(arrays: Iterable[Array]) -> Fraction:
    """The largest number of which every finite value is a whole multiple."""
    finite = [array[np.isfinite(array)] for array in arrays]
    scale = math.lcm(*map(denominator, finite))
    divisors = (int(np.gcd.reduce(_scaled_to_integers(values, scale))) for values in finite if values.size)
    return Fraction(math.gcd(*divisors) or 1, scale)


def in_units(values: Array, unit: Fraction) -> Array:
    """Values that are multiples of `unit`, as counts of it. They are floats only if some are infinite."""
    finite = np.isfinite(values)
    scale = math.lcm(denominator(values), unit.denominator)
    counts = _scaled_to_integers(np.where(finite, values, 0).ravel(), scale) // int(unit * scale)
    counts = counts.astype(np.int64).reshape(values.shape)
    return counts if finite.all() else np.where(finite, counts, values)


def _is_whole(values: Array) -> Array:
    whole: Array = np.abs(values - np.rint(values)) <= 1e-15 * np.abs(values)
    return whole


def _refuse(wrong: Array, values: Array, place: Place, problem: str) -> None:
    if wrong.any():
        index = int(wrong.argmax())
        value = float(values[index])
        raise InputError(f"{place(index)} {problem.format(plain(value) if abs(value) < 1e15 else value)}")


def float_below(value: Fraction | float) -> float:
    """The greatest float that is not above the value."""
    nearest = float(value)
    return nearest if nearest <= value else math.nextafter(nearest, -math.inf)


def rational(number: float) -> Fraction | None:
    """The decimal or simple fraction that a float stands for, even after a few roundings; None if there is none."""
    if number == int(number):
        return Fraction(int(number))
    guesses = Fraction(number).limit_denominator(10**4), Fraction(f"{number:.12g}"), Fraction(f"{number:.14g}")
    for guess in sorted(guesses, key=lambda guess: guess.denominator):
        if abs(guess - Fraction(number)) <= 8 * EPSILON * abs(number) and guess.denominator <= 10**12:
            return guess
    return None


def common_divisor(numbers: Iterable[Fraction]) -> Fraction:
    listed = list(numbers)
    denominator = math.lcm(*(number.denominator for number in listed))
    return Fraction(math.gcd(*(int(number * denominator) for number in listed)), denominator)
