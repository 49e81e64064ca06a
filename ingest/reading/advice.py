"""Refusals that an option settles. Each option is tried on the table before it is offered."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import islice
from typing import NamedTuple, TypeVar

from ridgecast.errors import InputError
from ridgecast.ingest.reading.options import Options, picked_rows
from ridgecast.shell import quoted

T = TypeVar("T")

_MOST_TRIED, _MOST_OFFERED = 8, 4
_MOST_STEPS = 3  # of advice, each following on the last

NUMBER_CATEGORIES = "if an input has categories, number them and set `categories = true`"


class Choice(NamedTuple):
    """An option's value as it is typed, and `when` it is the right one."""

    option: str
    value: str
    when: str = ""

    def applied(self, options: Options) -> Options:
        if self.option == "column":
            return replace(options, columns=(self.value,))
        if self.option == "where":
            return replace(options, where={**options.where, **picked_rows([self.value])})
        return replace(options, **{self.option: self.value})  # type: ignore[arg-type]


class UnsettledError(InputError):
    """A file can be read in several ways. `choices` settle which, the likeliest first.

    With `is_likely`, `init` takes the first. `otherwise` is the remedy if none is right.
    """

    def __init__(
        self,
        cause: str,
        choices: Sequence[Choice] = (),
        otherwise: str = "",
        is_likely: bool = False,
    ) -> None:
        offer = f"Settle it with {_spell(choices)}." if choices else ""
        super().__init__(" ".join(filter(None, (cause, offer, otherwise))))
        self.cause, self.choices = cause, choices
        self.otherwise, self.is_likely = otherwise, is_likely


def ask_for_zone(cause: str) -> UnsettledError:
    """No zone is offered, as any would be accepted."""
    remedy = f"Give {spell_option('timezone', 'ZONE')}, with a name such as Europe/Berlin."
    return UnsettledError(cause, otherwise=remedy)


def spell_option(option: str, value: str) -> str:
    """An option as it is written on the command line and in a config."""
    return _spell([Choice(option, value)])


def with_tried_advice(read: Callable[[Options], T], options: Options) -> T:
    """What `read` gives, or its refusal with only those choices that lead on."""
    try:
        return read(options)
    except UnsettledError as error:
        if not error.choices:
            raise
        refusal = error
    obstacles: list[InputError] = []

    def leads_on(choice: Choice, given: Options, rivals: Sequence[Choice], steps: int) -> bool:
        changed = choice.applied(given)
        try:
            read(changed)
        except UnsettledError as error:
            further = error.choices[:_MOST_OFFERED]
            if not further:
                return True
            is_another = steps > 1 and not {*further} & {*rivals}
            return is_another and any(leads_on(c, changed, further, steps - 1) for c in further)
        except InputError as error:
            obstacles.append(error)
            return False
        return True

    choices = refusal.choices[:_MOST_TRIED]
    tried = (each for each in choices if leads_on(each, options, choices, _MOST_STEPS))
    if working := list(islice(tried, _MOST_OFFERED)):
        is_likely = refusal.is_likely and working[0] == refusal.choices[0]
        raise UnsettledError(refusal.cause, working, refusal.otherwise, is_likely)
    if obstacles:
        raise obstacles[0]
    raise InputError(f"{refusal.cause} {refusal.otherwise or 'Correct the file.'}")


def _spell(choices: Sequence[Choice]) -> str:
    def flag(option: str, value: str, when: str) -> str:
        typed = value if re.fullmatch(r"[\w/+²]+", value) else quoted(value, always=True)
        return f"--{option.replace('_', '-')} {typed} {when}".strip()

    keys = " or ".join(dict.fromkeys(f"`{choice.option}`" for choice in choices))
    return f"{', or '.join(flag(*choice) for choice in choices)} ({keys} in a config)"
