"""What `[series.NAME]` gives one series, and the limits of the settings' values."""

from datetime import date

import pytest

from ridgecast import Forecaster, InputError, Settings
from ridgecast.config import load_config
from ridgecast.config.portfolio import parts_of_totals
from ridgecast.config.regions import bare_country_warning
from ridgecast.config.series import unmatched_sections
from ridgecast.operations.files.tune_config import write_config
from ridgecast.operations.standby import put_in_service
from ridgecast.operations.workspace import settings_digest
from tests.support.project import at

WEEK = [["2025-08-04", "2025-08-08"]]


def config_in(folder, *lines):
    folder.mkdir(exist_ok=True)
    path = folder / "site.toml"
    path.write_text("\n".join(['name = "a"', 'timezone = "UTC"', 'load.files = ["a"]', *lines]))
    return load_config(path)


def test_keys_are_overruled_one_by_one_from_the_general_to_the_current_name():
    general = {"ignore": WEEK, "days_off": ["2025-01-02"], "periods": {"x": WEEK, "y": WEEK}}
    settings = Settings(
        timezone="UTC",
        holidays="GB-ENG",
        calendar=general,
        forecast={"capacity": 9, "unit": "kW"},
        totals={"shops": "*"},
        series={
            "shop-1": {"formerly": "depot", "capacity": 3, "calendar": {"periods": {"x": []}}},
            "depot": {"capacity": 4, "floor": -1},
            "shop*": {"capacity": 5, "floor": -2, "ceiling": 7, "holidays": "GB-SCT"},
            "dep?t": {"calendar": {"days_off": ["2025-01-03"]}},
        },
    )

    assert settings.for_series("shop-1") == Settings(
        timezone="UTC",
        holidays="GB-SCT",
        calendar={"ignore": WEEK, "days_off": [date(2025, 1, 3)], "periods": {"y": WEEK}},
        forecast={"capacity": 3, "floor": -1, "ceiling": 7, "unit": "kW"},
        totals={"shops": "*"},
    )
    assert settings.for_series("shop-2").calendar == settings.calendar
    assert [settings.for_series(name).forecast.capacity for name in ("shops", "mill")] == [9, 9]


def test_a_section_changes_the_digest_of_its_own_series_only(tmp_path):
    plain = config_in(tmp_path)
    own = config_in(
        tmp_path, 'series.b.holidays = "JP"', 'series.c = { like = "b", formerly = "d" }'
    )

    assert settings_digest(own, "c") == settings_digest(plain)
    assert settings_digest(own, "b") == settings_digest(config_in(tmp_path, 'holidays = "JP"'))
    assert settings_digest(own, "b") != settings_digest(plain)


@pytest.mark.parametrize(
    ("section", "message"),
    [
        ({"a": {"holidays": "GB-SCO"}}, "series.a.holidays: unknown holiday region"),
        ({"a": {"floor": 12}}, "series.a: floor, 12, must lie below ceiling, 10"),
        ({"all": {"ceiling": 5}}, "a total takes only a capacity"),
        ({"a": {"annual_energy": 5}}, "annual_energy scales the forecast of a similar series"),
        ({"a": {"like": "all"}}, "name another series"),
        ({"a": {"like": "b", "annual_energy": 0}}, "greater than 0"),
    ],
)
def test_a_mistake_is_named(section, message):
    with pytest.raises(InputError, match=message):
        Settings(
            timezone="UTC", forecast={"ceiling": 10}, totals={"all": "*"}, series=section
        ).for_series("a")


def test_brackets_are_text_and_a_section_that_fits_nothing_is_named():
    names = ["Hall [A] east", "Hall [B] Annex"]
    sections = {"*[A]*": {"capacity": 1}, "*[C]*": {}, "Hall [B] Anex": {}, "all": {}}
    settings = Settings(timezone="UTC", totals={"all": "*[A]*"}, series=sections)

    assert parts_of_totals(settings.totals, {}, names) == {"all": names[:1]}
    assert [settings.for_series(name).forecast.capacity for name in names] == [1, None]
    pattern, typo = unmatched_sections(settings.series, names, settings.totals)
    assert "'*[C]*'" in pattern
    assert "Did you mean 'Hall [B] Annex'" in typo


def test_only_a_country_that_leaves_many_holidays_to_its_regions_gets_a_warning():
    for country, region in {"GB": "GB-SCT", "CH": "CH-ZH", "CA": "CA-ON"}.items():
        assert region in bare_country_warning(country)
    assert not any(map(bare_country_warning, ["GB-ENG", "JP", "FR", None]))


def test_a_checkpoints_folder_follows_the_config_and_keeps_its_digest(tmp_path):
    configs = []
    for place in ("here", "there"):
        (tmp_path / place / "weights").mkdir(parents=True)
        configs.append(config_in(tmp_path / place, 'model.pretrained = "weights"'))
    write_config(configs[0], [], tmp_path / "tuned.toml")

    assert configs[1].for_series("a").model.pretrained == str(tmp_path / "there" / "weights")
    assert settings_digest(configs[0], "a") == settings_digest(configs[1], "a")
    moved = Forecaster(configs[0].for_series("a"))
    put_in_service(moved, configs[1])
    assert moved.settings.model == configs[1].model
    assert load_config(tmp_path / "tuned.toml").model == configs[0].model
    assert config_in(tmp_path, 'model.pretrained = "x/y"').model.pretrained == "x/y"


def test_an_extreme_value_is_refused_or_can_be_reckoned_with(tmp_path):
    extremes = {"window_days": 999_999_999, "refit_days": 10**30, "lam": 1e-12, "gamma": 1e308}
    for key, value in extremes.items():
        with pytest.raises(InputError, match=key):
            Settings(timezone="UTC", model={key: value})
    quarantine = config_in(tmp_path, 'promotion.quarantine = "999999d"').promotion.quarantine
    assert (at("2025-01-01").as_unit("ns") - quarantine).year == 1925
