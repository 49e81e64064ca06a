"""All that programs may rely on, a line each. To pin additions: python -m tests.support.surface"""

import dataclasses
import inspect
from importlib import import_module
from pathlib import Path
from typing import get_type_hints

import pandas as pd
import typer

import ridgecast
from ridgecast.cli.app import app
from ridgecast.config import Config
from ridgecast.evaluation import report
from tests.support import histories
from tests.support.config_keys import config_keys

PINNED = Path(__file__).parents[1] / "fixtures" / "released-surface.txt"

# Registered models and users' deployments hold these paths.
STORED = [
    "ridgecast.flows.pyfunc._load_pyfunc",
    "ridgecast.flows.daily.scheduled_forecast",
    "ridgecast.flows.daily.scheduled_ingest",
    "ridgecast.flows.daily.scheduled_retraining",
]


def pinned():
    return set(PINNED.read_text(encoding="utf-8").splitlines())


def surface():
    return {*_library(), *_results(), *_commands(), *_config()}


def _library():
    exported = [f"{each.__name__}.{name}" for each in (ridgecast, report) for name in each.__all__]
    for path in exported + STORED:
        module, _, name = path.rpartition(".")
        value = getattr(import_module(module), name)
        yield f"name {path}"
        if not inspect.isclass(value):
            yield from _parameters(path, getattr(value, "fn", value))
        elif issubclass(value, Exception):
            yield from (f"error {name} is {base.__name__}" for base in value.__mro__[1:-2])
        else:
            yield from _members(name, value)


def _members(name, kind):
    if name not in ("Forecast", "PortfolioForecast", "Backtest"):  # only the library makes these
        yield from _parameters(name, kind.__init__)
    own = [base for base in kind.__mro__ if base.__module__.startswith("ridgecast")]
    members = {member for base in own for member in vars(base)}
    if dataclasses.is_dataclass(kind):
        members |= {field.name for field in dataclasses.fields(kind)}
    for member in members - {"model_config"}:
        if not member.startswith(("_", "set_")):  # scikit-learn makes the `set_` ones
            yield f"member {name}.{member}"
            if inspect.isroutine(value := getattr(kind, member, None)) and callable(value):
                yield from _parameters(f"{name}.{member}", value)


def _parameters(name, function):
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    required = [p.name for p in parameters if p.default is p.empty and p.kind != p.VAR_KEYWORD]
    yield f"call {name} requires ({', '.join(required)})"
    for position, each in enumerate(parameters):
        place = position if each.kind == each.POSITIONAL_OR_KEYWORD else each.kind.name.lower()
        default = "" if each.default is each.empty else f" = {each.default!r}"
        yield f"call {name} takes {place}: {each.name}{default}"


def _results():
    history, settings = histories.history(), histories.settings()
    forecaster = ridgecast.Forecaster(settings).fit(history, "2023-04-20")
    forecast = forecaster.forecast(history, "2023-04-20")
    result = ridgecast.backtest(history, settings, "2023-04-20", "2023-04-21")
    portfolio = ridgecast.Portfolio(settings, {"a": forecaster})
    yield from (f"score {name}" for name in result.scores)
    for each, methods in [
        (forecaster, ["coefficients", "temperature_response"]),
        (forecast, ["daily", "peak_times"]),
        (result, ["daily"]),
        (portfolio, []),
        (portfolio.forecast({"a": history}, "2023-04-20"), []),
    ]:
        values = {name: value for name, value in vars(each).items() if name[0] != "_"}
        for name, value in (values | {name: getattr(each, name)() for name in methods}).items():
            member = f"{type(each).__name__}.{name}"
            yield f"member {member}"
            if isinstance(value, pd.DataFrame):
                yield from (f"column {member}: {column}" for column in value.columns)


def _commands():
    program = typer.main.get_command(app)
    for name, command in {"ridgecast": program, **program.commands}.items():
        required = [each.opts[0] for each in command.params if each.required]
        yield f"command {name} requires ({', '.join(required)})"
        hints = get_type_hints(inspect.unwrap(command.callback))
        for each in command.params:
            kind = "switch" if getattr(each, "is_flag", False) else "value"
            yield from (f"command {name} takes {kind} {flag}" for flag in each.opts)
            for choice in _words(hints[each.name]):
                yield f"command {name} takes {each.opts[0]} {choice}"


def _config():
    for (section, key), model in config_keys(Config).items():
        field, name = model.model_fields[key], f"{section}.{key}".lstrip(".")
        yield f"key {name} is {'required' if field.is_required() else 'optional'}"
        yield from (f"key {name} takes {word}" for word in _words(field.annotation))


def _words(annotation):
    """The choices of any `Literal` in a type."""
    for argument in getattr(annotation, "__args__", ()):
        yield from [argument] if isinstance(argument, str) else _words(argument)


if __name__ == "__main__":
    PINNED.write_text("\n".join(sorted(pinned() | surface())) + "\n", encoding="utf-8")
