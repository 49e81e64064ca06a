"""What a forecast's model has learnt."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ridgecast.evaluation.report import formats
from ridgecast.evaluation.report.charts.axes import number_axis
from ridgecast.evaluation.report.charts.chart import LINE_STYLES, Chart, Line
from ridgecast.evaluation.report.formats import Table, number
from ridgecast.models.forecaster import Forecaster
from ridgecast.models.forecasts.fallbacks import Fallback
from ridgecast.models.forecasts.forecast import Forecast
from ridgecast.units import DisplayUnit, in_unit

RESPONSE_HOURS = (4, 9, 14, 19)  # night, morning, afternoon and evening


@dataclass(frozen=True)
class Fit:
    response: Chart | None
    terms: dict[str, Table]
    subject: str


def describe_fit(forecaster: Forecaster, forecast: Forecast) -> Fit | None:
    """The temperature response and the kept terms, if they are what made the forecast."""
    coefficients = forecaster.coefficients()
    if coefficients.empty or set(forecast.fallbacks) - {Fallback.NEW_SERIES}:
        return None
    terms, unit = {}, DisplayUnit.of(forecast.table)
    for part, rows in coefficients.groupby("part"):
        kept = rows.groupby(["day", "slot"])["kept"].agg(["sum", "size"]).mean()
        heading = f"The {part} keeps {kept['sum']:.0f} of {kept['size']:.0f} terms on average"
        terms[heading] = _terms_table(_scaled(rows, unit), part, unit)
    subject = "the long-memory ridge" if forecaster.settings.model.is_blend else "the model"
    return Fit(_response_chart(forecaster.temperature_response(), unit.load), terms, subject)


def _response_chart(response: pd.DataFrame, unit: str) -> Chart | None:
    if response.empty:
        return None
    response = in_unit(response, unit)
    curves = response.pivot_table(index="temperature", columns="hour", values="effect")
    hours = [hour for hour in RESPONSE_HOURS if hour in curves] or curves.columns[:4]
    lines = [
        Line(f"{int(hour):02}:00", curves[hour], style)
        for hour, style in zip(hours, LINE_STYLES, strict=False)
    ]
    axis = number_axis(curves.index, "Temperature (°C)", " °C")
    return Chart("Fitted response of the load to temperature, by time of day", axis, unit, lines)


def _scaled(terms: pd.DataFrame, unit: DisplayUnit) -> pd.DataFrame:
    """The terms with load in another unit, both in what they add to and in their features."""
    # A lag's weather and calendar are in its group too, and named "lag: feature".
    is_load = (terms["group"] == "lags") & ~terms["feature"].str.contains(": ")
    effect = np.where(terms["part"] == "mean", unit.per_megawatt, 1)
    per_feature = effect / np.where(is_load, unit.per_megawatt, 1)
    return terms.assign(size=terms["size"] * effect, coefficient=terms["coefficient"] * per_feature)


def _terms_table(coefficients: pd.DataFrame, part: str, unit: DisplayUnit) -> Table:
    """The kept terms, strongest first."""
    terms = coefficients.groupby(["feature", "group"])[["kept", "size", "coefficient"]].mean()
    terms = terms.drop(index="intercept", level="feature")
    # Terms whose sizes differ only by rounding stay in the order of their names.
    kept = terms[terms["kept"] > 0].sort_values(
        "size", ascending=False, kind="stable", key=lambda sizes: sizes.astype("float32")
    )
    places = formats.decimals(kept["size"], digits=3)
    rows = [
        [feature, group, f"{share:.0%}", number(size, places), number(coefficient, signed=True)]
        for (feature, group), share, size, coefficient in kept.itertuples()
    ]
    measure = unit.load if part == "mean" else "log variance"
    return Table(["Term", "Group", "Hours kept", f"Size, {measure}", "Per unit"], rows, 2)
