"""The pages, as Chromium shows them."""

import re
from copy import copy
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from ridgecast import Forecaster, History, Settings, backtest
from ridgecast.evaluation.comparison import Experiment, compare
from ridgecast.evaluation.report import backtest_page, comparison_page, forecast_page
from ridgecast.evaluation.report.forecast import MAX_DETAILED
from ridgecast.evaluation.scores import score
from ridgecast.ingest.synthetic import generate
from tests.support import histories
from tests.support.browser import chromium
from tests.support.tables import as_backtest, backtest_table

NAME = "=1+1 東京 </script><img src=x onerror='alert(1)'> \"{{ 7*7 }}\""
ORIGIN = "2024-10-26T10:00"  # the next day has 25 hours
OVERLAPPING_LABELS = """plot => {
  const boxes = [...plot.querySelectorAll('.x span, .y span')].map(s => s.getBoundingClientRect());
  return boxes.some((a, i) => boxes.slice(0, i).some(b =>
    a.left < b.right && b.left < a.right && a.top + 2 < b.bottom && b.top + 2 < a.bottom));
}"""


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def show(browser, tmp_path):
    """Open a page from disk. It must load nothing else, and raise no error or dialog."""
    contexts, events = [], []

    def open_page(html, width=1100, touch=False):
        path = tmp_path / "page.html"
        path.write_text(html, encoding="utf-8")
        size = {"width": width, "height": 800}
        contexts.append(browser.new_context(viewport=size, has_touch=touch, offline=True))
        page = contexts[-1].new_page()
        for event in ("pageerror", "console", "dialog"):
            page.on(event, lambda what: events.append(what))
        page.on("request", lambda sent: sent.url == path.as_uri() or events.append(sent))
        page.goto(path.as_uri())
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert events == []


@pytest.fixture(scope="module")
def history():
    data = generate("2024-06-01", "2024-10-31", timezone="Europe/Berlin", holidays="DE")
    return History(data["load"], data["temperature"], name=NAME)


def fitted(history, model="adaptive-ridge", **forecast):
    settings = Settings(timezone="Europe/Berlin", forecast=forecast, model={"name": model})
    return Forecaster(settings).fit(history, ORIGIN)


@pytest.fixture(scope="module")
def forecaster(history):
    return fitted(history, capacity=30_000)


@pytest.fixture(scope="module")
def forecast(forecaster, history):
    return forecaster.forecast(history, ORIGIN)


@pytest.fixture(scope="module")
def pages(forecast, forecaster, history):
    table, naive = (backtest_table(days=365, error=error, series=NAME) for error in (20, 90))
    runs = [Experiment("1", NAME, table, {"a": NAME}), Experiment("2", NAME, naive, {"a": "b"})]
    notices = [f"{NAME} {number}" for number in range(8)]
    return {
        "forecast": forecast_page(
            [forecast], {NAME: history}, title=NAME, notices=notices, forecasters={NAME: forecaster}
        ),
        "backtest": backtest_page(
            as_backtest(table), title=NAME, baselines={"naive": naive}, notices=notices
        ),
        "comparison": comparison_page(compare(runs), title=NAME),
    }


def cells(table):
    return table.evaluate("t => [...t.rows].map(row => [...row.cells].map(c => c.textContent))")


@pytest.mark.parametrize("kind", ["forecast", "backtest", "comparison"])
def test_a_page_fits_desktop_phone_and_paper_and_names_stay_text(show, pages, kind):
    page = show(pages[kind])
    assert page.title() == page.inner_text("h1") == NAME
    assert page.locator("img").count() == 0
    assert not re.search(r"\b(nan|None|inf)\b", page.text_content("main"))
    assert len(pages[kind].encode()) < 120_000
    for width, media in ((1100, "screen"), (360, "screen"), (690, "print")):
        page.set_viewport_size({"width": width, "height": 800})
        page.emulate_media(media=media)
        assert page.evaluate("document.documentElement.scrollWidth") == width
        crowded = f"plots => plots.map({OVERLAPPING_LABELS})"
        assert set(page.locator(".plot").evaluate_all(crowded)) == {False}
    assert page.pdf().startswith(b"%PDF")


def test_hover_keys_and_touch_show_the_forecasts_own_values(show, pages, forecast):
    last = forecast.table.iloc[-1]
    page = show(pages["forecast"])
    plot = page.locator(".plot").first
    plot.click(position={"x": plot.bounding_box()["width"] - 1, "y": 50})
    shown = page.inner_text(".readout")
    assert "Sun 27 Oct 2024, 23:00" in shown
    assert f"{last['mean']:,.0f} MW" in shown
    assert f"{last['q0.05']:,.0f} to {last['q0.95']:,.0f} MW" in shown
    for _ in range(21):
        page.keyboard.press("ArrowLeft")
    assert "02:00 (UTC+01:00)" in page.inner_text(".readout")

    phone = show(pages["forecast"], width=360, touch=True)
    phone.locator(".plot").first.tap(position={"x": 30, "y": 50})
    box = phone.locator(".readout").bounding_box()
    assert "Actual" in phone.inner_text(".readout")
    assert 0 <= box["x"] <= 360 - box["width"]
    phone.tap("h1")
    assert phone.locator(".readout").count() == 0


def test_the_forecast_page_holds_the_peak_and_parts_that_add_up(show, pages, forecast):
    page = show(pages["forecast"])
    peak = forecast.daily().iloc[0]
    assert f"{peak['mean']:,.0f} MW" in page.inner_text(".tiles")
    assert f"{peak['q0.95']:,.0f}" in page.inner_text(".tiles")
    _, *rows = cells(page.locator("details:has-text('The parts of') table"))
    parts = np.array([[int(cell.replace(",", "")) for cell in row[1:]] for row in rows])
    assert parts[:, :-1].sum(axis=1).tolist() == forecast.table["mean"].round().tolist()
    assert len(rows) == 25


def test_the_forecast_page_shows_the_weights_of_the_blend(show, pages, forecast):
    page = show(pages["forecast"])
    _, *rows = cells(page.locator("table:has-text('Mean weight')"))
    shares = [int(row[-1].removesuffix("%")) for row in rows]
    assert sum(shares) == 100
    assert shares == pytest.approx(100 * forecast.weights.mean().to_numpy(), abs=1)
    plot = page.locator('figure:has-text("member\'s weight") .plot')
    plot.hover(position={"x": plot.bounding_box()["width"] - 1, "y": 50})
    shown = re.findall(r"([\d.]+) ?%", page.inner_text(".readout"))
    last = 100 * forecast.weights.iloc[-1].to_numpy()
    assert list(map(float, shown)) == pytest.approx(last, abs=0.5)
    assert "What the long-memory ridge has learnt" in page.inner_text("main")
    assert "Novelty and disagreement" in page.inner_text("main")


def test_a_single_models_page_tells_of_no_blend(show, history):
    model = Forecaster(Settings(timezone="Europe/Berlin", model={"blend": False}))
    forecast = model.fit(history, ORIGIN).forecast(history, ORIGIN)
    html = forecast_page([forecast], {NAME: history}, title="", forecasters={NAME: model})
    text = show(html).text_content("main")
    assert "What the model has learnt" in text
    assert not re.search("blend|weight|memory|disagreement", text)


def test_load_after_the_origin_is_not_shown(forecast, history):
    later = history.load.index >= forecast.table["origin"][0]
    changed = replace(history, load=history.load.mask(later, 1.0))
    first, second = (forecast_page([forecast], {NAME: h}, title="") for h in (history, changed))
    assert first == second


def test_a_fallback_heads_the_page_and_every_notice_is_printed(show, forecaster, history):
    late = replace(history, load=history.load[:"2024-10-23"])
    fallback = forecaster.forecast(late, ORIGIN)
    notices = [f"fault {number}" for number in range(9)]
    page = show(forecast_page([fallback], {NAME: late}, title="", notices=notices))
    assert "fallback-late-load" in page.inner_text("header")
    assert fallback.notes[0] in page.inner_text("main > :first-child")
    assert "fault 8" not in page.inner_text("main")
    page.pdf()
    assert "fault 8" in page.inner_text("main")


@pytest.mark.parametrize(
    "options",
    [
        {"model": "naive", "days": [0, 1, 7]},
        {"model": "naive", "days": [0], "quantiles": [0.5]},
        {"quantiles": [0.2, 0.99]},
    ],
)
def test_any_days_quantiles_and_model_make_a_page_without_weather(show, history, options):
    net = History(history.load - history.load.mean(), name=NAME)
    model = fitted(net, **options)
    forecast = model.forecast(net, ORIGIN)
    page = show(forecast_page([forecast], {NAME: net}, title="", forecasters={NAME: model}))
    assert len(cells(page.locator("details table").first)) == 1 + len(forecast.table)
    assert not re.search(r"\b(nan|None)\b|°C", page.text_content("main"))


def test_a_forecast_at_a_new_level_has_a_page(show, forecaster, history):
    load = history.load
    grown = replace(history, load=load.where(load.index < forecaster.trained_until, 9 * load))
    forecast = forecaster.forecast(grown, forecaster.trained_until + pd.Timedelta(days=2))
    page = show(forecast_page([forecast], {history.name: grown}, title="town"))
    assert "new-level" in page.inner_text("body")


def test_hundreds_of_series_make_small_pages_with_the_trouble_first(show, forecast):
    forecasts = [copy(forecast) for _ in range(300)]
    for number, each in enumerate(forecasts):
        each.table = each.table.assign(series=f"feeder {number}")
    forecasts[217].table["model"] = "fallback-no-weather"
    forecasts[217].fallbacks = ["no-weather"]
    html = forecast_page(forecasts, {}, title="")
    page = show(html)
    _, *rows = cells(page.locator("table").first)
    assert (len(rows), rows[0][0]) == (300, "feeder 217")
    assert page.locator("h2").count() == MAX_DETAILED
    assert len(html) < 450_000

    table = backtest_table(days=14)
    tables = [table.assign(series=f"feeder {number}") for number in range(300)]
    tables[42]["mean"] += 300
    html = backtest_page(as_backtest(pd.concat(tables, ignore_index=True)), title="")
    assert cells(show(html).locator("table").last)[1][0] == "feeder 42"
    assert len(html) < 120_000


def test_the_backtest_page_scores_beside_the_baseline_and_finds_the_worst_day(show):
    table, naive = backtest_table(), backtest_table(error=90)
    table.loc[table["time"].dt.strftime("%F") == "2024-03-31", "actual"] -= 400
    page = show(backtest_page(as_backtest(table), title="", baselines={"naive": naive}))
    _, ours, theirs = cells(page.locator("table").first)
    assert ours[:3] == [
        "adaptive-ridge",
        f"{score(table)['pinball']:.3f}%",
        f"{score(table)['mape']:.2f}%",
    ]
    assert theirs[:2] == ["naive", f"{score(naive)['pinball']:.3f}%"]
    assert cells(page.locator("table").last)[1][:2] == ["Sun 31 Mar 2024", "Weekend"]


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (backtest_table(days=1, levels=(0.5,)), "24 of 24 intervals"),
        (backtest_table(days=3).assign(actual=np.nan), "nothing can be scored"),
        (backtest_table(days=3).assign(actual=0.0), "MAPE is left out"),
    ],
)
def test_a_degenerate_backtest_says_what_it_lacks(show, table, words):
    page = show(backtest_page(as_backtest(table), title=""))
    assert words in page.inner_text("body")
    assert not re.search(r"\b(nan|None|inf)\b", page.text_content("body"))


def test_the_cumulative_gap_ends_at_the_whole_difference_in_loss(show):
    tables = {"good": backtest_table(), "poor": backtest_table(error=40)}
    comparison = compare([Experiment(name, name, table) for name, table in tables.items()], "mae")
    page = show(comparison_page(comparison, title=""))
    good, poor = ((table["actual"] - table["mean"]).abs().sum() for table in tables.values())
    plot = page.locator(".plot")
    plot.hover(position={"x": plot.bounding_box()["width"] - 1, "y": 50})
    assert f"{poor - good:,.0f} MWh" in page.inner_text(".readout")
    assert "its lead is more than noise" in page.inner_text("main")


def test_the_pages_show_the_weather_and_what_the_sun_takes_off(show):
    sunny = histories.with_weather(histories.sunny(), "irradiance", "wind_speed")
    forecast = (
        Forecaster(histories.settings()).fit(sunny, "2023-06-20").forecast(sunny, "2023-06-20")
    )
    text = show(forecast_page([forecast], {"load": sunny}, title="Roofs")).text_content("body")
    assert f"The sun takes off up to {forecast.sun.max():,.0f} MW" in text
    assert "W/m²" in text
    assert "km/h" in text
    result = backtest(sunny, histories.settings(), "2023-06-20", "2023-06-22")
    assert "Error by irradiance" in show(backtest_page(result, title="Roofs")).text_content("body")
