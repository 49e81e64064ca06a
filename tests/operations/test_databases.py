"""Reading from a query and publishing to a table, on SQLite and on a real PostgreSQL."""

import socket
from importlib.util import find_spec

import numpy as np
import pandas as pd
import pytest
import sqlalchemy as sa

from ridgecast.config import load_config
from ridgecast.errors import ConfigError, InputError, RidgecastError
from ridgecast.ingest.databases.connection import Address
from ridgecast.operations.adjusting import AdjustmentLog
from ridgecast.operations.adjusting.sending import send_on
from ridgecast.operations.archive import archive_forecast
from ridgecast.operations.publishing import publish_forecasts
from ridgecast.operations.sources import ingest, read_all_again, store_of
from ridgecast.operations.workspace import settings_digest
from tests.support.databases import ZONE, Database, stored
from tests.support.postgres import PASSWORD, running_postgres

# The clocks go back on 27 October.
TIMES = pd.date_range("2024-09-01", "2024-11-10", freq="h", tz=ZONE, inclusive="left")
LONG = 'load.series_column = "site"'
ODD = "a/b <i>&\"é';--"


@pytest.fixture(scope="module")
def server():
    with running_postgres() as running:
        yield running


@pytest.fixture
def sqlite(tmp_path):
    return Database(tmp_path)


@pytest.fixture
def postgres(tmp_path, server):
    return Database(tmp_path, server)


@pytest.fixture(params=["sqlite", "postgres"])
def database(request):
    return request.getfixturevalue(request.param)


def kilowatts(times, level=100):
    return level + (times - TIMES[0]) // pd.Timedelta(hours=1) % 37 + 0.125


def readings(times=TIMES, **levels):
    tables = [
        pd.DataFrame({"time": times.map(pd.Timestamp.isoformat), "site": site}).assign(
            kw=kilowatts(times, level)
        )
        for site, level in (levels or {"north": 100}).items()
    ]
    return pd.concat(tables, ignore_index=True)


def told(config):
    return "\n".join(ingest(config).lines())


def assert_load(load, times=TIMES, level=100):
    assert list(load.dropna().index) == list(times)
    np.testing.assert_allclose(load.dropna() * 1000, kilowatts(times, level))


def files_of(config):
    return [path for path in config.workspace_dir.rglob("*") if path.is_file()]


@pytest.mark.parametrize(
    ("kind", "spell"),
    [
        ("timestamptz", lambda times: times),
        ("timestamp", lambda times: times.tz_localize(None)),
        ("text", lambda times: times.map(pd.Timestamp.isoformat)),
        ("bigint", lambda times: times.as_unit("s").asi8),
        ("bigint", lambda times: times.as_unit("ms").asi8),
    ],
)
def test_later_reads_ask_for_recent_rows_of_any_type_of_time(postgres, kind, spell):
    postgres.run(f'create table readings (id serial, "Time stamp" {kind}, kw numeric(9, 3))')
    rows = pd.DataFrame({"Time stamp": spell(TIMES), "kw": kilowatts(TIMES)})
    config = postgres.config(query='select "Time stamp", kw from readings order by id desc')
    postgres.add(rows[:-60])
    ingest(config)
    postgres.add(rows[-60:])
    postgres.run("alter role analyst set timezone = 'Asia/Kathmandu'")
    assert "the rows since 2024-10-03" in told(config)
    postgres.run("alter role analyst reset timezone")
    assert_load(stored(config)[""])
    assert "no new or changed rows" in told(config)


def test_a_query_that_drops_the_offset_gets_the_configs_clock(postgres):
    postgres.add(pd.DataFrame({"at": TIMES, "kw": kilowatts(TIMES)}))
    config = postgres.config(query='select "at"::timestamp as time, kw from readings order by "at"')
    ingest(config)
    assert_load(stored(config)[""])


def test_recent_reads_come_to_what_one_whole_read_does(database):
    rows = readings(north=100, **{ODD: 300}).sample(frac=1, random_state=0)
    query = (
        "select * from readings where site not like '%:x%' and time > '2000-01-01 00:00'; -- all"
    )
    config = database.config(LONG, 'load.sql.look_back = "7d"', query=query)
    database.add(rows[rows["time"] < "2024-11-05"])
    database.run("update readings set kw = 1 where time like '2024-11-01T12%'")
    ingest(config)
    database.run("delete from readings where time like '2024-11-01T12%'")
    database.add(rows[(rows["time"] >= "2024-11-05") | rows["time"].str.contains("11-01T12")])
    lines = told(config)
    assert "the rows since 2024-10-28: 624 rows" in lines
    assert "Revised by a query's result that changed: 2 values" in lines
    assert_load(stored(config)["north"])
    assert_load(stored(config)[ODD], level=300)


def test_a_late_site_a_new_site_and_a_filled_gap_are_caught(database):
    config = database.config(LONG, 'load.sql.look_back = "3d"')
    database.add(pd.concat([readings(north=100), readings(TIMES[:500], late=200)]))
    database.run("update readings set kw = null where time like '2024-09-05%'")
    ingest(config)
    for rows in (readings(TIMES[500:], late=200), readings(new=300)):
        database.add(rows)
        assert "all rows, as earlier rows or values have come or gone" in told(config)
    database.run("update readings set kw = 5 where kw is null")
    ingest(config)
    load = stored(config)
    assert load.count().to_dict() == dict.fromkeys(["late", "new", "north"], len(TIMES))
    assert (load.loc["2024-09-05 12:00Z", ["late", "north"]] == 0.005).all()


def test_an_old_revision_waits_for_a_reread_and_deleted_rows_are_kept(sqlite):
    config = sqlite.config()
    sqlite.add(readings())
    ingest(config)
    sqlite.run("update readings set kw = 7 where time like '2024-09-02T12%'")
    sqlite.run("delete from readings where time like '2024-11-08T12%'")
    sqlite.run("update readings set kw = null where time like '2024-11-08T13%'")
    assert "no longer gives them: 2 values" in told(config)
    assert_load(stored(config)[""])
    read_all_again(config)
    assert "Asked for all rows" in told(config)
    assert stored(config).loc["2024-09-02 10:00Z", ""] == 0.007
    assert "the rows since" in told(config)


def test_a_change_of_the_whole_history_leaves_no_step_at_the_look_back(sqlite):
    sqlite.add(readings(north=100, south=200))
    ingest(config := sqlite.config(LONG))
    sqlite.run("update readings set kw = kw + 50 where site = 'north'")
    assert "all rows, as the changes reach as far back as look_back" in told(config)
    assert_load(stored(config)["north"], level=150)
    sqlite.run("update readings set site = 'east' where site = 'south'")
    ingest(config)
    assert_load(stored(config)["east"], level=200)


def test_so_too_at_a_site_that_is_shut_on_that_day(sqlite):
    is_open = TIMES.day_of_week != (TIMES[-1] - pd.Timedelta(days=35)).day_of_week
    sqlite.add(pd.concat([readings(north=100), readings(TIMES[is_open], shop=200)]))
    ingest(config := sqlite.config(LONG))
    sqlite.run("update readings set kw = kw + 50 where site = 'shop'")
    ingest(config)
    assert_load(stored(config)["shop"], TIMES[is_open], level=250)


def test_a_column_that_the_table_gains_does_not_become_the_load(sqlite):
    sqlite.add(readings())
    ingest(config := sqlite.config())
    sqlite.run("alter table readings add max_load real", "update readings set max_load = 1.2 * kw")
    assert "still read from 'kw'" in told(config)
    assert_load(stored(config)[""])


def test_an_order_by_time_is_not_taken_to_settle_a_repeated_hour(sqlite):
    sqlite.add(readings().assign(time=TIMES.tz_localize(None).map(str)))
    config = sqlite.config(query="select * from readings order by time, site")
    assert "counts as summer time" in told(config)


QUARTERS = pd.date_range("2024-10-22", "2024-10-31", freq="15min", tz=ZONE)


@pytest.mark.parametrize(
    "stamps",
    [
        QUARTERS.tz_localize(None) + pd.to_timedelta(np.arange(len(QUARTERS)) % 7, unit="s"),
        [f"{each:%Y-%m-%d} {(each.hour + 1) % 24:02}:00" for each in TIMES[:240]],
    ],
    ids=["a logger's delays in the repeated hour", "00:00 for 24:00"],
)
def test_an_order_that_tells_the_time_is_kept_as_in_a_file(sqlite, stamps):
    rows = pd.DataFrame({"time": map(str, stamps), "kw": 100 + 9 * np.sin(np.arange(len(stamps)))})
    config = sqlite.config('load.sql.look_back = "6d"')
    for part in (rows[:-20], rows[-20:]):
        sqlite.add(part)
        ingest(config)
    rows.to_csv(sqlite.folder / "load.csv", index=False)
    ingest(of_file := load_config(config.path, ["name=other", "load={files='load.csv'}"]))
    pd.testing.assert_frame_equal(stored(config), stored(of_file))


def test_a_query_that_replaces_files_tells_of_the_history_that_it_lacks(sqlite):
    readings().to_csv(sqlite.folder / "load.csv", index=False)
    sqlite.add(readings(TIMES[1000:]))
    config = sqlite.config()
    ingest(load_config(config.path, ["load={files='*.csv'}"]))
    assert "1,000 times that this query does not give" in told(config)


def test_a_recent_read_is_interpreted_as_the_first_was(sqlite):
    """Only the whole shows that the dates' day comes first, and that these are registers."""
    times = TIMES[:1000]
    total = np.cumsum(kilowatts(times)) + 5e5
    rows = pd.DataFrame({"time": times.strftime("%d/%m/%Y %H:%M"), "a kWh": total, "b kWh": total})
    config = sqlite.config('load.column = "*"', 'load.sql.look_back = "1d"')
    sqlite.add(rows[:-5])
    ingest(config)
    sqlite.add(rows[-5:])
    assert "all rows, as the times are no timestamps" in told(config)
    load = stored(config)
    assert load.shape == (999, 2)
    np.testing.assert_allclose(load.iloc[:, 1] * 1000, kilowatts(times[1:]))


def test_stamps_stay_ends_when_the_source_drops_the_rows_that_showed_it(sqlite):
    times = TIMES - pd.Timedelta(days=180)  # the clocks go forward on 31 March
    ends = times.tz_localize(None) + pd.Timedelta(hours=1)
    sqlite.add(pd.DataFrame({"time": ends.map(str), "kw": kilowatts(times)}))
    config = sqlite.config()
    assert "Its clock changes show" in told(config)
    sqlite.run("delete from readings where time < '2024-05'")
    ingest(config)
    assert_load(stored(config)[""], times)


def test_a_wide_table_with_a_date_and_an_hour_and_odd_names(database):
    times = TIMES[:1200]
    loads = {"a": kilowatts(times), "c": kilowatts(times, 200)}
    rows = pd.DataFrame({"day": times.date, "hour": times.hour, **loads})
    query = 'select day, hour, a as "a:b ""5%"" (kW)", c as "c (kW)" from readings'
    config = database.config('load.column = "*"', query=query)
    database.add(pd.concat([rows[:-30], pd.DataFrame({"day": [None]})]))
    ingest(config)
    database.add(rows[-30:])
    assert "the rows since" in told(config)
    assert_load(stored(config).iloc[:, 0], times)
    assert_load(stored(config).iloc[:, 1], times, 200)


def test_a_stray_date_is_refused_until_it_is_corrected(sqlite):
    config = sqlite.config()
    sqlite.add(readings())
    ingest(config)
    sqlite.run("insert into readings values ('2099-01-01T00:00:00+01:00', 'north', 5)")
    with pytest.raises(InputError, match=r"(?s)2099-01-01.*Correct them in the database"):
        ingest(config)
    sqlite.run("delete from readings where time > '2099'")
    ingest(config)
    assert_load(stored(config)[""])


def test_a_future_date_does_not_move_the_look_back(sqlite):
    prices = readings().rename(columns={"kw": "price"})[["time", "price"]]
    coming = pd.Timestamp.now("UTC").floor("D") + pd.to_timedelta([50, 51], unit="D")
    sqlite.add(readings())
    sqlite.add(pd.concat([prices, pd.DataFrame({"time": map(str, coming), "price": 1})]), "prices")
    config = sqlite.config(
        f"inputs.price.sql = {{url='{sqlite.url}', query='select * from prices'}}"
    )
    ingest(config)
    sqlite.run("update prices set price = -3 where time like '2024-11-08T12%'")
    ingest(config)
    assert stored(config, "inputs.price").loc["2024-11-08 11:00Z", ""] == -3


def test_the_workspace_does_not_grow_by_a_copy_a_day(sqlite):
    config, rows = sqlite.config(), readings()
    sqlite.add(rows[:-120])
    for day in range(5, 0, -1):
        ingest(config)
        sqlite.add(rows[-24 * day :][:24])
    ingest(config)
    (feed,) = store_of(config)._manifest.feeds.values()
    assert sum(part.rows for run in feed.runs for part in run) < len(rows) + 24
    assert [path.name for path in files_of(config)].count("query.parquet") == 1


def test_another_query_or_database_starts_afresh(sqlite, monkeypatch):
    sqlite.add(readings())
    ingest(first := sqlite.config())
    query = "select time, kw + 100 as kw from readings where time >= '2024-11'"
    config = sqlite.config(query=query)
    assert "Stored from another query" in told(config)
    assert_load(stored(config)[""], TIMES[TIMES >= "2024-11-01"], 200)
    assert settings_digest(config) == settings_digest(first)

    config = load_config(
        config.path, ["load.sql={url_env='METERS', query='select * from readings'}"]
    )
    other = sa.create_engine(f"sqlite:///{sqlite.folder / 'other.db'}", poolclass=sa.NullPool)
    readings(TIMES[:99], north=500).to_sql("readings", other, index=False)
    for url in (sqlite.url, "sqlite:///other.db"):
        monkeypatch.setenv("METERS", url)
        ingest(config)
    monkeypatch.delenv("METERS")  # as in the desk's process
    assert_load(stored(config)[""], TIMES[:99], 500)
    assert "METERS is not set" in str(ingest(config).failure)


@pytest.mark.parametrize(
    "query", ["delete from readings returning *", "select 1; commit; delete from readings"]
)
def test_a_source_is_never_written_to(database, query):
    database.add(readings(TIMES[:50]))
    with pytest.raises(InputError, match="Check the query"):
        ingest(database.config(query=query))
    assert len(database.read("select * from readings")) == 50


def test_a_commit_among_several_statements_does_not_allow_writing(postgres):
    """psycopg2 would run them all from one query."""
    postgres.add(readings(TIMES[:50]))
    config = postgres.config()
    address = Address(config.load.sql, "[load] sql", postgres.folder, config.fetch.timeout)
    with pytest.raises(RidgecastError, match="read-only"), address.reading(ZONE) as connection:
        connection.exec_driver_sql("commit; delete from readings")


def test_a_function_in_a_query_cannot_write(postgres):
    postgres.run("create sequence counter")
    with pytest.raises(RidgecastError, match="read-only transaction"):
        ingest(postgres.config(query="select now() as time, nextval('counter') as kw"))


def test_a_database_named_as_a_file_is_pointed_to_a_query(sqlite):
    for url in ("postgresql://me:hunter2@127.0.0.1:1/a", "host=127.0.0.1 password=hunter2"):
        with pytest.raises(ConfigError, match="A database goes in `sql`") as caught:
            sqlite.config(f"load.files = '{url}'")
        assert "hunter2" not in str(caught.value)
    sqlite.add(readings(TIMES[:50]))
    with pytest.raises(InputError, match="give a query as `sql`"):
        ingest(load_config(sqlite.config().path, ["load={files='meters.db'}"]))


def test_an_empty_result_loses_nothing(sqlite):
    sqlite.add(readings())
    ingest(config := sqlite.config())
    sqlite.run("delete from readings")
    assert "gave no rows" in str(ingest(config).failure)
    assert_load(stored(config)[""])


@pytest.mark.parametrize(
    ("url", "message"),
    [
        ("sqlite:///absent.db", "there is no file .*absent.db"),
        ("meters.db", "the URL cannot be read"),
        ("postgresql://me:top@secret@127.0.0.1:1/a", "%40 for any other @"),
        ("postgresql://me:top@127.0.0.1:1/secret=@127.0.0.1:1/a", "%40 for any other @"),
        ("nosuch://me:secret@127.0.0.1:1/a", "knows no database 'nosuch'"),
        pytest.param(
            "mysql+pymysql://me:secret@127.0.0.1:1/a",
            "pip install pymysql",
            marks=pytest.mark.skipif(bool(find_spec("pymysql")), reason="the driver is there"),
        ),
    ],
)
def test_a_wrong_url_is_explained(sqlite, url, message):
    sqlite.url = url
    with pytest.raises(ConfigError, match=message) as caught:
        ingest(sqlite.config())
    assert "secret" not in str(caught.value).replace(str(sqlite.folder), "")
    assert not list(sqlite.folder.glob("*.db"))


@pytest.mark.parametrize(
    "override",
    [
        "load.sql=postgresql://me:hunter2@host/a",
        "load.sql.url_env=postgresql://me:hunter2@host/a",
        "publish.sql.url=postgresql://host/a?password=hunter2",
        "publish.sql.url=['postgresql://me:a@hunter2@host/a']",
        "postgresql://me:hunter2@host/a",
        "load.sql=postgresql:/me:hunter2@host/a",
        "load.sql={url='sqlite:///a', query='b', password = 'hunter2'}",
    ],
)
def test_a_mistake_in_the_config_shows_no_password(sqlite, override):
    with pytest.raises(ConfigError) as caught:
        load_config(sqlite.config().path, [override])
    assert "hunter2" not in str(caught.value)


def test_a_password_changes_nothing_and_is_kept_nowhere(postgres):
    postgres.add(readings())
    publish = f"publish.sql = {{url = '{postgres.url}', table = 'forecasts'}}"
    ingest(config := postgres.config(publish))
    assert PASSWORD not in repr(config) + config.model_dump_json()
    for path in files_of(config):
        assert PASSWORD.encode() not in bytes(path) + path.read_bytes()
    postgres.url = postgres.url.replace(PASSWORD, "another")
    summary = ingest(config := postgres.config(), retries=3)  # a refused login is not tried again
    assert "authentication failed" in str(summary.failure)
    assert "another" not in "".join(summary.lines())
    assert_load(stored(config)[""])
    postgres.run("alter role analyst password 'another'")
    postgres.engine = sa.create_engine(postgres.url, poolclass=sa.NullPool)
    lines = told(config)
    postgres.run(f"alter role analyst password '{PASSWORD}'")
    assert "no new or changed rows" in lines
    assert "the rows since" in lines


def test_a_silent_server_and_a_slow_query_time_out(postgres):
    with pytest.raises(RidgecastError, match=r"fetch\.timeout gives it longer"):
        ingest(postgres.config('fetch.timeout = "1s"', query="select pg_sleep(600)"))
    with socket.create_server(("127.0.0.1", 0)) as silent:
        postgres.url = f"postgresql+psycopg://me@127.0.0.1:{silent.getsockname()[1]}/a"
        with pytest.raises(RidgecastError, match=r"timeout.* No load is stored"):
            ingest(postgres.config('fetch.timeout = "1s"'))


def publishing(database, *lines, table="forecasts", name="town"):
    keys = f"publish.sql = {{url = '{database.url}', table = '{table}'}}"
    return database.config(LONG, keys, *lines, name=name)


def issue(config, day=26, mean=1.0, series=("north", ODD), quantile="q0.9", hours=25):
    """Archive and publish a forecast. By default it is of the day on which the clocks go back."""
    origin = pd.Timestamp(f"2024-10-{day} 10:00", tz=ZONE)
    times = pd.date_range(origin + pd.Timedelta(hours=14), periods=hours, freq="h")
    table = pd.MultiIndex.from_product([series, [origin], times]).to_frame(index=False)
    table = table.set_axis(["series", "origin", "time"], axis=1)
    values = {
        "mean": float(mean),
        "variance": 0.01,
        quantile: mean + 0.5,
        "model": "m",
        "weather": "w",
    }
    archive_forecast(config, table.assign(**values), {}, {}, {})
    return publish_forecasts(config, origin)


def test_a_repeated_run_replaces_its_own_rows_and_no_others(database):
    config = publishing(database, 'forecast.unit = "kW"')
    assert issue(config).lines == ["Published 1 forecast (50 rows)."]
    rows = database.read("select * from forecasts where series = 'north' order by time")
    assert list(rows) == [
        "series",
        "origin",
        "time",
        "mean",
        "variance",
        "q0.9",
        "model",
        "weather",
    ]
    assert list(pd.to_datetime(rows["time"])) == list(TIMES[TIMES.strftime("%m%d") == "1027"])
    issue(config, day=25, mean=2)
    issue(publishing(database, name="other"), mean=3, series=["south"])
    database.run(
        "alter table forecasts add remark text",
        "insert into forecasts (series, mean, remark) values ('north', 4, 'ours')",
    )
    issue(config, mean=5, hours=20)
    counts = database.read("select mean from forecasts")["mean"].value_counts()
    assert counts.to_dict() == {2000: 50, 3: 25, 4: 1, 5000: 40}


def test_a_total_that_a_repeated_run_withholds_is_taken_back(sqlite):
    sqlite.add(readings(north=100, **{ODD: 200}))
    ingest(config := publishing(sqlite, 'totals.all = "*"'))
    issue(config, series=["all", "north", ODD])
    assert issue(config, mean=2, series=["north"]).lines == ["Published 1 forecast (25 rows)."]
    assert sqlite.read("select distinct series, mean from forecasts").to_numpy().tolist() == [
        ["north", 2]
    ]


def test_a_file_that_is_away_is_not_made_anew(sqlite):
    issue(config := publishing(sqlite), day=25)
    file = sqlite.folder / "meters.db"
    away = file.rename(sqlite.folder / "away.db")
    assert "Put it back" in str(issue(config).failure)
    assert not file.exists()
    away.rename(file)
    assert issue(config, day=27).lines == ["Published 2 forecasts (100 rows)."]
    file.write_bytes(b"")
    assert issue(config, day=28).failure is None


def test_a_series_rows_are_never_in_two_units(sqlite):
    issue(publishing(sqlite), day=25)
    config = publishing(sqlite, 'forecast.unit = "kW"')
    assert "has earlier forecasts in MW" in str(issue(config).failure)
    assert sqlite.read("select * from forecasts")["mean"].tolist() == [1] * 50
    sqlite.run("alter table forecasts rename to in_megawatts")
    assert issue(config, day=27).lines == ["Published 2 forecasts (100 rows)."]
    assert set(sqlite.read("select * from forecasts")["mean"]) == {1000}


def test_an_adjustment_during_an_outage_is_owed_for_each_origin_and_can_be_withdrawn(sqlite):
    sqlite.add(readings(north=100, **{ODD: 200}))
    ingest(config := publishing(sqlite))
    for day in (25, 26):
        issue(config, day=day, hours=24)
    log = AdjustmentLog(config)
    tonight = log.draft("north", "2024-10-26T20:00", "2024-10-26T22:00", add=2, why="a", author="b")
    made = log.add(tonight)
    with pytest.raises(RidgecastError, match="2 forecasts"):
        send_on(load_config(config.path, ["publish.sql.url=sqlite:///absent/meters.db"]))
    issue(config, hours=24)
    assert sqlite.read("select * from forecasts")["mean"].sum() == 96 + 4
    log.withdraw(made.id, "c", "d")
    send_on(config)
    assert sqlite.read("select * from forecasts")["mean"].tolist() == [1] * 96


def test_new_quantiles_and_adjustments_add_columns_to_an_oddly_named_table(database):
    schema = "Tr.ade" if database.server else "main"
    if database.server:
        database.run('create schema "Tr.ade"')
    name = f'"{schema}"."Order; 5% ""x"""'
    database.add(readings(north=100, **{ODD: 200}))
    ingest(config := publishing(database, table=name))
    issue(config, day=25)
    log = AdjustmentLog(config)
    log.add(log.draft("north", "2024-10-27T08:00", "2024-10-27T10:00", add=2, why="a", author="b"))
    assert issue(config, quantile="q0.95").failure is None
    rows = database.read(f"select * from {name}")
    assert rows[["q0.9", "q0.95", "model_mean"]].count().tolist() == [50, 50, 50]
    assert rows.loc[rows["adjustment"] > 0, "mean"].tolist() == [3, 3]


def test_an_adjusted_forecast_is_published_by_a_user_who_may_not_add_columns(postgres):
    postgres.add(readings(north=100, **{ODD: 200}))
    ingest(config := publishing(postgres))
    issue(config)
    postgres.run(
        f"create role writer login password '{PASSWORD}'",
        "grant usage on schema public to writer",
        "grant select, insert, delete on forecasts to writer",
    )
    url = postgres.url.replace("analyst", "writer")
    config = load_config(config.path, [f"publish.sql.url={url}"])
    log = AdjustmentLog(config)
    log.add(log.draft("north", "2024-10-27T08:00", "2024-10-27T10:00", add=2, why="a", author="b"))
    assert "lacks model_mean, adjustment" in issue(config).lines[1]
    assert "no column 'q0.5'" in str(issue(config, quantile="q0.5").failure)
    assert postgres.read("select * from forecasts")["mean"].sum() == 54


def test_a_publication_that_fails_changes_nothing_and_is_made_up(database):
    config = publishing(database)
    database.run(
        "create table forecasts (series text, origin text, time text, mean float check (mean < 9))"
    )
    issue(config)
    failure = issue(config, mean=10, quantile="q0.5").failure
    assert "until the next run tries again: 1 forecast" in str(failure)
    rows = database.read("select * from forecasts")
    assert rows["mean"].tolist() == [1] * 50
    assert "q0.5" not in rows
    assert issue(config, day=27).lines == ["Published 1 forecast (50 rows)."]
    database.run("drop table forecasts")
    assert issue(config, day=28).lines == ["Published 2 forecasts (100 rows)."]


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ("time timestamptz, kw float", "no column series, origin, mean"),
        ("series text, origin timestamp, time timestamp, mean float", "holds no time zone"),
        ("series text, origin text, time text, mean integer", "would round the load"),
    ],
)
def test_an_unfit_table_is_left_alone(postgres, columns, message):
    postgres.run(f"create table forecasts ({columns})")
    assert message in str(issue(publishing(postgres)).failure)
    assert postgres.read("select * from forecasts").shape == (0, columns.count(",") + 1)


def test_a_column_of_fixed_decimals_must_hold_the_load(postgres):
    postgres.run("create table forecasts (series text, origin text, time text, mean numeric(9, 2))")
    assert "would round the load" in str(issue(publishing(postgres), mean=0.0004).failure)
    assert issue(publishing(postgres), mean=400.0004).failure is None


def test_an_owed_forecast_whose_file_is_damaged_is_not_dropped_in_silence(sqlite):
    (sqlite.folder / "meters.db").write_text("no database" * 99)
    config = publishing(sqlite)
    assert "not a database" in str(issue(config).failure)
    (sqlite.folder / "meters.db").unlink()
    next(config.workspace_dir.glob("forecasts/town/*.parquet")).write_text("")
    publication = issue(config, day=27)
    assert publication.lines == ["Published 1 forecast (50 rows)."]
    assert "damaged" in str(publication.failure)


def test_a_database_that_was_down_is_caught_up_with(postgres):
    postgres.add(readings(TIMES[:-48]))
    ingest(config := publishing(postgres))
    postgres.add(readings(TIMES[-48:]))
    postgres.server.stop()
    try:
        summary, failure = ingest(config), issue(config).failure
    finally:
        postgres.server.resume()
    assert "Using what is stored" in summary.warnings[0]
    assert PASSWORD not in f"{summary.failure} {failure}"
    assert ingest(config).failure is None
    assert_load(stored(config).iloc[:, 0])
    assert issue(config, day=27).lines == ["Published 2 forecasts (100 rows)."]
