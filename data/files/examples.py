"""The bundled example instances."""

from pathlib import Path

from shopbound.data.errors import InputError, brief, suggest
from shopbound.data.files.reading.instances import read
from shopbound.data.instances.instance import Instance


def example(name: str = "joinery") -> Instance:
    """A small made-up instance.

    Args:
        name: joinery (flow shop), garage (open shop), workshop (job shop with due dates, changeovers and a service
            window), bakery (orders) or printers (flexible orders).

    Returns:
        The instance.

    Examples:
        >>> sb.example("workshop").problem
        'job-shop'
    """
    files = {path.stem: path for path in sorted((Path(__file__).parents[1] / "examples").glob("*.json"))}
    if name not in files:
        raise InputError(f"there is no example {brief(name)}; {suggest(name, files)}")
    return read(files[name])
