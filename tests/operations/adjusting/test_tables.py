"""Adjustments of a real forecast's tables, held against its own sample paths."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from ridgecast import Portfolio
from ridgecast.config import Config, Settings
from ridgecast.evaluation.report import forecast_page
from ridgecast.operations.adjusting import (
    Adjustment,
    Withdrawal,
    adjusted,
    as_they_stood,
    bearing_on,
    cautions,
    doubts,
    touched,
)
from ridgecast.operations.adjusting.forecasts import AdjustedPortfolio
from ridgecast.operations.adjusting.tables import Adjusted
from ridgecast.operations.adjusting.wording import adjustment_notes, chance_notes
from ridgecast.quantiles import quantile_levels
from ridgecast.units import in_unit
from tests.support.histories import ZONE
from tests.support.portfolios import as_table, wide, with_totals, young_sites

TOTALS = {"all": ["pair", "c"], "pair": ["a", "b"]}
DAY = pd.Timestamp("2023-07-20", tz=ZONE)
CAPACITY = 64


def hour(number):
    return DAY + pd.Timedelta(hours=number)


def made(*changes):
    """Adjustments from tuples of a series, a first and a last hour, a kind and a value."""
    words = "Works", "operations"
    return [
        Adjustment(id, name, hour(first), hour(last), kind, value, *words, hour(min(first, 0)))
        for id, (name, first, last, kind, value) in enumerate(changes, 1)
    ]


@pytest.fixture(scope="module")
def model():
    history, origin = as_table(young_sites(shared=0.4)), hour(-14)
    settings = with_totals(TOTALS, days=[1, 2], capacity=CAPACITY)
    forecast = Portfolio(settings).fit(history, origin).forecast(history, origin)
    forecast.days = forecast.daily()
    return forecast


@pytest.fixture(scope="module")
def idle():
    """A load of 5 MW that is on for three hours in ten, at random."""
    times = pd.date_range(end=hour(-15), periods=24 * 40, freq="h")
    random = np.random.default_rng(0)
    load = (random.random(len(times)) < 0.3) * random.normal(5, 0.1, len(times))
    history = pd.DataFrame({"series": "a", "time": times, "load": load})
    forecast = Portfolio(Settings(timezone=ZONE)).fit(history).forecast(history, hour(-14))
    forecast.days = forecast.daily()
    return forecast


@pytest.fixture
def config_with(tmp_path):
    def config(**keys):
        keys["forecast"] = {"capacity": CAPACITY} | keys.get("forecast", {})
        result = Config(name="sites", timezone=ZONE, load={"files": ["x"]}, totals=TOTALS, **keys)
        result._path = tmp_path / "config.toml"
        return result

    return config


@pytest.fixture
def apply(model, config_with):
    return lambda *changes, **keys: adjusted(
        model.table, model.days, model.totals, made(*changes), config_with(**keys)
    )


def figures(table, series, rows=slice(24)):
    return table[table["series"] == series][["mean", *quantile_levels(table)]].to_numpy()[rows]


def test_tables_that_nothing_reaches_are_returned_as_they_are(model, config_with):
    [withdrawn] = made(("a", 0, 24, "scale", 0.5))
    withdrawn = replace(withdrawn, withdrawn=Withdrawal("No", "operations", DAY, None))
    others = made(("a", -24, 0, "scale", 2), ("a", 48, 50, "to", 1), ("gone", 0, 24, "add", 1))
    table, days = adjusted(
        model.table, model.days, model.totals, [withdrawn, *others], config_with()
    )

    assert table is model.table
    assert days is model.days


def test_an_adjustment_without_effect_changes_no_figure(model, apply):
    table, days = apply(("a", 3.5, 30, "scale", 1), ("all", 0, 9, "add", 0))

    assert_frame_equal(table.iloc[:, :-2], model.table, check_exact=True)
    assert_frame_equal(days.iloc[:, :-2], model.days, check_exact=True)


@pytest.mark.parametrize(
    ("kind", "value", "factor", "shift"),
    [("scale", 0.7, 0.7, 0), ("add", 5, 1, 5), ("to", 9, 0, 9)],
)
def test_a_whole_day_is_exact_and_all_else_stays(model, apply, kind, value, factor, shift):
    table, days = apply(("c", 0, 24, kind, value))

    assert_allclose(figures(table, "c"), factor * figures(model.table, "c") + shift)
    own = (table["series"] == "c") & (table["time"] < hour(24))
    assert_allclose(table["variance"][own], factor**2 * model.table["variance"][own])
    expected = factor * figures(model.days, "c", slice(2)) + [[shift], [24 * shift]]
    assert_allclose(figures(days, "c", slice(2)), expected)
    for new, old, is_first_day in (
        (table, model.table, table["time"] < hour(24)),
        (days, model.days, days["day"] == DAY.date()),
    ):
        same = ~(is_first_day & new["series"].isin(["c", "all"]))
        assert_frame_equal(new[same].iloc[:, :-2], old[same], check_exact=True)
        assert_allclose(new["model_mean"] + new["adjustment"], new["mean"])


def test_they_apply_in_the_order_made_and_to_parts_of_an_interval(model, apply):
    halves = ("a", 5, 5.5, "to", 0), ("a", 5.5, 6.25, "to", 0)
    table, _ = apply(("a", 0, 2, "add", 10), ("a", 1, 3, "scale", 0.5), *halves)
    old = figures(model.table, "a")

    expected = [
        old[0] + 10,
        (old[1] + 10) / 2,
        old[2] / 2,
        old[3],
        old[4],
        0 * old[5],
        0.75 * old[6],
    ]
    assert_allclose(figures(table, "a", slice(7)), expected, atol=1e-12)


def test_totals_stay_the_sums_of_their_parts_in_tables_and_paths(model, config_with):
    changes = ("a", 0, 12, "scale", 0), ("pair", 6, 18, "add", 8), ("all", 16, 20, "to", 100)
    result = AdjustedPortfolio(model, model.days, made(*changes), config_with())
    means, moves, paths = wide(result.table), wide(result.table, "adjustment"), result.paths(50)

    assert_allclose(means["all"], means[["a", "b", "c"]].sum(axis=1))
    assert_allclose(means["pair"], means[["a", "b"]].sum(axis=1))
    assert_allclose(moves["b"].iloc[6:12], 8)  # a site that is shut takes no share
    assert_allclose(figures(result.table, "all", slice(16, 20)), 100)
    assert_allclose(paths.loc["all"], paths.loc["a"] + paths.loc["b"] + paths.loc["c"])
    assert_allclose(paths.loc["all"].iloc[16:20], 100)


def test_a_part_moves_its_totals_only_on_the_days_that_it_counts(model, config_with):
    config, table = config_with(membership={"a": {"last_day": DAY.date()}}), model.table
    table, _ = adjusted(table, None, model.totals, made(("a", 0, 48, "add", 3)), config)

    assert_allclose(wide(table, "adjustment")["all"], [3] * 24 + [0] * 24)


@pytest.mark.parametrize(
    "change", [("a", 8, 16, "scale", 0.8), ("a", 0, 24, "scale", 0), ("a", 17, 20, "add", 22)]
)
def test_the_tables_agree_with_the_moved_paths(model, config_with, change):
    result = AdjustedPortfolio(model, model.days, made(change), config_with())
    before, after = model.paths(4000), result.paths(4000)
    days = result.daily()[result.daily()["day"] == DAY.date()].set_index(["series", "quantity"])
    for name in ("a", "pair"):
        old, new = (each.loc[name].to_numpy()[:24] for each in (before, after))
        for quantity, summarise in (("peak", np.max), ("energy", np.sum)):
            samples = summarise(new, axis=0)
            expected = samples.mean(), *np.quantile(samples, [0.1, 0.9])
            found = days.loc[(name, quantity), ["mean", "q0.1", "q0.9"]].astype(float)
            assert_allclose(found, expected, atol=0.3 * summarise(old, axis=0).std())
        stretch = np.sqrt(wide(result.table, "variance") / wide(model.table, "variance"))[name]
        assert stretch[:24].mean() == pytest.approx((new.std(axis=1) / old.std(axis=1)).mean(), 0.1)
    peaks, peak = after.loc["a"].to_numpy()[:24], days.loc["a", "peak"]
    assert peak["exceedance"] == pytest.approx((peaks.max(axis=0) > CAPACITY).mean(), abs=0.05)
    if peaks.any():
        counts = np.bincount(peaks.argmax(axis=0))
        assert counts[peak["peak_time"].hour] > 0.6 * counts.max()


def test_a_load_that_is_never_negative_stops_at_zero_and_says_so(model, config_with):
    adjustments, config = made(("a", 0, 3, "add", -39), ("a", 3, 6, "add", -99)), config_with()
    result = AdjustedPortfolio(model, model.days, adjustments, config)
    rows, paths = result.series["a"].table, result.paths().loc["a"]

    assert figures(rows, "a").min() == paths.min(axis=None) == 0
    assert (rows["variance"][3:6] == 0).all()
    assert_allclose(paths.mean(axis=1)[:3], rows["mean"][:3], atol=0.2)
    assert all("stops at the floor" in note for note in result.adjustment_notes)


@pytest.mark.parametrize("amount", [-0.6, -1.2, -9])
def test_an_idle_load_that_is_lowered_has_the_quantiles_and_peak_of_its_paths(
    idle, config_with, amount
):
    result = AdjustedPortfolio(idle, idle.days, made(("a", 0, 24, "add", amount)), config_with())
    table, paths = result.table, result.paths(4000).to_numpy()

    assert_allclose(table["mean"], (idle.table["mean"] + amount).clip(0))
    assert table["q0.95"].mean() == pytest.approx(np.quantile(paths, 0.95, axis=1).mean(), abs=0.3)
    assert result.daily()["mean"][0] == pytest.approx(paths.max(axis=0).mean(), abs=0.3)
    assert np.sqrt(table["variance"]).mean() == pytest.approx(paths.std(axis=1).mean(), abs=0.2)


def test_stated_bounds_stop_a_scale_or_an_amount_but_not_a_shutdown(apply):
    changes = [("add", -99), ("scale", 9), ("scale", 0), ("to", 99)]
    changes = [("a", at, at + 1, *change) for at, change in enumerate(changes)]
    table, _ = apply(*changes, ("b", 0, 1, "add", -99), series={
        "a": {"floor": 5, "ceiling": 80}, "b": {"floor": -500}
    })  # fmt: skip

    assert (figures(table, "a", slice(4)).T == [5, 80, 0, 99]).all()
    assert (figures(table, "b", 0) < -50).all()


def test_amounts_are_in_megawatts_whatever_the_tables_unit(model, apply, config_with):
    change = ("a", 8, 12, "add", 2)
    kilowatts = (in_unit(each, "kW") for each in (model.table, model.days))
    found = adjusted(*kilowatts, model.totals, made(change), config_with())

    for table, expected in zip(found, apply(change), strict=True):
        assert_frame_equal(table, in_unit(expected, "kW"))


def test_a_series_that_lacks_a_quantile_is_adjusted_in_the_others(model, config_with):
    table, days = (
        each.assign(**{"q0.5": each["q0.5"].mask(each["series"] == "a")})
        for each in (model.table, model.days)
    )
    table, days = adjusted(table, days, model.totals, made(("a", 0, 24, "scale", 2)), config_with())

    assert_allclose(
        days["q0.9"][days["series"] == "a"].iloc[:2], 2 * figures(model.days, "a")[:2, 6]
    )
    assert table["q0.5"].isna().sum() == 48


def test_the_chance_of_a_peak_day_is_kept_only_if_the_peak_is(model, config_with):
    config = config_with(peaks={"summer": {"months": [7]}, "winter": {"months": [1]}})
    chances = np.where(model.days["quantity"] == "peak", 0.3, np.nan)
    days = model.days.assign(peak_day_summer=chances, peak_day_winter=0 * chances)
    adjustments = made(("a", 0, 4, "scale", 0.5), ("c", 8, 18, "scale", 1.1))
    arguments = model.table, days, model.totals, adjustments, config
    peaks = adjusted(*arguments)[1].query("quantity == 'peak'")

    lost = peaks[peaks["peak_day_summer"].isna()]
    assert (list(lost["series"]), set(lost["day"])) == (["all", "c"], {DAY.date()})
    assert (peaks["peak_day_winter"] == 0).all()
    assert "c on Thu 20 Jul 2023 (higher)" in chance_notes(days, adjusted(*arguments)[1])[0]


def test_only_what_was_in_force_before_the_load_was_known_is_scored(model, config_with):
    [late] = made(("a", 0, 24, "add", 1))
    late = replace(late, known_until=hour(6), withdrawn=Withdrawal("No", "trading", DAY, hour(10)))
    again = model.table.assign(origin=hour(-2))
    table = pd.concat([model.table, again], ignore_index=True)
    moves = wide(as_they_stood(table, model.totals, [late], config_with()), "adjustment")

    for name in ("a", "all"):
        assert_allclose(moves[name], 2 * ([0] * 6 + [1] * 4 + [0] * 38))


def test_load_that_has_passed_but_is_not_yet_stored_is_hindsight_too(model, config_with):
    [late] = made(("a", 0, 24, "add", 1))
    withdrawal = Withdrawal("No", "trading", hour(20), hour(-14))
    late = replace(late, made=hour(5.5), known_until=hour(-14), withdrawn=withdrawal)
    moves = wide(as_they_stood(model.table, model.totals, [late], config_with()), "adjustment")

    assert_allclose(moves["a"], [0] * 6 + [1] * 14 + [0] * 28)


def test_the_rows_that_bear_on_a_series_are_enough_to_adjust_it(model, apply, config_with):
    changes = ("all", 0, 9, "scale", 0.5), ("b", 0, 5, "add", 30), ("pair", 0, 9, "add", 6)
    names = bearing_on("a", made(*changes), model.totals)
    some = model.table[model.table["series"].isin(names)]
    table, _ = adjusted(some, None, model.totals, made(*changes), config_with())

    assert names == {"a", "b", "pair"}
    assert_allclose(figures(table, "a"), figures(apply(*changes)[0], "a"))
    assert touched(made(changes[2]), model.totals, DAY, hour(23)) == {*names, "all"}


def test_an_amount_for_a_withheld_total_is_not_put_on_its_other_parts(model, config_with):
    table = model.table[model.table["series"].isin(["a", "c"])]
    arguments = table, None, model.totals, made(("pair", 0, 9, "to", 80)), config_with()

    assert not adjusted(*arguments)[0]["adjustment"].any()
    assert "is not applied" in adjustment_notes(Adjusted.of(table, *arguments[2:]))[0]


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (("a", 0, 4, "scale", 0.7), []),
        (("a", 0, 4, "to", 600), ["10 times the most", *["above its capacity of 64 MW"] * 3]),
        (("a", 100, 104, "add", 600), ["10 times the most"]),
        (("a", 0, 4, "to", -1), ["below its floor of 0 MW"]),
        (("b", 0, 48, "scale", 0.7), ["issued from Thu 20 Jul 2023, 10:00 on", "after its end"]),
        (("b", 0, 48, "scale", 0), ["after its end"]),
        (("pair", 10, 12, "scale", 0.7), ["on top of adjustment 1"]),
    ],
)
def test_a_likely_slip_gets_a_caution(model, config_with, change, expected):
    earlier, new = made(("a", 11, 14, "scale", 0.7), change)
    found = cautions(new, model.table, model.totals, [earlier], config_with())

    assert len(found) == len(expected)
    assert all(text in caution for text, caution in zip(expected, found, strict=True))


def labelled(model, label, series="a"):
    table = model.table
    return table.assign(model=table["model"].mask(table["series"] == series, label))


NEW_LEVEL = "fallback-new-level"
IGNORED = {"calendar": {"ignore": [[hour(-240).date(), hour(240).date()]]}}
BORROWING = {"series": {"a": {"like": "b"}}}


@pytest.mark.parametrize(
    ("spans", "label", "keys", "factor", "doubt"),
    [
        ([(0, 48)], "ridge", {}, 0.7, None),
        ([(-24, 48)], "ridge", {}, 0.7, "may count twice"),
        ([(-48, 48)], "ridge", {}, 0.7, "may count twice"),
        ([(-48, 48)], NEW_LEVEL, {}, 1, None),
        ([(-48, 48)], f"{NEW_LEVEL} (what-if temperature=+3)", {}, 1, None),
        ([(-48, 48)], NEW_LEVEL, {"forecast": {"load_delay": "12h"}}, 0.7, "may count twice"),
        ([(-48, -24), (-24, 0), (0, 48)], NEW_LEVEL, {}, 1, None),
        ([(0, 48)], NEW_LEVEL, {}, 0.7, "already follows a new level"),
        ([(-48, 24)], NEW_LEVEL, {}, 1, "after its end"),
        ([(-72, -24)], NEW_LEVEL, {}, 1, "after its end"),
        ([(-96, -48)], NEW_LEVEL, {}, 1, None),
        ([(-200, 48)], "ridge", {}, 1, None),
        ([(-200, 48)], "ridge", IGNORED, 0.7, "may count twice"),
        ([(-200, 48)], f"{NEW_LEVEL}+new-series", BORROWING, 0.7, None),
    ],
)
def test_a_change_that_the_model_has_followed_is_not_applied_again(
    model, config_with, spans, label, keys, factor, doubt
):
    adjustments = made(*(("a", *span, "scale", 0.7) for span in spans))
    arguments = model.totals, adjustments, config_with(**keys)
    table = labelled(model, label)
    found = doubts(table, *arguments)

    assert_allclose(
        figures(adjusted(table, None, *arguments)[0], "a"), factor * figures(table, "a")
    )
    assert [doubt in each.text for each in found] == [True] * bool(doubt)
    assert all(each.series == {"a", "pair", "all"} for each in found)


@pytest.mark.parametrize("when", [hour(-13), hour(10_000)], ids=["live", "replayed"])
def test_a_span_that_began_before_it_was_adjusted_is_applied_and_scored(model, config_with, when):
    [each] = made(("a", -500, 48, "scale", 0.7))
    arguments = model.totals, [replace(each, made=when, known_until=hour(-14))], config_with()
    table = labelled(model, NEW_LEVEL)

    for result in (adjusted(table, None, *arguments)[0], as_they_stood(table, *arguments)):
        assert_allclose(figures(result, "a"), 0.7 * figures(table, "a"))
    assert "may count twice" in doubts(table, *arguments)[0].text


@pytest.mark.parametrize("when", [hour(-37), hour(10_000)], ids=["live", "replayed"])
def test_a_fall_that_was_adjusted_an_hour_after_yesterdays_run_does_not_count_twice(
    model, config_with, when
):
    [each] = made(("a", -56, 48, "scale", 0.4))
    adjustments = [replace(each, made=when, known_until=hour(-37))]
    table = labelled(model, NEW_LEVEL)
    result = adjusted(table, None, model.totals, adjustments, config_with())[0]

    assert_allclose(figures(result, "a"), figures(table, "a"))


def test_only_the_parts_that_have_followed_are_spared_and_never_a_load_that_is_set(
    model, config_with
):
    adjustments = made(("a", 0, 1, "to", 10), ("pair", -48, 48, "scale", 0.5))
    result = Adjusted.of(labelled(model, NEW_LEVEL), model.totals, adjustments, config_with())
    means, own = wide(result.table), wide(model.table)

    assert_allclose(means["a"], [5, *own["a"][1:]])
    assert_allclose(means["pair"], means["a"] + own["b"] / 2)
    assert adjustment_notes(result, "b") == adjustment_notes(result)[1:]
    assert adjustment_notes(result)[1].endswith("not applied again to a.")
    on_total = made(("all", 0, 9, "scale", 0.5))
    assert not doubts(labelled(model, NEW_LEVEL), model.totals, on_total, config_with())


def test_an_amount_is_not_shared_among_parts_that_no_longer_add_up_to_their_total(
    model, config_with
):
    table = model.table[model.table["series"] != "b"]
    result = Adjusted.of(table, model.totals, made(("pair", 0, 9, "to", 20)), config_with())

    assert not result.table["adjustment"].any()
    assert "is not applied" in adjustment_notes(result, "pair")[0]


def test_an_adjustment_whose_series_or_total_is_gone_is_not_dropped_in_silence(model, config_with):
    result = AdjustedPortfolio(model, model.days, made(("old", 0, 9, "to", 1)), config_with())

    assert "no series or total of that name" in result.doubts[0]
    assert result.notes_on("a") == []


def test_the_page_shows_both_means_and_its_explanation_adds_up(model, config_with):
    [change] = made(("a", 8, 12, "to", 3))
    change = replace(change, why="<b>Works</b>")
    result = AdjustedPortfolio(model, model.days, [change], config_with())
    own, notes = result.series["a"], result.adjustment_notes
    page = forecast_page([*result.series.values()], {}, title="sites", adjustments=notes)

    assert_allclose(own.explanation.sum(axis=1), own.table["mean"])
    assert_allclose(own.uncertainty.prod(axis=1) ** 2, own.table["variance"])
    for text in ("The model&#39;s own", "adjusted from", "by operations", "&lt;b&gt;Works"):
        assert text in page
