"""What to forecast and how: all that a forecaster needs besides its data."""

from collections.abc import Mapping
from datetime import time, timedelta
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationError, field_validator, model_validator

from ridgecast.config.calendar import CalendarSettings
from ridgecast.config.outlook import OutlookSettings
from ridgecast.config.peaks import PeakRules, PeakSettings, rules_for
from ridgecast.config.portfolio import Membership, Parts
from ridgecast.config.regions import Region
from ridgecast.config.section import Duration, Section, ZoneName, describe, overlaid, stated
from ridgecast.config.series import SeriesSettings, check_sections, merged_section, stated_renames
from ridgecast.errors import ConfigError

ModelName = Literal[
    "adaptive-ridge", "ridge", "naive", "vanilla", "gradient-boosting", "pretrained"
]
NO_PORTFOLIO: dict[str, Any] = {"totals": {}, "membership": {}}
NO_PEAKS: dict[str, Any] = {"peaks": {}}
# Between the fits before a first origin, so that rare refits leave no calibration to one stale fit.
LONGEST_WARM_UP_DAYS = 28
# Longer spans would reach outside the times that pandas can hold.
_MOST_DAYS = 100_000
# Quantiles further out than this are not finite.
_LEAST_TAIL = 1e-10


class ForecastSettings(Section):
    """The `[forecast]` section: when a forecast is issued and what it covers."""

    issue_time: time | tuple[time, ...] | Literal["hourly"] = time(10)
    days: tuple[Annotated[int, Field(ge=0, le=7)], ...] = (1,)
    step: Literal["1h", "30min", "15min"] = "1h"
    quantiles: tuple[Annotated[float, Field(gt=0, lt=1)], ...] = (
        0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95,
    )  # fmt: skip
    load_delay: Annotated[Duration, Field(le=timedelta(days=14))] = timedelta(0)
    max_load_age: Annotated[Duration, Field(le=timedelta(days=28))] = timedelta(days=14)
    capacity: float | None = None
    floor: float | None = None
    ceiling: float | None = None
    unit: Literal["W", "kW", "MW", "GW"] = "MW"

    @model_validator(mode="after")
    def _check_bounds(self) -> Self:
        if self.floor is not None and self.ceiling is not None and self.floor >= self.ceiling:
            raise ValueError(f"floor, {self.floor:g}, must lie below ceiling, {self.ceiling:g}.")
        return self

    @field_validator("days", "quantiles")
    @classmethod
    def _sort(cls, values: tuple[float, ...]) -> tuple[float, ...]:
        if not values:
            raise ValueError("give at least one value")
        return tuple(sorted(set(values)))

    @field_validator("quantiles")
    @classmethod
    def _check_tails(cls, levels: tuple[float, ...]) -> tuple[float, ...]:
        if min(levels[0], 1 - levels[-1]) < _LEAST_TAIL:
            raise ValueError(f"keep each level at least {_LEAST_TAIL:g} away from 0 and 1")
        return levels

    @field_validator("issue_time", mode="before")
    @classmethod
    def _read_issue_times(cls, value: Any) -> time | tuple[time, ...] | str:
        if value == "hourly":
            return value
        values = value if isinstance(value, list | tuple) and value else [value]
        first, *later = sorted(set(map(_read_clock_time, values)))
        return (first, *later) if later else first


def _read_clock_time(value: Any) -> time:
    try:
        clock = time.fromisoformat(value.zfill(5)) if isinstance(value, str) else value
    except ValueError:
        clock = None
    if not isinstance(clock, time) or clock.tzinfo or clock.second or clock.microsecond:
        raise ValueError(
            f'{value!r} is not a local time. Write it like "10:00", ["10:00", "15:00"] or "hourly".'
        )
    return clock


def issue_times(settings: ForecastSettings) -> tuple[time, ...]:
    """A day's issue times, in order."""
    times = settings.issue_time
    if times == "hourly":
        return tuple(map(time, range(24)))
    return times if isinstance(times, tuple) else (times,)


class ModelSettings(Section):
    """The `[model]` section: which model is fitted, on what, and how often in a backtest."""

    name: ModelName = "adaptive-ridge"
    blend: bool = True
    pretrained: str | None = Field(None, min_length=1)
    # Outside these limits the normal equations are singular, or overflow.
    lam: float = Field(1.0, gt=5e-7, le=1e15)
    gamma: float = Field(1.0, ge=1e-12, le=1e15)
    n_iter: int = Field(2, ge=1, le=50)
    features: tuple[Literal["calendar", "temperature", "lags"], ...] = Field(
        ("calendar", "temperature", "lags"), min_length=1
    )
    variance_model: bool = True
    daily_update: bool = True
    calibration: bool | Literal["pooled"] = True
    window: Literal["sliding", "expanding"] = "sliding"
    window_days: int = Field(1095, ge=56, le=_MOST_DAYS)
    refit_days: int = Field(28, ge=1, le=_MOST_DAYS)

    @model_validator(mode="after")
    def _require_checkpoint(self) -> Self:
        if self.name == "pretrained" and not self.pretrained:
            raise ValueError(
                'the model "pretrained" needs a checkpoint. Name one, as in '
                'model.pretrained = "amazon/chronos-2".'
            )
        return self

    @property
    def is_blend(self) -> bool:
        """The baselines stand alone, whatever `blend` says."""
        return self.blend and self.name == "adaptive-ridge"


class Settings(Section):
    """Clock, calendar, forecast and model settings, keyed as in the config file.

    Examples
    --------
    >>> Settings(timezone="Asia/Tokyo", holidays="JP", forecast={"days": [1, 2]}).forecast.days
    (1, 2)
    """

    timezone: ZoneName
    holidays: Region | None = None
    calendar: CalendarSettings = CalendarSettings()
    forecast: ForecastSettings = ForecastSettings()
    model: ModelSettings = ModelSettings()
    # These shape no series' model, so no model file, digest or run holds them.
    totals: dict[str, Parts] = Field({}, exclude=True)
    membership: dict[str, Membership] = Field({}, exclude=True)
    # Nor do these, which are read only after the model has forecast, or apart from it.
    outlook: OutlookSettings = Field(OutlookSettings(), exclude=True)
    peaks: PeakRules = Field({}, exclude=True)
    # A model file and a digest hold only what `for_series` makes of these.
    series: dict[str, SeriesSettings] = Field({}, exclude=True)

    def __hash__(self) -> int:
        return hash((self.timezone, self.holidays, self.calendar, self.forecast, self.model))

    def __init__(self, **values: Any) -> None:
        try:
            super().__init__(**values)
        except ValidationError as error:
            raise ConfigError(describe(error)) from None

    @model_validator(mode="after")
    def _check_series(self) -> Self:
        check_sections(self.series, self.totals)
        return self

    def former_names(self) -> dict[str, tuple[str, ...]]:
        """Each current name's earlier names, as far as `formerly` states them."""
        return stated_renames(self.series)

    def section_of(self, name: str) -> SeriesSettings:
        """All that `series` says of one series, or of a total, which no pattern stands for."""
        if name in self.totals:
            return self.series.get(name, SeriesSettings())
        return merged_section(self.series, name)

    def on_unnamed_history(self, name: str) -> list[str]:
        """A note on what is passed over as a lone history was given no name."""
        if name != "load":
            return []
        unused = [f"`peaks.{key}` is not" for key in self.peaks if key not in self._rules_of(name)]
        if self.series and not stated(self.section_of(name)):
            unused.insert(0, "No section of `series` is")
        return [f"{what} used, as the history has no name. Give it a `name`." for what in unused]

    def _rules_of(self, name: str) -> dict[str, PeakSettings]:
        if not self.peaks:
            return {}
        return rules_for(self.peaks, [name, *self.former_names().get(name, ())])

    def for_series(self, name: str) -> "Settings":
        """The settings of one series or total, with its own keys in place of the general ones.

        The result has no `series` sections, and only the `peaks` that concern the series, so it is
        the same for any name from then on.
        """
        values: dict[str, Any] = {key: getattr(self, key) for key in Settings.model_fields}
        values |= {"series": {}, "peaks": self._rules_of(name)}
        if own := stated(self.section_of(name)):
            limits = {key: own[key] for key in own.keys() & {"capacity", "floor", "ceiling"}}
            try:
                forecast = ForecastSettings.model_validate(stated(self.forecast) | limits)
            except ValidationError as error:
                raise ConfigError(f"series.{name}: {describe(error)}") from None
            calendar = overlaid(self.calendar, own.get("calendar", CalendarSettings()))
            # A series opts out of a period by giving it no days.
            opted_out = own["calendar"].periods if "calendar" in own else {}
            periods = {k: v for k, v in sorted(calendar.periods.items()) if opted_out.get(k, True)}
            values |= {
                "holidays": own.get("holidays", self.holidays),
                "calendar": calendar.model_copy(update={"periods": periods}),
                "forecast": forecast,
            }
            if "growth" in own:
                values["outlook"] = self.outlook.model_copy(update={"growth": own["growth"]})
        return Settings.model_construct(**values)


def settings_within(source: object) -> Settings:
    """The settings alone, from a config that may hold more, or from a dict of their keys."""
    if isinstance(source, Settings):
        return Settings(**{key: getattr(source, key) for key in Settings.model_fields})
    if isinstance(source, Mapping):
        return Settings(**{str(key): value for key, value in source.items()})
    raise ConfigError(
        f"settings must be a Settings or a dict, not a {type(source).__name__}. "
        'Write them like Settings(timezone="Asia/Tokyo", holidays="JP").'
    )
