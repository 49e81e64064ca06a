"""Rendering of a template into one file that needs nothing else."""

from dataclasses import dataclass
from importlib.metadata import version
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from ridgecast.evaluation.report.charts.chart import COLOURS, SIZE

_TEMPLATES = Environment(
    loader=PackageLoader("ridgecast.evaluation.report"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.globals.update(version=version("ridgecast"), colours=COLOURS, size=SIZE)
_TEMPLATES.filters["share"] = lambda share: f"{100 * share:.2f}%"
_TEMPLATES.policies["json.dumps_kwargs"] = {"separators": (",", ":")}


@dataclass(frozen=True)
class Tile:
    """A headline figure."""

    label: str
    value: str
    detail: str


def render(template: str, **values: Any) -> str:
    return _TEMPLATES.get_template(template).render(values)
