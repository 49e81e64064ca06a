import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import httpx
import mlflow
import pandas as pd
import psutil
import pytest

from ridgecast import Forecaster, History, Settings
from ridgecast.flows.tracking.pyfunc import save_pyfunc
from ridgecast.operations.files.model_input import as_history, input_columns
from ridgecast.operations.files.output_files import iso_times
from tests.support import histories
from tests.support.processes import closed_port, wait_for
from tests.support.project import WEEK_2, at, synthetic

CHAMPION = "models:/town@champion"


@pytest.fixture
def rows():
    """The days since the champion's training: load up to the origin, temperature beyond."""
    table = synthetic()["2024-06-04":"2024-06-13"].reset_index()
    load = table["load"].where(table["time"] < at(WEEK_2))
    return table.assign(time=iso_times(table["time"]), load=load)


@pytest.fixture
def expected(trained, monkeypatch):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", trained.tracker().uri)
    history = History(synthetic()["load"], synthetic()["temperature"])
    return Forecaster.load(trained.model_file()).forecast(history, WEEK_2).table


def test_the_champion_loads_as_a_pyfunc(rows, expected):
    model = mlflow.pyfunc.load_model(CHAMPION)
    table = model.predict(rows)

    assert table["time"].iloc[0] == "2024-06-12T00:00:00+09:00"
    assert table["q0.95"].to_numpy() == pytest.approx(expected["q0.95"])
    earlier = model.predict(rows, {"as_of": "2024-06-09T10:00"})
    assert earlier["time"].iloc[0] == "2024-06-10T00:00:00+09:00"
    with pytest.raises(mlflow.MlflowException, match="needs its offset"):
        model.predict(rows.assign(time=rows["time"].str[:19]))


def test_the_champion_is_served_over_http(rows, expected, monkeypatch):
    def ready():
        assert server.poll() is None
        with suppress(httpx.TransportError):
            return client.get("/ping").is_success

    port = closed_port()
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=":")
    command = ["mlflow", "models", "serve", "-m", CHAMPION, "-p", str(port), "--env-manager=local"]
    with (
        httpx.Client(base_url=f"http://127.0.0.1:{port}") as client,
        psutil.Popen(command, stderr=subprocess.DEVNULL) as server,
    ):
        try:
            wait_for(ready)
            body = f'{{"dataframe_records": {rows.to_json(orient="records")}}}'
            headers = {"Content-Type": "application/json"}
            reply = client.post("/invocations", content=body, headers=headers, timeout=120)
        finally:
            for process in [*server.children(recursive=True), server]:
                process.kill()

    table = pd.DataFrame(reply.json()["predictions"])
    assert table["mean"].to_numpy() == pytest.approx(expected["mean"])


def test_the_signature_names_a_quantile_as_the_table_does(tmp_path):
    settings = Settings(timezone="Asia/Tokyo", forecast={"quantiles": [1 / 3, 2 / 3]})
    history = History(synthetic()["load"])
    model = Forecaster(settings).fit(history, WEEK_2)
    model.save(tmp_path / "model.npz")
    save_pyfunc(tmp_path / "model.npz", ["load"], settings, tmp_path / "pyfunc")

    promised = mlflow.models.Model.load(tmp_path / "pyfunc").get_output_schema().input_names()
    assert promised == list(model.forecast(history, WEEK_2).table)


def test_a_model_takes_nothing_from_the_folder_that_the_command_ran_in(trained):
    files = {path.name for path in trained.model_file().parents[1].iterdir()}
    assert files == {"MLmodel", "conda.yaml", "data", "python_env.yaml", "requirements.txt"}


def test_stations_forecasts_and_inputs_each_have_their_columns():
    load, celsius = synthetic()["load"], synthetic()["temperature"]
    trained_on = History(
        load, pd.DataFrame({"north": celsius, "south": celsius}), celsius, load.to_frame("solar")
    )
    columns = input_columns(trained_on)
    assert columns == [
        "load",
        "temperature:north",
        "temperature:south",
        "temperature_forecast",
        "input:solar",
    ]
    values = {"time": "2024-07-01T00:00Z"} | {name: float(n) for n, name in enumerate(columns)}
    history = as_history(pd.DataFrame([values]), trained_on)
    assert history.temperature.iloc[0].to_dict() == {"north": 1, "south": 2}
    assert history.temperature_forecast["value"].tolist() == [3]
    assert history.inputs["solar"].tolist() == [4]


def test_the_table_takes_each_weather_variable_and_its_forecasts():
    frame = histories.sunny()
    frame["irradiance_forecast"] = 0.9 * frame["irradiance"]
    columns = ["load", "temperature", "irradiance", "irradiance_forecast", "wind_speed"]
    trained_on = History(**frame[columns])
    assert input_columns(trained_on) == columns
    table = frame.reset_index()
    history = as_history(table.assign(time=iso_times(table["time"])), trained_on)
    assert history.humidity is None
    for part in columns[1:]:
        assert getattr(history, part).iloc[:, -1].tolist() == frame[part].tolist()
