"""Planning a search of model settings: which to try, on which days, and which days to spare."""

import json
import random
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import product
from math import ceil
from typing import Any

from ridgecast.config import Settings
from ridgecast.errors import InputError
from ridgecast.evaluation.comparison_statistics import MIN_DAYS
from ridgecast.models.members.catalogue import MODELS

Changes = dict[str, Any]
Space = Mapping[str, Sequence[Any]]


@dataclass(frozen=True)
class Periods:
    """First and last target days of the search, and of the later days that test its winner."""

    search: tuple[date, date]
    holdout: tuple[date, date]


def split(start: date, end: date, holdout_days: int | None, settings: Settings) -> Periods:
    """Spare the last days, by default a quarter of them.

    Days between the two periods go unused, as their load is not yet known when the first spared
    day is forecast.
    """
    if end < start:
        raise InputError(f"--end {end} is before --start {start}.")
    total = (end - start).days + 1
    spared = max(total // 4, MIN_DAYS) if holdout_days is None else holdout_days
    unused = max(settings.forecast.days) + ceil(settings.forecast.load_delay / timedelta(days=1))
    searched = total - spared - unused
    if min(searched, spared) < MIN_DAYS:
        raise InputError(
            f"{start} to {end} leaves {max(searched, 0)} days to search on and {spared} to test "
            f"the winner on, and each needs {MIN_DAYS}. Change --start, --end or --holdout-days."
        )
    search_end = start + timedelta(days=searched - 1)
    holdout_start = end - timedelta(days=spared - 1)
    return Periods((start, search_end), (holdout_start, end))


def candidates(settings: Settings, space: Space | None, trials: int) -> list[Changes]:
    """Changes to `[model]`: none first, then the grid, or a repeatable sample if it is too big."""
    space = space or MODELS[settings.model.name].search_space
    current = settings.model.model_dump()
    grid: list[Changes] = []
    for values in product(*map(dict.fromkeys, space.values())):
        point = zip(space, values, strict=True)
        if changes := {key: value for key, value in point if value != current[key]}:
            grid.append(changes)
    if not grid:
        raise InputError(
            f"There is nothing to try but the present settings of {settings.model.name}. "
            "Name other values, as in --try model.window_days=365,730."
        )
    return [{}, *(random.Random(0).sample(grid, trials) if len(grid) > trials else grid)]


def changed(settings: Settings, changes: Changes) -> Settings:
    return settings.model_copy(update={"model": settings.model.model_copy(update=changes)})


def as_overrides(changes: Changes) -> list[str]:
    """The changes as `--set` spells them."""
    return [
        f"model.{key}={value if isinstance(value, str) else json.dumps(value)}"
        for key, value in changes.items()
    ]
