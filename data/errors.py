"""The errors that shopbound raises."""

import difflib
from collections.abc import Iterable


class ShopboundError(Exception):
    """The base of every error that shopbound raises.

    Examples:
        >>> try:
        ...     sb.example("moon")
        ... except sb.ShopboundError as error:
        ...     print(type(error).__name__)
        InputError
    """


class InputError(ShopboundError, ValueError):
    """A file, an instance or an argument is not valid.

    Examples:
        >>> try:
        ...     sb.FlowShop([[-1]])
        ... except sb.InputError as error:
        ...     print(type(error).__name__)
        InputError
    """


class MethodError(InputError):
    """A method or model is unknown, or cannot honour the instance.

    Examples:
        >>> try:
        ...     sb.solve(sb.example("joinery"), "johnson")
        ... except sb.MethodError as error:
        ...     print(type(error).__name__)
        MethodError
    """


class SolverError(ShopboundError, RuntimeError):
    """A back end is missing, crashed or gave an answer that failed our checks.

    Examples:
        >>> issubclass(sb.SolverError, sb.ShopboundError)
        True
    """


class CertificateError(ShopboundError, ValueError):
    """A certificate does not prove its bound for the instance. The message says what fails.

    Examples:
        >>> try:
        ...     sb.verify(sb.example("joinery"), {"bound": 30})
        ... except sb.CertificateError as error:
        ...     print(error)
        this is not a certificate
    """


def suggest(word: object, known: Iterable[str]) -> str:
    """The end of a message about an unknown word: its nearest match, or what would be accepted."""
    choices = list(known)
    close = difflib.get_close_matches(str(word).lower(), choices[:1000], n=1, cutoff=0.75)
    if close:
        return f"did you mean {close[0]!r}?"
    if not choices:
        return "there is none"
    return "choose from " + ", ".join(choices[:16]) + (", ..." if len(choices) > 16 else "")


def brief(value: object) -> str:
    """A user's value, cut short enough for a message."""
    text = repr(value.item() if hasattr(value, "item") and getattr(value, "ndim", None) == 0 else value)
    return text if len(text) <= 60 else text[:57] + "..."


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
