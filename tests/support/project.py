"""A user's folder: a few months of synthetic data and a config."""

from functools import cache

import pandas as pd

from ridgecast.config import load_config
from ridgecast.flows.tracking.runs import Tracker
from ridgecast.ingest.synthetic import generate
from ridgecast.operations.files.output_files import write_table

CONFIG = """\
name = "town"
timezone = "Asia/Tokyo"
holidays = "JP"
load.files = ["load.parquet"]
temperature.files = ["temperature.parquet"]
"""
# Issue times a week apart, all with enough history before them and weather after them.
WEEK_1, WEEK_2, WEEK_3 = "2024-06-04T10:00", "2024-06-11T10:00", "2024-06-18T10:00"


@cache
def synthetic(seed=0):
    return generate("2024-03-01", "2024-06-30", seed=seed).rename_axis("time")


def at(time):
    return pd.Timestamp(time, tz="Asia/Tokyo")


class Project:
    def __init__(self, folder):
        self.folder = folder
        self.config = folder / "config.toml"
        self.workspace = folder / "workspace"
        self.out = folder / "out.parquet"

    @classmethod
    def create(cls, folder, loads=None, data=None):
        """One series; or several, if `loads` maps their names to their load."""
        project = cls(folder)
        data = synthetic() if data is None else data.rename_axis("time")
        write_table(data["temperature"].reset_index(), folder / "temperature.parquet")
        project.config.write_text(CONFIG + ('load.series_column = "series"\n' if loads else ""))
        project.write_load(pd.concat(loads, names=["series"]) if loads else data["load"])
        return project

    def write_load(self, load):
        write_table(load.rename("load").reset_index(), self.folder / "load.parquet")

    def table(self):
        return pd.read_parquet(self.out)

    def archive(self):
        return pd.concat(map(pd.read_parquet, sorted(self.workspace.glob("forecasts/*/*.parquet"))))

    def tracker(self):
        return Tracker.of(load_config(self.config))

    def champion(self, name="town"):
        return int(self.tracker().client.get_model_version_by_alias(name, "champion").version)

    def decisions(self, name="town"):
        """The decision on each version, oldest first."""
        versions = self.tracker().client.search_model_versions(f"name = '{name}'")
        ordered = sorted(versions, key=lambda each: int(each.version))
        return [each.tags.get("decision") for each in ordered]

    def model_file(self):
        (path,) = self.workspace.glob("artifacts/**/forecaster.npz")
        return path
