"""The options of methods and of models."""

import math
from dataclasses import dataclass
from typing import Any

from shopbound.data.errors import InputError, brief

_TRUTH = {"true": True, "yes": True, "on": True, "1": True, "false": False, "no": False, "off": False, "0": False}


@dataclass(frozen=True)
class Option:
    """A method's option. Its default gives its type, None for a flag; `choices` or `least` limits its values.

    Examples:
        >>> next(entry for entry in sb.methods() if entry.name == "lp2").options["growth"].default
        2.0
    """

    default: Any
    help: str
    choices: tuple[Any, ...] = ()
    least: float = 0

    def parse(self, name: str, value: Any) -> Any:
        """Accepts a value, or its text from the command line."""
        text = str(value).strip().lower()
        if self.choices:
            by_text = {str(choice).lower(): choice for choice in self.choices}
            if text not in by_text:
                raise InputError(f"the option {name} cannot be {brief(value)}; choose from {', '.join(by_text)}")
            return by_text[text]
        if isinstance(self.default, bool | None):
            if text not in _TRUTH:
                raise InputError(f"the option {name} must be true or false, not {brief(value)}")
            return _TRUTH[text]
        whole = isinstance(self.default, int)
        try:
            number = float(text)
        except ValueError:
            number = math.nan
        if not self.least <= number < 2**62 or (whole and not number.is_integer()):
            kind = "a whole number" if whole else "a number"
            raise InputError(f"the option {name} must be {kind} from {self.least:g}, not {brief(value)}")
        return int(number) if whole else number
