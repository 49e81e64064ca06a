"""Slips are refused or can be forgotten, and neither loses anything that is stored."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from ridgecast.cli.app import main
from ridgecast.errors import InputError
from ridgecast.operations.dataset import load_dataset
from ridgecast.operations.forgetting import Selection, forget, undo
from ridgecast.operations.sources import forgotten_series, ingest, series_names, store_of
from tests.support.reading import load_of, register_of
from tests.support.source_files import TOKYO, snapshot, write_config, write_csv

LOAD = load_of(4, "1h", "2024-01-01", TOKYO).round(3).rename("load (MW)")
SPAN = {"start": "2024-01-02T10:00", "end": "2024-01-02T13:00"}
IN_SPAN = LOAD.index[34:37]


def load(config, name="grid"):
    return load_dataset(config).histories[name].load


def stored(folder, values, name="load.csv", **options):
    write_csv(folder / name, values)
    config = write_config(folder, load={"files": ["load*.csv"], **options})
    ingest(config)
    return config


@pytest.mark.parametrize(
    ("values", "options"),
    [
        (LOAD, {}),
        (LOAD.shift(freq="1h"), {"stamps": "end"}),
        (register_of(LOAD).rename("MWh"), {}),
    ],
    ids=["starts", "ends", "register"],
)
def test_a_span_takes_exactly_its_intervals_until_it_is_undone(tmp_path, values, options):
    config = stored(tmp_path, values, **options)
    forget(config, Selection(**SPAN))

    assert load(config).to_dict() == pytest.approx(LOAD.drop(IN_SPAN).to_dict())
    undo(config, Selection())
    assert load(config).to_dict() == pytest.approx(LOAD.to_dict())


def test_a_span_stays_forgotten_whatever_comes_for_it_and_an_ingest_says_so(tmp_path):
    config = stored(tmp_path, LOAD[:72])
    forget(config, Selection(**SPAN))
    corrected = LOAD + (LOAD.index == IN_SPAN[1])
    write_csv(tmp_path / "load.csv", corrected)

    assert "until that is undone: 1 new value" in " ".join(ingest(config).lines())
    config = stored(tmp_path, corrected, "load-again.csv", unit="MW")
    assert load(config).to_dict() == LOAD.drop(IN_SPAN).to_dict()
    undo(config, Selection(**SPAN))
    assert load(config).to_dict() == corrected.to_dict()


def test_a_forgotten_name_does_not_hide_the_series_that_takes_it_over(tmp_path):
    stored(tmp_path, pd.DataFrame({"north": LOAD, "south": LOAD / 2})[:48], column="*")
    config = stored(tmp_path, pd.DataFrame({"north": LOAD, "quay": LOAD / 2})[48:], column="*")
    forget(config, Selection(series="south"))
    series = {"quay": {"formerly": "south"}}
    config = write_config(tmp_path, load={"files": ["load*.csv"], "column": "*"}, series=series)

    assert load(config, "quay").to_dict() == (LOAD / 2)[48:].to_dict()


def test_a_date_as_the_end_includes_its_day(tmp_path):
    config = stored(tmp_path, LOAD)
    forget(config, Selection(start="2024-01-02", end="2024-01-02"))

    assert load(config).to_dict() == LOAD.drop(LOAD.index[24:48]).to_dict()


@pytest.mark.parametrize("is_deleted", [False, True])
def test_forgetting_a_file_brings_back_what_it_overruled(tmp_path, is_deleted):
    stored(tmp_path, LOAD, "load-1.csv")
    config = stored(tmp_path, LOAD[40:] + 1, "load-2.csv")
    if is_deleted:
        (tmp_path / "load-2.csv").unlink()
    forget(config, Selection(file=Path("load-2.csv")))
    summary = " ".join(ingest(config).lines())

    assert load(config).to_dict() == LOAD.to_dict()
    assert ("Forgotten, and not read" in summary) != is_deleted
    undo(config, Selection(file=tmp_path / "load-2.csv"))
    assert load(config).iloc[-1] == LOAD.iloc[-1] + 1


def test_a_file_that_cannot_be_read_can_be_forgotten_too(tmp_path):
    config = stored(tmp_path, LOAD)
    (tmp_path / "load-broken.csv").write_text("<html>")
    forget(config, Selection(file=Path("load-broken.csv")))

    assert ingest(config).changes[0].forgotten == ["load-broken.csv"]


def test_a_series_stays_forgotten_while_its_file_goes_on(tmp_path):
    sites = pd.DataFrame({"north": LOAD, "south": LOAD / 2})
    config = stored(tmp_path, sites[:72], column="*")
    forget(config, Selection(series="south"))
    forget(config, Selection(series="north", **SPAN))
    stored(tmp_path, sites, column="*")

    assert (series_names(config), forgotten_series(config)) == (["north"], {"south"})
    undo(config, Selection(series="south"))
    assert (len(load(config, "north")), len(load(config, "south"))) == (93, 96)


def test_a_stations_span_leaves_the_load(tmp_path):
    write_csv(tmp_path / "load.csv", pd.DataFrame({"load": LOAD, "temperature": LOAD / 10}))
    config = write_config(tmp_path, temperature={"files": ["load.csv"]})
    forget(config, Selection(series="temperature", **SPAN))
    history = load_dataset(config).histories["grid"]

    assert (history.load.count(), len(history.temperature.dropna())) == (96, 93)


@pytest.mark.parametrize(
    ("selection", "message"),
    [
        (Selection(series="gird"), "no series 'gird'.*grid"),
        (Selection(file=Path("laod.csv")), "no such file"),
        (Selection(start="2024-01-02"), "needs both"),
        (Selection(start="2024-01-03T10:00", end="2024-01-02T10:00"), "not after"),
        (Selection(start="2023-01-02", end="2023-01-03"), "No value is in use"),
        (Selection(start="yesterday", end="2024-01-03"), "Write it like"),
    ],
)
def test_a_slip_in_the_options_forgets_nothing(tmp_path, selection, message):
    config = stored(tmp_path, LOAD)
    with pytest.raises(InputError, match=message):
        forget(config, selection)
    assert store_of(config).forgotten == []


def test_the_command_lists_what_is_forgotten(tmp_path, capsys):
    path = str(stored(tmp_path, LOAD).path)

    def printed(*words):
        with pytest.raises(SystemExit) as ended:
            main(["forget", path, *words])
        output = capsys.readouterr()
        return ended.value.code, " ".join((output.out + output.err).split())

    assert "(3 stored values)" in printed("--start", SPAN["start"], "--end", SPAN["end"])[1]
    assert printed() == (0, "Forgotten: all load from 2024-01-02 10:00 until 2024-01-02 13:00.")
    assert printed("--series", "grid", "--undo")[0] == 2
    assert printed("--undo")[1].startswith("In use again")
    assert printed()[1].startswith("Nothing is forgotten")


def test_load_in_the_future_is_refused_by_its_row_and_zeros_there_are_blanks(tmp_path):
    hours = pd.date_range(
        pd.Timestamp.now(TOKYO).floor("h") - pd.Timedelta("9h"), periods=30, freq="h"
    )
    values = pd.Series(np.where(np.arange(30) < 9, 50.0 + np.arange(30) % 3, 0), hours, name="MW")
    config = stored(tmp_path, values)
    before = snapshot(store_of(config).folder)

    assert load(config).index.max() <= hours[11]
    values.iloc[20] = 51
    with pytest.raises(InputError, match=r"load\.csv: row 22: .* in the future"):
        stored(tmp_path, values)
    assert snapshot(store_of(config).folder) == before


def test_of_an_export_that_runs_on_into_the_future_only_those_rows_are_refused(tmp_path):
    start = pd.Timestamp.now(TOKYO).floor("h") - pd.Timedelta("24h")
    write_csv(tmp_path / "load.csv", LOAD.set_axis(pd.date_range(start, periods=96, freq="h")))
    config = write_config(tmp_path)

    assert "in the future. Such rows are refused" in " ".join(ingest(config).lines())
    assert len(load(config)) in (26, 27)


def test_a_mistyped_year_is_refused_though_its_file_is_otherwise_sound(tmp_path):
    config = stored(tmp_path, LOAD)
    (tmp_path / "load-fix.csv").write_text(
        "time,load (MW)\n2024-01-02 09:00,1\n2042-01-02 10:00,2\n"
    )

    with pytest.raises(InputError, match=r"load-fix\.csv: row 3: .*2042-01-02 10:00.*future"):
        ingest(config)
