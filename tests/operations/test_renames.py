"""What the config and the weather's columns say of a series' earlier name."""

from datetime import date

import pandas as pd
import pytest

from ridgecast.config import load_config
from ridgecast.operations.dataset import load_dataset
from ridgecast.operations.files.output_files import write_table
from ridgecast.operations.sources import ingest
from ridgecast.operations.totals import active_series, membership_notes, with_current_membership
from tests.support.project import Project, at, synthetic

NORTH, SOUTH = (synthetic(seed)["load"]["2024-05-01":] for seed in range(2))
AIR = synthetic()["temperature"]["2024-05-01":]


@pytest.mark.parametrize("section", ["temperature", "temperature_forecast"])
@pytest.mark.parametrize("later_name", ["south roof", "harbour roof"])
def test_a_station_named_for_an_earlier_name_stays_with_the_series(tmp_path, section, later_name):
    loads = {"north": NORTH, "south": SOUTH[:"2024-05-31"], "harbour": SOUTH["2024-06-01":]}
    project = Project.create(tmp_path, loads)
    stations = [AIR - 5, AIR[:"2024-05-31"], AIR["2024-06-01":]]
    rows = pd.concat(stations, keys=["north", "south roof", later_name], names=["station"])
    write_table(rows.reset_index(), tmp_path / "air.parquet")
    source = f'{section}={{files=["air.parquet"], series_column="station"}}'
    config = load_config(project.config, [source, "series.harbour.formerly=south"])
    ingest(config)

    found = getattr(load_dataset(config).histories["harbour"], section)

    if section == "temperature_forecast":
        found = found.pivot(index="time", columns="station", values="value")
    assert list(found) == ["roof"]
    assert list(found["roof"]) == pytest.approx(list(AIR))


@pytest.mark.parametrize(("last_day", "counts"), [("2024-07-31", False), ("2024-05-31", True)])
def test_the_last_day_of_an_earlier_name_applies_unless_the_load_goes_on(
    tmp_path, last_day, counts
):
    project = Project.create(tmp_path, {"north": NORTH, "south": SOUTH[:"2024-05-31"]})
    span = f"membership.south={{first_day=2024-05-10, last_day={last_day}}}"
    config = load_config(project.config, [span])
    ingest(config)
    project.write_load(pd.concat({"north": NORTH, "harbour": SOUTH}, names=["series"]))
    ingest(config)

    assert with_current_membership(config).membership["harbour"].first_day == date(2024, 5, 10)
    assert ("harbour" in active_series(config, at("2024-08-01 10:00"))) == counts
    [note] = membership_notes(config)
    assert "'south', which is now called 'harbour'" in note
    assert ("still counts" in note) == counts
