"""The API's numbers, against the archive's files and the load that was put in."""

import shutil
from contextlib import contextmanager
from io import StringIO

import httpx
import numpy as np
import pandas as pd
import pytest

import ridgecast
from ridgecast.desk import overview, scoring
from ridgecast.desk.desk import Desk
from ridgecast.desk.series import accuracy
from ridgecast.desk.server import running_desk
from ridgecast.desk.standing import has_stood
from ridgecast.desk.status import status
from ridgecast.local_time import day_number
from ridgecast.operations.sources import ingest
from ridgecast.operations.workspace import Workspace
from tests.support.desks import NOW, ORIGINS, SITES, TOTAL, desk_workspace

TOMORROW = {"start": "2025-06-12T16:00", "end": "2025-06-12"}


@contextmanager
def client_of(config):
    with running_desk(config, port=0) as url, httpx.Client(base_url=f"{url}/api") as client:
        client.timeout, client.config = 60, config
        yield client


@pytest.fixture(scope="module")
def api(tmp_path_factory):
    with client_of(desk_workspace(tmp_path_factory.mktemp("desk"))) as client:
        yield client


@pytest.fixture
def own_api(tmp_path):
    """A desk whose workspace the test may change."""
    with client_of(desk_workspace(tmp_path)) as client:
        yield client


def get(api, route, **parameters):
    reply = api.get(route, params=parameters)
    assert reply.status_code == 200, reply.text
    return reply.json()


def rows(api, route, **parameters):
    return pd.DataFrame(get(api, route, **parameters)["rows"])


def scores(api, days=4):
    return pd.DataFrame(get(api, "scores", days=days)).set_index("series")


def files(config):
    return sorted(Workspace(config).forecasts.iterdir())


def day_ahead_beside_the_load(config, series, parts):
    """What the desk should score, from the files alone."""
    table = pd.concat(map(pd.read_parquet, files(config)))
    is_day_ahead = table["time"].dt.date - table["origin"].dt.date == pd.Timedelta(days=1)
    sites = ridgecast.read(load_file(config), series_column="site")
    load = pd.concat([sites[part] for part in parts], axis=1)
    table = table[is_day_ahead & (table["series"] == series)]
    return table.assign(actual=load.sum(axis=1).reindex(table["time"]).to_numpy())


def load_file(config):
    return config.path.parent / "data" / "synthetic-load.parquet"


@pytest.mark.parametrize("number", [0, -1])
def test_a_forecast_is_the_archived_one_as_json_and_as_csv(api, number):
    archived = pd.read_parquet(files(api.config)[number]).query("series == 'data-hall'")
    chosen = {"series": "data-hall", "origin": ORIGINS[number].isoformat()}
    reply = get(api, "forecast", **chosen)
    assert (reply["unit"], reply["is_latest"]) == ("MW", number == -1)
    text = api.get("forecast", params=chosen | {"format": "csv"}).text
    for table in (pd.DataFrame(reply["rows"]), pd.read_csv(StringIO(text))):
        assert list(table)[:5] == ["series", "origin", "time", "mean", "variance"]
        assert list(table["time"]) == [time.isoformat() for time in archived["time"]]
        for column in ("mean", "variance", "q0.05"):
            np.testing.assert_allclose(table[column], archived[column], rtol=1e-12)


def test_an_origin_may_be_a_date_or_have_an_unescaped_plus_but_must_be_archived(api):
    for origin in ("2025-06-08", "2025-06-08T06:00:00+02:00", "2025-06-08T04:00Z"):
        reply = api.get(f"forecast?series={TOTAL}&origin={origin}").json()
        assert reply["origin"] == ORIGINS[1].isoformat()
    missing = api.get(f"forecast?series={TOTAL}&origin=2025-06-08T07:00")
    assert (missing.status_code, ORIGINS[1].isoformat() in missing.text) == (404, True)


def test_the_site_at_40_percent_is_first_with_the_reason_in_words(api):
    for listing in (get(api, "series"), get(api, "scores", days=1), get(api, "scores", days=30)):
        assert {row["series"] for row in listing} == {*SITES, TOTAL}
        assert listing[0]["series"] == "glassworks"
        assert "on Tue 10 Jun 2025: the load was 4" in listing[0]["concerns"][0]["text"]
    kinds = {row["series"]: [each["kind"] for each in row["concerns"]] for row in listing}
    assert (kinds["data-hall"], kinds["cold-store"]) == (["capacity"], [])


@pytest.mark.parametrize("series", ["data-hall", "glassworks"])
def test_scores_are_the_librarys_of_the_day_ahead_forecasts(api, series):
    expected = ridgecast.score(day_ahead_beside_the_load(api.config, series, [series]))
    expected["coverage"] = expected["coverage_90"]
    overall = get(api, "accuracy", series=series, days=4)["overall"]
    for found in (scores(api).loc[series], overall):
        for name in ("count", "mae", "rmse", "mape", "pinball", "coverage"):
            assert found[name] == pytest.approx(expected[name]), name


def test_scores_do_not_depend_on_how_many_days_are_summed_at_once(api, monkeypatch):
    def found():
        snapshot = Desk(api.config).snapshot()
        return overview.scores(snapshot, 30).drop(columns="concerns"), *accuracy(
            snapshot, TOTAL, 30
        )

    whole = found()
    monkeypatch.setattr(scoring, "_DAYS_AT_ONCE", 1)
    for table, expected in zip(found(), whole, strict=True):
        pd.testing.assert_frame_equal(table, expected)


def test_a_total_is_drawn_and_scored_against_the_sum_of_its_parts(api):
    expected = day_ahead_beside_the_load(api.config, TOTAL, SITES).dropna(subset="actual")
    found = scores(api).loc[TOTAL]
    assert found["model_mae"] == pytest.approx(ridgecast.score(expected)["mae"])
    history = rows(api, "history", series=TOTAL, start="2025-06-08", end="2025-06-11")
    drawn = history["actual"].fillna(history["left_out"]).dropna()
    np.testing.assert_allclose(drawn, expected["actual"])
    np.testing.assert_allclose(history["model_mean"][drawn.index], expected["mean"])


def test_the_last_issue_before_a_day_stands_or_else_its_own_first():
    origins = pd.Series(
        pd.to_datetime(["2025-06-01 10:00", "2025-06-02 23:00", "2025-06-03 06:00"] * 2)
    ).dt.tz_localize("Asia/Tokyo")
    series, day = pd.Series(list("aaabbb")), day_number(origins[2].date())
    days = np.array([day] * 3 + [day - 2] * 3)
    assert list(has_stood(series, days, origins, "Asia/Tokyo")) == [0, 1, 0, 1, 0, 0]


@pytest.mark.parametrize("series", ["data-hall", TOTAL])
def test_the_causes_of_a_move_add_up_to_the_change_between_two_issues(api, series):
    means = rows(api, "issues", series=series).groupby("origin")["mean"].mean()
    move = get(api, "move", series=series)
    assert [move["earlier_mean"], move["mean"]] == pytest.approx(list(means))
    assert sum(move["causes"].values()) == pytest.approx(means.diff().iloc[-1], abs=1e-5)
    [listed] = (row for row in get(api, "series") if row["series"] == series)
    assert listed["change"] == pytest.approx(100 * means.pct_change().iloc[-1])


def test_the_explanation_adds_up_to_the_models_mean(api):
    parts = rows(api, "explanation", series="cold-store").filter(like="part_").sum(axis=1)
    np.testing.assert_allclose(
        parts, rows(api, "forecast", series="cold-store")["model_mean"], 1e-5
    )


def test_an_adjustment_is_as_previewed_reaches_the_total_and_can_be_withdrawn(own_api):
    def means():
        return [rows(own_api, "forecast", series=name)["mean"] for name in ("data-hall", TOTAL)]

    site, total = means()
    body = {"series": "data-hall", **TOMORROW, "add": -500, "unit": "kW", "why": "=1+1 <b>"}
    previewed = pd.DataFrame(own_api.post("adjustments/preview", json=body).json()["rows"])
    assert len(get(own_api, "adjustments")) == 2
    made = own_api.post("adjustments", json=body)
    assert made.status_code == 201
    move = np.where((site.index >= 16) & (site.index < 24), -0.5, 0)
    np.testing.assert_allclose(means(), [site + move, total + move])
    np.testing.assert_allclose(previewed["mean"], np.concatenate([m[:24] for m in means()]))
    assert "=1+1 <b>" in " ".join(get(own_api, "forecast", series=TOTAL)["notes"])
    assert "=1+1" not in " ".join(get(own_api, "forecast", series="cold-store")["notes"])

    address = f"adjustments/{made.json()['id']}/withdraw"
    assert own_api.post(address, json={"why": "Called off"}).status_code == 200
    assert own_api.post(address, json={"why": "Called off"}).status_code == 422
    np.testing.assert_array_equal(means(), [site, total])
    listed = pd.read_csv(StringIO(own_api.get("adjustments?format=csv").text)).iloc[-1]
    assert (listed["why"], listed["withdrawn_why"]) == ("'=1+1 <b>", "Called off")


def test_an_adjustment_that_may_count_twice_is_a_concern_and_heads_the_notes(own_api):
    span = {"start": "2025-06-11", "end": "2025-06-13"}
    own_api.post("adjustments", json={"series": "data-hall", **span, "scale": 0.9, "why": "Works"})
    concerns = {each["series"]: each["concerns"] for each in get(own_api, "series")}

    assert any("may count twice" in each["text"] for each in concerns["data-hall"])
    for series in ("data-hall", TOTAL):
        assert "may count twice" in get(own_api, "forecast", series=series)["notes"][0]


def test_an_adjustment_of_a_total_reaches_a_part_in_an_earlier_issue(own_api):
    own_api.post("adjustments", json={"series": TOTAL, **TOMORROW, "scale": 0.5, "why": "Strike"})
    earlier = rows(own_api, "forecast", series="data-hall", origin="2025-06-10")
    np.testing.assert_allclose(earlier["mean"][-8:], earlier["model_mean"][-8:] / 2)


def test_both_numbers_are_scored_and_hindsight_changes_neither(own_api):
    before = scores(own_api).drop(columns="concerns")
    helped = before.loc["cold-store"]
    assert helped["adjusted_count"] == 8
    assert helped["adjusted_mae"] < helped["adjusted_model_mae"] / 3
    late = {"start": "2025-06-10", "end": "2025-06-10", "scale": 0.4, "why": "It has happened"}
    assert own_api.post("adjustments", json={"series": "glassworks", **late}).json()["warnings"]
    assert own_api.post("adjustments/1/withdraw", json={"why": "Afterwards"}).status_code == 200
    pd.testing.assert_frame_equal(scores(own_api).drop(columns="concerns"), before)


def test_every_load_follows_the_configs_unit_when_that_is_edited(own_api):
    def loads():
        site = {"series": "cold-store"}
        [listed] = (row for row in get(own_api, "series") if row["series"] == "cold-store")
        history = rows(own_api, "history", **site)
        return [
            *rows(own_api, "forecast", **site)[["mean", "q0.9", "model_mean", "adjustment"]].sum(),
            np.sqrt(rows(own_api, "forecast", **site)["variance"].sum()),
            *(rows(own_api, route, **site)["mean"].sum() for route in ("daily", "issues")),
            *rows(own_api, "explanation", **site)[["part_level", "usual"]].sum(),
            *history[["actual", "left_out", "mean", "model_mean"]].sum(),
            *scores(own_api).loc["cold-store", ["mae", "rmse", "bias", "adjusted_model_mae"]],
            get(own_api, "accuracy", **site)["overall"]["mae"],
            get(own_api, "move", **site)["mean"],
            *(listed["peak"], listed["energy"], listed["shape"][0]),
            *pd.DataFrame(own_api.post("adjustments/preview", json=draft).json()["rows"])[
                ["mean", "before"]
            ].sum(),
        ]

    draft = {"series": "cold-store", **TOMORROW, "add": 0.1, "why": "More"}
    megawatts, path = loads(), own_api.config.path
    text = path.read_text()
    path.write_text(text.replace("[forecast]", '[forecast]\nunit = "kW"'))
    np.testing.assert_allclose(loads(), np.multiply(megawatts, 1000))
    path.write_text(text + "[broken")
    broken = own_api.get("series")
    assert (broken.status_code, "not valid TOML" in broken.text) == (503, True)


def test_a_corrected_file_changes_the_scores(own_api):
    before, path = scores(own_api)["bias"], load_file(own_api.config)
    load = pd.read_parquet(path)
    column = load.select_dtypes("number").columns[0]
    load.loc[load["site"] == "data-hall", column] *= 1.02
    load.to_parquet(path)
    ingest(own_api.config)
    expected = day_ahead_beside_the_load(own_api.config, "data-hall", ["data-hall"])
    after = scores(own_api)["bias"]
    assert after["data-hall"] == pytest.approx((expected["mean"] - expected["actual"]).mean())
    assert after["data-hall"] < before["data-hall"]


def test_a_new_issue_shows_at_once_and_a_series_that_it_lacks_gets_no_older_one(own_api):
    last, stamp = files(own_api.config)[-1], get(own_api, "health")["stamp"]
    table = pd.read_parquet(last).query("series != 'glassworks'")
    later = table.assign(origin=table["origin"] + pd.Timedelta(hours=1))
    later.to_parquet(last.with_name(last.name.replace("T040000Z-", "T050000Z-")))
    assert get(own_api, "health")["stamp"] != stamp
    assert get(own_api, "forecast", series="data-hall")["origin"] == "2025-06-11T07:00:00+02:00"
    missing = own_api.get("forecast?series=glassworks")
    assert (missing.status_code, ORIGINS[-1].isoformat() in missing.text) == (404, True)


def test_an_archive_without_details_and_with_a_damaged_file_still_shows(tmp_path):
    config = desk_workspace(tmp_path)
    shutil.rmtree(Workspace(config).details)
    (damaged := files(config)[1]).write_bytes(b"PAR1")
    with client_of(config) as api:
        assert get(api, "series")[0]["series"] == "glassworks"
        assert len(rows(api, "forecast", series=TOTAL)) == 48
        assert damaged.name in " ".join(get(api, "status")["problems"])
        assert api.get("explanation?series=data-hall").status_code == 404
        # The day that the damaged issue had forecast falls to the issue before.
        history = rows(api, "history", series="data-hall", start="2025-06-09", end="2025-06-09")
        assert set(history["origin"]) == {ORIGINS[0].isoformat()}


def test_forecasts_at_another_step_are_not_scored(tmp_path):
    config = desk_workspace(tmp_path)
    for path in files(config)[:-2]:
        table = pd.read_parquet(path)
        halves = table.assign(time=table["time"] + pd.Timedelta(minutes=30))
        pd.concat([table, halves]).sort_values(["series", "time"]).to_parquet(path)
    with client_of(config) as api:
        assert scores(api).loc["data-hall", "count"] == 6
        assert get(api, "accuracy", series="data-hall")["overall"]["count"] == 6


@pytest.mark.parametrize(
    ("after", "state"), [("0h", "warning"), ("22h10min", "due"), ("24h", "late"), ("90D", "late")]
)
def test_the_status_follows_the_clock(api, after, state):
    found = status(Desk(api.config).snapshot(), NOW + pd.Timedelta(after))
    assert (found.state, found.problems) == (state, ["A fallback stands in for glassworks."])


def test_a_run_without_fallbacks_is_sound(tmp_path):
    config = desk_workspace(tmp_path)
    for path in files(config)[2:]:
        path.unlink()
    assert status(Desk(config).snapshot(), ORIGINS[1]).state == "sound"


def test_an_adjustment_that_is_stored_is_never_answered_as_a_failure(own_api):
    body = {"series": TOTAL, "start": "2199-12-31", "end": "2199-12-31", "scale": 0.5, "why": "Far"}
    assert own_api.post("adjustments/preview", json=body).status_code < 500
    assert own_api.post("adjustments", json=body).status_code == 201
