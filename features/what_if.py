"""The changes that a what-if makes to the weather and the inputs, read from a user's words."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

from ridgecast.arrays import Floats
from ridgecast.errors import InputError
from ridgecast.weather_variables import VARIABLES

_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)"
_AMOUNT = re.compile(rf"(?P<sign>[-+*x×])\s*(?P<number>{_NUMBER})\s*(?P<percent>%?)")
# No heat wave or cold snap lies further than this many °C from its forecast.
_LARGEST_DEGREES = 20
# Weather is scaled by at most this factor, which is more likely a percentage.
_LARGEST_FACTOR = 10
# An input is shifted or scaled by at most this much, so that its square is still a number.
_LARGEST_NUMBER = 1e50


@dataclass(frozen=True)
class Change:
    """A `shift` or a `factor` for the weather variable or input `name`, as `text` asked for."""

    text: str
    name: str
    shift: float = 0.0
    factor: float = 1.0

    @classmethod
    def parse(cls, text: str) -> Self:
        name, _, amount = (part.strip() for part in text.rpartition("="))
        found = _AMOUNT.fullmatch(amount)
        if not (name and found) or (found["percent"] and found["sign"] not in "+-"):
            raise InputError(
                f"what-if {text!r}: write a name, and then a shift or a scale with its sign, as in "
                "temperature=+3, temperature=-2, irradiance=x0.5 or price=+20%."
            )
        text, number = f"{name}={''.join(amount.split())}", float(found["number"])
        signed = -number if found["sign"] == "-" else number
        is_shift = found["sign"] in "+-" and not found["percent"]
        if is_shift:
            change = cls(text, name, shift=signed)
        else:
            change = cls(text, name, factor=1 + signed / 100 if found["percent"] else number)
        if fault := change._fault(is_shift):
            raise InputError(f"what-if {text}: {fault}")
        return change

    @property
    def is_weather(self) -> bool:
        return self.name in VARIABLES

    @property
    def input(self) -> str:
        """The name as that of an input. One that is named like the weather needs the prefix."""
        return self.name.removeprefix("inputs.")

    @property
    def subject(self) -> str:
        """What is changed, for a sentence."""
        return (
            f"the {VARIABLES[self.name].label}" if self.is_weather else f"the input {self.input!r}"
        )

    @property
    def is_nil(self) -> bool:
        return not self.shift and self.factor == 1

    def applied(self, values: Floats) -> Floats:
        return values * self.factor + self.shift

    def describe(self) -> str:
        """The change in words, which show how a percentage was read and what the unit is."""
        if self.is_nil:
            return f"{self.subject} is unchanged"
        if not self.shift:
            return f"{self.subject} is {self.factor:g} times as high"
        unit = f" {VARIABLES[self.name].unit}" if self.is_weather else ""
        unit = unit.replace("%", "percentage points")
        return (
            f"{self.subject} is {abs(self.shift):g}{unit} {'higher' if self.shift > 0 else 'lower'}"
        )

    def _fault(self, is_shift: bool) -> str | None:
        if self.factor < 0:
            return "nothing can fall by more than 100%."
        if not self.is_weather:
            is_absurd = max(abs(self.shift), self.factor) > _LARGEST_NUMBER
            return "that number is too large." if is_absurd else None
        variable = VARIABLES[self.name]
        if variable.unit == "°C" and not is_shift:
            return f"0 °C is no true zero, so a scale means nothing. Shift it: {self.name}=+3."
        largest = _LARGEST_DEGREES if variable.unit == "°C" else variable.true_range[1]
        if abs(self.shift) > largest:
            return f"shift {self.subject} by at most {largest:,} {variable.unit}."
        if self.factor > _LARGEST_FACTOR:
            return f"scale {self.subject} by at most {_LARGEST_FACTOR}. A fifth more is x1.2."
        return None


@dataclass(frozen=True)
class WhatIf:
    """Some changes that are made together.

    A change that reaches no model is an error. For a series that `is_one_of_many`, that is left to
    whoever has all their forecasts.
    """

    changes: tuple[Change, ...]
    is_one_of_many: bool = False

    @classmethod
    def of(cls, asked: "str | Sequence[str] | WhatIf") -> "WhatIf":
        if isinstance(asked, WhatIf):
            return asked
        texts = [asked] if isinstance(asked, str) else asked
        if not (isinstance(texts, Sequence) and texts and all(isinstance(t, str) for t in texts)):
            raise InputError(
                f'a what-if is text such as "temperature=+3", or a list of those, not {asked!r}.'
            )
        changes = tuple(map(Change.parse, texts))
        subjects = [change.subject for change in changes]
        if twice := [each for each in subjects if subjects.count(each) > 1]:
            raise InputError(f"what-if: {twice[0]} is changed twice. Give one change for it.")
        return cls(changes)

    def for_each_of_many(self) -> Self:
        return replace(self, is_one_of_many=True)

    def require_reach(self, days: Iterable[Mapping[str, str]]) -> None:
        """Raise an error for a change that has missed all forecast days, given their `what_if`."""
        days = list(days)
        for change in self.changes:
            if (causes := [day[change.text] for day in days]) and all(causes):
                raise InputError(f"what-if {change.text}: {causes[0]}.".replace("?.", "?"))
