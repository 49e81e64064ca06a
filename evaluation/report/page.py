"""Rendering of a template into one file that needs nothing else."""

from dataclasses import dataclass
from importlib.metadata import version
from typing import Any

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined

from ridgecast.evaluation.report.charts.chart import COLOURS, SIZE


def environment(*packages: str) -> Environment:
    """The reports' templates, and those of other packages that build on them."""
    templates = Environment(
        loader=ChoiceLoader([*map(PackageLoader, [*packages, "ridgecast.evaluation.report"])]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    templates.globals.update(version=version("ridgecast"), colours=COLOURS, size=SIZE)
    templates.filters["share"] = lambda share: f"{100 * share:.2f}%"
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return templates


_TEMPLATES = environment()


@dataclass(frozen=True)
class Tile:
    """A headline figure."""

    label: str
    value: str
    detail: str


def render(template: str, **values: Any) -> str:
    return _TEMPLATES.get_template(template).render(values)
