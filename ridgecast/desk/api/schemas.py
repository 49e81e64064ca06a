"""The shapes of the replies, for the OpenAPI description.

A table's quantile columns depend on the config, so rows may have more fields than are named here.
"""

from datetime import date, datetime
from typing import Any, Generic, Literal, TypeVar

from pydantic import BaseModel, ConfigDict, Field

from ridgecast.desk.concerns import Concern

Row = TypeVar("Row")
Unit = Literal["W", "kW", "MW", "GW"]


class Open(BaseModel):
    model_config = ConfigDict(extra="allow")


class Failure(BaseModel):
    detail: str = Field(description="The cause, and the remedy.")


class Table(Open, Generic[Row]):
    unit: Unit
    rows: list[Row]


class ForecastRow(Open):
    """One interval. Each quantile has a field, such as `q0.05`."""

    series: str
    origin: datetime
    time: datetime
    mean: float = Field(description="With any adjustments, as are the variance and the quantiles.")
    variance: float
    model: str = Field(description="The model, or `fallback-` and the causes.")
    weather: str
    model_mean: float | None = Field(None, description="Only in an issue that is adjusted.")
    adjustment: float | None = Field(None, description="`mean` less `model_mean`.")


class Forecast(Table[ForecastRow]):
    series: str
    origin: datetime
    issued: datetime = Field(description="When it was made.")
    is_latest: bool
    notes: list[str]


class DailyRow(Open):
    """A day's peak or energy, with its quantiles, and `peak_day_NAME` for each rule of [peaks]."""

    series: str
    origin: datetime
    day: date
    quantity: Literal["peak", "energy"]
    mean: float
    peak_time: datetime | None
    exceedance: float | None = Field(description="The chance of passing the capacity.")


class HistoryRow(Open):
    """An interval's load, and the fields of the forecast that stood when its day began, if any."""

    time: datetime
    actual: float | None
    left_out: float | None = Field(description="Load that the quality checks left out.")


class SeriesRow(Open):
    """A series on the latest issue's first whole day, with its recent scores."""

    series: str
    unit: Unit
    is_total: bool
    origin: datetime | None
    day: date | None
    peak: float | None
    energy: float | None
    concerns: list[Concern]


class Scores(Open):
    """The scores of the adjusted forecast. Those that name the model are of its own numbers."""

    count: int
    mae: float | None
    rmse: float | None
    bias: float | None = Field(description="The mean of forecast less load.")
    mape: float | None = Field(description="Null if the load comes near zero.")
    wape: float | None = Field(description="The absolute errors in % of the absolute load.")
    pinball: float | None = Field(description="In % of the mean absolute load.")
    interval: float | None = Field(description="The central interval nearest to 90%.")
    coverage: float | None = Field(description="The % of the load that lay within it.")
    model_mae: float | None
    adjusted_count: int
    adjusted_mae: float | None = Field(description="On the intervals that were adjusted.")
    adjusted_model_mae: float | None = Field(description="On the same intervals.")


class SeriesScores(Scores):
    series: str
    unit: Unit
    concerns: list[Concern]


class Health(BaseModel):
    status: Literal["ok"] = Field(description="The desk answers. `state` tells of the forecasts.")
    state: Literal["empty", "failed", "late", "due", "warning", "sound"]
    headline: str
    origin: datetime | None
    stamp: str = Field(description="Changes whenever a page would.")


def described(model: Any, has_csv: bool = True, status: int = 200) -> dict[str, Any]:
    """The arguments of a route that describe its replies. The route builds them itself."""
    csv = {"content": {"text/csv": {"schema": {"type": "string"}}}} if has_csv else {}
    failure = {"model": Failure, "description": "The request is at fault."}
    return {"responses": {status: {"model": model, **csv}, "4XX": failure}}
