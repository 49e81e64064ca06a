"""Rendering of a template into one file that needs nothing else."""

from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from ridgecast.evaluation.report.charts.chart import COLOURS, SIZE


@dataclass(frozen=True)
class Tile:
    """A headline figure."""

    label: str
    value: str
    detail: str


def render(template: str, **values: Any) -> str:
    return _environment().get_template(template).render(values)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("ridgecast.evaluation.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(version=version("ridgecast"), colours=COLOURS, size=SIZE)
    environment.filters["share"] = lambda share: f"{100 * share:.2f}%"
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment
