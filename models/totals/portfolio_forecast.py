"""One origin's forecasts of many series, and of their totals."""

from collections.abc import Mapping

import pandas as pd

from ridgecast.config.settings import Settings
from ridgecast.errors import NoLoadYetError, RidgecastError
from ridgecast.models.forecasts.daily_summary import with_models
from ridgecast.models.forecasts.day_forecast import stacked
from ridgecast.models.forecasts.forecast import Forecast, drawn_paths, own_days, require_no_fallback
from ridgecast.models.forecasts.sample_paths import Draws
from ridgecast.models.totals.adding import Part, add_up_all
from ridgecast.models.totals.total_day import TotalDay
from ridgecast.phrases import by_series


class PortfolioForecast:
    """The result of `Portfolio.forecast`. In each table and mapping, the totals come first.

    Attributes
    ----------
    table : DataFrame
        The forecast tables of all the series.
    series : dict of Forecast
        The forecast of each series and each total, by name.
    totals : dict of list of str
        The parts of each total.
    failures : dict of RidgecastError
        Why a series has no forecast, or a total is withheld.
    notes : list of str
        Fallbacks and assumptions that a reader should see.
    """

    def __init__(
        self,
        forecasts: Mapping[str, Forecast],
        failures: Mapping[str, RidgecastError],
        totals: dict[str, list[str]],
        settings: Settings,
        strict: bool = False,
    ) -> None:
        parts = {name: Part(own_days(each)) for name, each in forecasts.items()}
        sums, withheld = add_up_all(totals, parts, failures, settings)
        # A total says so if one of its parts has not begun, which is no failure.
        not_begun = {
            name
            for names in totals.values()
            for name in names
            if isinstance(failures.get(name), NoLoadYetError)
        }
        self.totals = totals
        self.series: dict[str, Forecast] = {}
        self.failures = withheld
        self.notes: list[str] = []
        for total, (days, notes) in sums.items():
            try:
                if days:
                    forecast = Forecast(days, settings.for_series(total).forecast, notes)
                    if strict:
                        require_no_fallback(forecast)
                    self.series[total] = forecast
                self.notes += [f"{total}: {note}" for note in notes]
            except RidgecastError as error:
                self.failures[total] = error
        self.notes += by_series({name: f.notes for name, f in forecasts.items()}, len(forecasts))
        self.series |= forecasts
        self.failures |= {name: error for name, error in failures.items() if name not in not_begun}
        self.table = stacked(each.table for each in self.series.values())

    def daily(self) -> pd.DataFrame:
        """Each day's peak and energy. If there are totals, a last column has its `model`."""
        return joined_daily(self, {})

    def paths(self, n: int = 1000, seed: int = 0) -> pd.DataFrame:
        """`n` sample paths by (series, time), a column each. A total's are its parts' sums."""
        draws = Draws(n, seed)
        paths = {name: drawn_paths(each, draws) for name, each in self.series.items()}
        return pd.concat(paths, names=["series"])


def joined_daily(forecast: PortfolioForecast, made: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """The daily table of all series. `made` has the tables that need not be computed again."""
    daily = stacked(
        made[name] if name in made else each.daily() for name, each in forecast.series.items()
    )
    return with_models(daily, forecast.table) if forecast.totals else daily


def total_days(forecast: PortfolioForecast) -> list[TotalDay]:
    """The days of all the totals that are issued, with the parts that have load."""
    days = (day for each in forecast.series.values() for day in each._days)
    return [day.metered() for day in days if isinstance(day, TotalDay)]
