"""The desk's pages, as Chromium shows them. The browser is in another zone than the config."""

import re
import shutil
from contextlib import ExitStack
from threading import Event
from urllib.parse import parse_qs, urlsplit

import httpx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from playwright.sync_api import expect

from ridgecast.config import load_config
from ridgecast.demo import sites
from ridgecast.demo.desk import TOTAL, build_desk_demo
from ridgecast.desk import overview
from ridgecast.desk.pages import listing
from ridgecast.desk.pages.frame import address, series_address
from ridgecast.desk.server import running_desk
from ridgecast.operations.adjusting import AdjustmentLog
from ridgecast.operations.archive import archive_forecast
from ridgecast.operations.archive.files import write_parquet
from ridgecast.operations.archive.journal import record_outlook
from ridgecast.operations.sources import ingest
from ridgecast.operations.workspace import Workspace
from tests.support.browser import chromium

NAME = "a/../b?c=1#d %41 é</script><img src=x onerror='alert(1)'>&\"{{ 7*7 }}\""
REASON = '<img src=x onerror=alert(2)> & "</p>'
# Tomorrow, 26 October, has 25 hours.
NOW = pd.Timestamp("2025-10-25 08:00", tz=sites.TIMEZONE)
VIEWS = ["forecast", "explanation", "weather", "changes", "accuracy", "faults", "models", "outlook"]
PATIENCE_MS = 60_000
OVERFLOW = "document.documentElement.scrollWidth - innerWidth"
expect.set_options(timeout=PATIENCE_MS)


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    own = {name: sites.SITES[name] for name in ("cold-store", "data-hall", "glassworks")}
    own[NAME] = sites.SITES["head-office"]
    folder = tmp_path_factory.mktemp("pages")
    return build_desk_demo(folder, NOW, sites=own, whole_year=False, past_days=4)


@pytest.fixture(scope="module")
def desk(original):
    with running_desk(original, port=0) as url:
        httpx.get(f"{url}/api/series", timeout=60)  # waits for the scores
        yield url


@pytest.fixture
def config(original, tmp_path):
    """A copy, which the test may change."""
    shutil.copytree(original.path.parent, tmp_path, dirs_exist_ok=True)
    return load_config(tmp_path / "config.toml")


@pytest.fixture(scope="module")
def context():
    with chromium() as browser:
        context = browser.new_context(timezone_id="America/Los_Angeles")
        context.set_default_timeout(PATIENCE_MS)
        yield context


@pytest.fixture
def page(context):
    """It must ask no other host, and raise no error or dialog, but for a request that fails."""
    page, events = context.new_page(), []
    for event in ("pageerror", "dialog"):
        page.on(event, lambda what: events.append(what))
    page.on("console", lambda said: "Failed to load" in said.text or events.append(said.text))
    page.on(
        "request", lambda sent: urlsplit(sent.url).hostname == "127.0.0.1" or events.append(sent)
    )
    yield page
    page.close()
    assert events == []


def api(url, route, **parameters):
    return httpx.get(f"{url}/api/{route}", params=parameters, timeout=60).json()


def query(page):
    return {key: value for key, [value] in parse_qs(urlsplit(page.url).query).items()}


def names(page):
    return page.locator(".listing tbody th > a")


def test_the_morning_view_leads_with_the_run_and_with_what_needs_a_look(page, desk):
    page.goto(desk)
    expect(page.locator("#status")).to_contain_text("is not in. This is that of Sat 25 Oct 2025")
    expect(page.locator("#status pre")).to_contain_text("ridgecast run")
    first = page.locator(".look").first
    expect(first).to_contain_text(re.compile(r"glassworks.*the load was 4\d% of", re.DOTALL))
    expect(first.locator(".plot .line.ink")).to_have_count(1)
    peak, energy = api(desk, "daily", series=TOTAL)["rows"][:2]
    figures = page.locator("#coming .tiles strong").all_inner_texts()
    assert figures == [f"{peak['mean']:.3f} MW", f"{energy['mean']:.1f} MWh"]
    assert names(page).all_inner_texts() == [row["series"] for row in api(desk, "series")]


def test_the_table_is_searched_and_sorted_by_keyboard_and_in_the_address(page, desk):
    page.goto(desk)
    page.keyboard.press("Tab")
    expect(page.get_by_text("Skip to the content")).to_be_in_viewport()
    page.get_by_role("link", name="Peak", exact=True).press("Enter")
    expect(page.locator("[aria-sort=descending]")).to_have_text("Peak")
    # One series is shown in kW, and the others in MW.
    by_peak = [row["series"] for row in sorted(api(desk, "series"), key=lambda row: -row["peak"])]
    expect(names(page)).to_have_text(by_peak)
    expect(page.locator("#sort-peak")).to_be_focused()
    page.keyboard.type("/CAPACITY")
    expect(names(page)).to_have_text(["data-hall"])
    expect(page.locator("#search")).to_be_focused()
    assert query(page) == {"q": "CAPACITY", "sort": "peak", "order": "desc"}
    page.go_back()
    expect(names(page)).to_have_count(5)
    expect(page.locator("#search")).to_have_value("")


def test_a_long_table_is_cut_short_but_searched_whole(page, desk, monkeypatch):
    monkeypatch.setattr(listing, "_USUAL_ROWS", 2)
    page.goto(desk + "/?sort=series&order=asc&q=glassworks")
    expect(names(page)).to_have_text(["glassworks"])
    page.locator("#search").fill("")
    expect(names(page)).to_have_text([NAME, "cold-store"])
    page.get_by_text("Show all 5").click()
    expect(names(page)).to_have_count(5)


def test_every_view_fits_a_phone_and_keeps_a_name_as_text(page, desk):
    page.set_viewport_size({"width": 390, "height": 800})
    page.emulate_media(color_scheme="dark")
    page.goto(desk)
    assert page.evaluate(OVERFLOW) == 0
    assert page.evaluate("getComputedStyle(document.body).backgroundColor") == "rgb(15, 20, 25)"
    names(page).get_by_text(NAME).click()
    page.locator(".zoomable .js-line").first.wait_for(state="attached")
    for view in ["load", *VIEWS]:
        if view != "load":
            page.locator("#views").get_by_text(view).click()
        expect(page.locator("#views [aria-current]")).to_have_text(view.capitalize())
        assert page.locator("h1").inner_text() == NAME
        assert page.evaluate(OVERFLOW) == 0, view
        assert page.locator("main img").count() == 0
        if (download := page.locator("#download")).count():
            reply = httpx.get(desk + download.get_attribute("href"), timeout=60)
            assert reply.headers["content-type"].startswith("text/csv"), reply.text
    for path in (series_address(TOTAL, "parts"), "/adjustments", "/adjustments/new"):
        page.goto(desk + path)
        assert page.evaluate(OVERFLOW) == 0, path


def test_the_chart_keeps_the_configs_clock_and_zooms_into_the_address(page, desk):
    page.goto(desk + series_address(NAME, start="2025-10-26", end="2025-10-26"))
    plot = page.locator("#history .plot")
    expect(plot.locator(".xtick text").first).to_have_text("Sun 26")
    plot.press("Home")
    rows = api(desk, "forecast", series=NAME)["rows"]
    for row, time in zip(
        rows[1:], ["01:00", "02:00 (UTC+02:00)", "02:00 (UTC+01:00)"], strict=False
    ):
        plot.press("ArrowRight")
        expect(page.locator(".readout > b")).to_have_text(f"Sun 26 Oct 2025, {time}")
        expect(page.locator(".readout")).to_contain_text(f"Forecast{1000 * row['mean']:.1f} kW")

    plot.scroll_into_view_if_needed()
    box = plot.bounding_box()
    for hours, action in ((6, page.mouse.down), (13, page.mouse.up)):
        page.mouse.move(box["x"] + box["width"] * hours / 25, box["y"] + 100, steps=3)
        action()
    page.wait_for_url(re.compile("T05"))
    span = {"start": "2025-10-26T05:00+01:00", "end": "2025-10-26T12:00+01:00"}
    assert query(page) == {"name": NAME, **span}
    expect(plot.locator(".xtick text").first).to_have_text("05:00")
    page.get_by_role("link", name="Month").click()
    expect(page.locator("#history .legend")).to_contain_text("Actual")
    expect(plot.locator(".xtick text").last).to_have_text(re.compile("2[5-7]"))
    page.go_back()
    expect(plot.locator(".xtick text").first).to_have_text("05:00")
    plot.dblclick()
    expect(page.locator("#span [aria-current]")).to_have_text("Week")


def test_an_adjustment_is_previewed_saved_and_withdrawn(page, config):
    with running_desk(config, port=0) as url:
        before = api(url, "forecast", series=NAME)["rows"]
        page.goto(url + address("/adjustments/new", series=NAME))
        page.get_by_label("From", exact=True).fill("2025-10-26T02:00")
        expect(page.locator("#verdict")).to_contain_text("twice that day")
        page.get_by_label("Which 02:00").select_option("+01:00")
        page.locator("[name=kind]").select_option("add")
        expect(page.get_by_label("Unit")).to_have_value("kW")
        page.get_by_label("Reason").fill(REASON)
        page.get_by_label("Author").fill("operations")
        page.locator("[name=amount]").fill("-20")
        expect(page.locator("#verdict")).to_contain_text(f"{NAME} lowered by 20 kW")
        expect(page.locator("#preview figcaption")).to_have_text([NAME, TOTAL])
        assert len(AdjustmentLog(config).all()) == 2

        # Saving at once must save this amount, and not that of the last preview.
        page.locator("[name=amount]").fill("-50")
        page.get_by_label("Author").press("Enter")
        expect(page.locator("#message")).to_contain_text(f"3 is saved: {NAME} lowered by 50 kW")
        after = api(url, "forecast", series=NAME)["rows"]
        change = [new["mean"] - old["mean"] for old, new in zip(before, after, strict=True)]
        np.testing.assert_allclose(change[:26], [0] * 3 + [-0.05] * 22 + [0], atol=1e-9)

        entry = page.locator("#adjustment-3")
        expect(entry).to_contain_text(REASON)
        entry.locator("summary").press("Enter")
        entry.get_by_label("Reason").fill("  ")
        entry.get_by_role("button").click()
        expect(entry.get_by_role("alert")).to_contain_text("The reason is empty")
        entry.get_by_label("Reason").fill("A mistake")
        entry.get_by_role("button").click()
        expect(entry).to_contain_text("Withdrawn: A mistake")
        assert AdjustmentLog(config).all()[-1].withdrawn.author == "operations"
        assert api(url, "forecast", series=NAME)["rows"] == before


def test_a_new_forecast_shows_without_a_reload_and_silence_is_told(page, config, tmp_path):
    latest = max(Workspace(config).forecasts.glob("*.parquet"))
    aside = latest.rename(tmp_path / "aside")
    with ExitStack() as serving:
        url = serving.enter_context(running_desk(config, port=0))
        api(url, "series")
        page.goto(url + "/?q=a")
        expect(page.locator("#coming h2")).to_have_text("Forecast of Sat 25 Oct 2025")
        page.locator("#search").press("End")
        page.evaluate("window.isSamePage = true")
        aside.rename(latest)
        expect(page.locator("#coming h2")).to_have_text("Forecast of Sun 26 Oct 2025")
        expect(page.locator("#search")).to_be_focused()
        expect(page.locator("#search")).to_have_value("a")
        assert page.evaluate("window.isSamePage")

        page.goto(url + "/adjustments")
        form = page.locator("#adjustment-2")
        form.locator("summary").click()
        form.get_by_label("Reason").fill("Half a")
        log = AdjustmentLog(config)
        log.add(log.draft(TOTAL, "2025-10-26", "2025-10-26", scale=1.1, why="A fair", author="x"))
        expect(page.locator("#adjustment-3")).to_contain_text("A fair")
        page.keyboard.type(" reason")
        expect(form.get_by_label("Reason")).to_have_value("Half a reason")

        expect(page.locator("#silence")).to_be_hidden()
        serving.close()
        expect(page.locator("#silence")).to_contain_text("Not live. The desk is not answering")


def test_a_new_forecast_does_not_move_the_day_of_a_form_in_use(page, config, tmp_path):
    latest = max(Workspace(config).forecasts.glob("*.parquet"))
    aside = latest.rename(tmp_path / "aside")
    with running_desk(config, port=0) as url:
        page.goto(url + "/adjustments/new?series=glassworks")
        page.get_by_label("Reason").fill("A repair")
        aside.rename(latest)
        expect(page.locator("#status")).to_contain_text("This is that of Sat 25 Oct")
        assert page.get_by_label("From", exact=True).input_value() == "2025-10-25T00:00"


def test_an_old_page_is_renewed_though_the_workspace_is_the_same(page, desk):
    page.goto(desk + "/adjustments")
    page.locator("#adjustment-1 .tag").evaluate("tag => tag.textContent = 'In force'")
    page.evaluate("() => { const now = Date.now; Date.now = () => now() + 600_000; }")
    expect(page.locator("#adjustment-1 .tag")).to_have_text("Ended")


def test_the_morning_view_does_not_wait_for_the_scores(page, config, monkeypatch):
    may_score, day_sums = Event(), overview.day_sums
    monkeypatch.setattr(
        overview, "day_sums", lambda *given: may_score.wait(60) and day_sums(*given)
    )
    with running_desk(config, port=0) as url:
        page.goto(url)
        expect(page.locator("#scoring")).to_be_visible()
        expect(names(page)).to_have_count(5)
        may_score.set()
        expect(page.locator(".look").first).to_contain_text("A large miss")
        expect(page.locator("#scoring")).to_have_count(0)


def every_page(url):
    """The text of each page, by a site's or the total's name and the view."""
    paths = {("", path): path for path in ("/", "/adjustments")}
    for name in (NAME, TOTAL):
        paths |= {(name, view): series_address(name, view) for view in ["", *VIEWS, "parts"]}
        paths[name, "adjust"] = address("/adjustments/new", series=name, amount="5")
    with httpx.Client(base_url=url, timeout=60) as client:
        client.get("/api/series")
        replies = {key: client.get(path) for key, path in paths.items()}
    assert [key for key, reply in replies.items() if reply.status_code != 200] == []
    return {key: reply.text for key, reply in replies.items()}


def test_an_older_archive_and_one_without_forecasts_say_what_they_lack(config):
    workspace = Workspace(config)
    for folder in (workspace.details, workspace.journal):
        shutil.rmtree(folder)
    with running_desk(config, port=0) as url:
        pages = every_page(url)
        for key in [("", "/"), *((NAME, view) for view in ("", "explanation", "weather"))]:
            assert "archived without" in pages[key]
        shutil.rmtree(workspace.forecasts)
        pages = every_page(url)
    assert all("There is no forecast yet" in text for text in pages.values())
    assert "Actual" in pages[NAME, ""]


def test_peak_days_and_an_outlook_are_shown_as_they_were_kept(page, config):
    with config.path.open("a") as file:
        file.write("[peaks.monthly]\nthreshold = 0.3\n")
    path = max(Workspace(config).details.glob("*.daily.parquet"))
    daily = pd.read_parquet(path)
    chances = daily["series"].map({TOTAL: 0.2, "data-hall": 0.6})
    daily["peak_day_monthly"] = chances.where(daily["quantity"] == "peak")
    write_parquet(pa.Table.from_pandas(daily), path)
    quantities = {"series": NAME, "quantity": ["energy", "peak"]}
    monthly = pd.DataFrame(quantities | {"origin": NOW, "month": "2025-11", "mean": [360, 0.9]})
    past = pd.DataFrame(quantities | {"month": "2024-11", "actual": [350, 0.8]})
    record_outlook(config, NOW, monthly, past, {NAME: []})
    with running_desk(load_config(config.path), port=0) as url:
        page.goto(url)
        expect(page.locator("#coming .tiles")).to_contain_text("20%not called")
        expect(page.locator("#calls tbody tr").first).to_contain_text(
            "data-hallmonthlySun 26 Oct 2025called, above 30%60%"
        )
        page.goto(url + series_address(NAME, "outlook"))
        expect(page.locator("#view th")).to_contain_text(["Energy MWh", "Peak kW"])
        expect(page.locator("#view td")).to_have_text(
            ["Nov 2025", "360.0", "350.0", "900.0", "800.0"]
        )
        expect(page.locator("#view .tag")).to_contain_text("days old")


def test_a_total_that_lacks_a_part_says_so_on_its_card(page, config):
    path = max(Workspace(config).forecasts.glob("*.parquet"))
    table = pd.read_parquet(path).astype({"model": "str"})
    table.loc[table["series"] == TOTAL, "model"] = "fallback-missing-parts"
    write_parquet(pa.Table.from_pandas(table), path)
    with running_desk(config, port=0) as url:
        page.goto(url)
        expect(page.locator("#coming .concern")).to_contain_text("lacks a part")
        page.goto(url + series_address(TOTAL, "weather"))
        means = pd.read_parquet(path).groupby("series")["mean"].mean().drop(TOTAL)
        first = page.locator(".largest tbody tr").first
        expect(first).to_have_text(f"{means.idxmax()}{means.max():.3f} MW")


def test_a_day_without_midnight_is_drawn_and_can_be_adjusted(config):
    # On Havana's clock, the latest issue reaches 8 March 2026, which begins at 01:00.
    config.path.write_text(config.path.read_text().replace(sites.TIMEZONE, "America/Havana"))
    path = max(Workspace(config).forecasts.glob("*.parquet"))
    table, origin = pd.read_parquet(path), pd.Timestamp("2026-03-07 12:00", tz="America/Havana")
    times = table["time"].dt.tz_convert(origin.tz) + (origin - table["origin"].iloc[0])
    ingest(config := load_config(config.path))
    archive_forecast(config, table.assign(origin=origin, time=times), {}, {}, {})
    with running_desk(config, port=0) as url:
        day = series_address("glassworks", start="2026-03-08", end="2026-03-08")
        assert "Forecast</span>" in httpx.get(url + day, timeout=60).text
        form = httpx.get(url + "/adjustments/new?series=glassworks&amount=5", timeout=60).text
    assert "from Sun 8 Mar 2026, 01:00 until Mon 9 Mar 2026, 00:00" in form


def test_an_empty_workspace_says_what_to_do(page, config):
    shutil.rmtree(config.path.parent / "workspace")
    with running_desk(config, port=0) as url:
        page.goto(url)
        expect(page.locator("h1")).to_have_text("There is no forecast yet.")
        expect(page.locator("#status pre")).to_contain_text("ridgecast run")
        page.goto(url + "/adjustments/new")
        expect(page.locator("#verdict")).to_contain_text("There is no series yet")


@pytest.mark.parametrize(
    ("path", "status", "cause"),
    [
        ("/series?name=glaswork<b>", 404, "glaswork&lt;b&gt;"),
        ("/series?name=glassworks&start=soon", 422, "is not a time or a day"),
        ("/series?name=glassworks&start=1990-01-01", 422, "by at most"),
        ("/series/forecast?name=glassworks&origin=2025-01-01", 404, "The nearest is"),
        ("/?sort=colour", 422, "sort:"),
        ("/static/0/routes.py", 404, "Not Found"),
        ("/adjustments/new?series=glassworks&amount=-130", 200, "from -100%"),
        ("/adjustments/new?series=glassworks&amount=nan&kind=to", 200, "must be a number"),
    ],
)
def test_a_bad_address_gets_a_page_with_the_cause(desk, path, status, cause):
    reply = httpx.get(desk + path, timeout=60)
    assert (reply.status_code, reply.headers["content-type"][:9]) == (status, "text/html")
    assert cause in reply.text
