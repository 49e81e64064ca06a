import pytest

from ridgecast.config import load_config
from ridgecast.errors import InputError
from ridgecast.evaluation.tuning import as_overrides, candidates, changed
from ridgecast.operations.files.tune_config import check_destination, read_space, write_config
from ridgecast.operations.sources import check_sources, feeds_of

CONFIG = """\
name = "town"  # a comment of the user's
timezone = "UTC"
load.files = "data/load-*.csv"
temperature = { files = ["data/temperature.csv"] }

[inputs.price]
files = ["data/price.csv"]
"""


@pytest.fixture
def config(tmp_path):
    folder = tmp_path / "site [2024]"
    (folder / "data").mkdir(parents=True)
    for name in ("load-1", "temperature", "price"):
        (folder / "data" / f"{name}.csv").touch()
    (folder / "config.toml").write_text(CONFIG)
    return load_config(folder / "config.toml")


@pytest.mark.parametrize("place", ["best.toml", "deep/er/best.toml", "../elsewhere/best.toml"])
def test_the_written_config_finds_the_same_files_and_workspace_from_anywhere(config, place):
    path = config.path.parent / place
    write_config(config, ["model.lam=3.0", "holidays=DE"], path)
    written = load_config(path)
    check_sources(written)
    assert written.workspace_dir.resolve() == config.workspace_dir
    assert (written.model.lam, written.holidays) == (3, "DE")
    assert "# a comment of the user's" in path.read_text()


def test_every_kind_of_setting_survives_from_the_option_to_the_file(config, tmp_path):
    tries = [
        "model.window=expanding",
        "model.blend=false",
        "model.calibration=true,pooled",
        'model.features=["lags"],["lags", "calendar"]',
    ]
    *_, last = candidates(config.settings, read_space(config, tries), 12)
    write_config(config, as_overrides(last), tmp_path / "best.toml")
    assert len(last) == 4
    assert load_config(tmp_path / "best.toml").settings == changed(config.settings, last)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("forecast.step=1h,30min", r"Only \[model\]"),
        ("model.lam", "write it like"),
        ("model.lamb=1,2", "Did you mean 'lam'"),
        ("model.lam=1,-2", "greater than 0"),
    ],
)
def test_a_bad_search_is_refused(config, text, message):
    with pytest.raises(InputError, match=message):
        read_space(config, [text])


def test_the_config_being_tuned_is_never_overwritten(config):
    with pytest.raises(InputError, match="being tuned"):
        check_destination(config, config.path.parent / "data" / ".." / "config.toml")


def test_a_sqlite_file_stays_the_same_database(config):
    keys = "load.sql = {url='sqlite:///m.db', query='select 1'}\n"
    keys += "publish.sql = {url='sqlite:///t.db', table='t'}\n"
    config.path.write_text(keys + CONFIG)
    config = load_config(config.path, overrides := ["schedule.out=latest.csv"])
    write_config(config, overrides, path := config.path.parent / "deep" / "best.toml")
    written = load_config(path)
    assert written.publish.sql.url.get_secret_value() == "sqlite:///../t.db"
    assert feeds_of(written)[0].query == feeds_of(config)[0].query
    assert written.resolve(written.schedule.out).resolve() == config.resolve("latest.csv")


@pytest.mark.parametrize(
    "overrides",
    [
        ["load.sql={url='sqlite:///m.db', query='select 1'}"],
        ["load.where.type=import", "temperature={files='other.csv', unit='F'}"],
    ],
)
def test_a_table_can_be_set_among_dotted_keys(config, overrides):
    config.path.write_text(f'load.unit = "kW"\n{CONFIG}')
    config = load_config(config.path, overrides)
    write_config(config, overrides, path := config.path.with_name("best.toml"))
    assert load_config(path).sources == config.sources
    assert "# a comment of the user's" in path.read_text()
