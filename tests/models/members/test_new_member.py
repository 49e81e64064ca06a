"""A member that is added to the catalogue joins backtests, training, files and explanations."""

import numpy as np
import pytest

from ridgecast import Forecaster, backtest
from ridgecast.models.members import catalogue
from ridgecast.models.members.contract import Prediction
from tests.support.histories import NUMBERS, data, history, settings, weather_forecasts


class ShiftRota:
    """The load of 11 days before, moved by a fitted slope on the change in temperature."""

    def fit(self, design, day):
        known = design.rows(design.first_day, day - design.days_until_known + 1)
        degrees = design.weather.on_target_day("temperature", design.slots)[known]
        load = design.target[:, known].T
        x, y = degrees[11:] - degrees[:-11], load[11:] - load[:-11]
        self.slope = np.nansum(x * y) / (1 + np.nansum(x * x * np.isfinite(y)))
        return self

    def predict(self, design, days, weather):
        rows = np.array(days) - design.first_day
        if rows[0] < 11:
            return {"shift_rota": Prediction(np.full((len(days), len(design.slots)), np.nan))}
        degrees = weather.on_target_day("temperature", design.slots)
        effect = self.slope * (degrees[rows] - degrees[rows - 11])
        earlier = [design.known_load(day)[design.ahead - 12, design.slots] for day in days]
        return {"shift_rota": Prediction(earlier + effect, {"temperature": effect})}


def with_rota():
    """A plant whose shifts repeat every 11 days, which no feature of the ridges can follow."""
    frame = data()
    rota = np.random.default_rng(0).normal(0, 3000, 11)[frame.index.day_of_year % 11]
    noise = np.random.default_rng(1).normal(0, 100, len(frame))
    frame["load"] = 30_000 + rota - 200 * frame["temperature"] + noise
    return frame


@pytest.fixture
def added(monkeypatch):
    monkeypatch.setattr(catalogue, "BLENDED", [*catalogue.BLENDED, ShiftRota])


def test_it_is_weighed_by_its_errors(request):
    def loss():
        return backtest(history(with_rota()), settings(), "2023-04-12", "2023-04-29").scores["mae"]

    without = loss()
    request.getfixturevalue("added")
    assert loss() < 0.5 * without


@pytest.mark.parametrize("issue_time", ["10:00", ["10:00", "15:00"]])
def test_a_saved_model_forecasts_with_it_as_a_backtest_does(added, issue_time, tmp_path):
    frame, own = with_rota(), settings(issue_time=issue_time)
    past = history(frame, temperature_forecast=weather_forecasts(frame["temperature"], error=0.3))
    Forecaster(own).fit(past, "2023-04-12 10:00").save(tmp_path / "model")
    tested = backtest(past, own, "2023-04-13", "2023-04-20").table[-24:]
    forecast = Forecaster.load(tmp_path / "model").forecast(past, tested["origin"].iloc[0])

    np.testing.assert_allclose(forecast.table[NUMBERS], tested[NUMBERS], rtol=1e-5)
    assert forecast.weights.mean().idxmax() == "shift_rota"
    np.testing.assert_allclose(forecast.weights.sum(axis=1), 1)
    np.testing.assert_allclose(forecast.explanation.sum(axis=1), forecast.table["mean"])


def test_the_load_that_it_is_shown_ends_at_the_origin(monkeypatch):
    shown = []

    class Spy(ShiftRota):
        def predict(self, design, days, weather):
            shown.append(design.known_load(days[-1])[-1])
            return super().predict(design, days, weather)

    monkeypatch.setattr(catalogue, "BLENDED", [Spy])
    backtest(history(), settings(), "2023-04-20", "2023-04-20")
    expected = data()["load"]["2023-04-19"].where(lambda load: load.index.hour < 10)
    np.testing.assert_array_equal(shown[-1], expected)


def test_a_model_that_was_trained_without_it_still_forecasts(request):
    past = history(with_rota())
    model = Forecaster(settings()).fit(past, "2023-04-12")
    request.getfixturevalue("added")
    first, later = (model.forecast(past, day).weights for day in ("2023-04-12", "2023-04-27"))
    assert first["shift_rota"].mean() < 0.25 < 0.5 < later["shift_rota"].mean()


def test_two_members_cannot_share_a_name(monkeypatch):
    monkeypatch.setattr(catalogue, "BLENDED", [ShiftRota, ShiftRota])
    with pytest.raises(ValueError, match="two members are named 'shift_rota'"):
        backtest(history(), settings(), "2023-04-20", "2023-04-20")
