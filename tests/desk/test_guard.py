"""Who may ask the desk, and what it says to a bad request or on an empty workspace."""

import socket
import subprocess
import sys

import httpx
import pytest

from ridgecast.config import load_config
from ridgecast.desk.guard import MOST_BODY_BYTES, TOKEN_VARIABLE
from ridgecast.desk.server import running_desk

TOKEN = "a-token-for-these-tests"
ADJUSTMENT = {"series": "a", "start": "2025-01-01", "end": "2025-01-01", "scale": 2, "why": "x"}


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    path = tmp_path_factory.mktemp("empty") / "config.toml"
    path.write_text('name = "empty"\ntimezone = "UTC"\n[load]\nfiles = ["load.csv"]\n')
    return load_config(path)


@pytest.fixture(scope="module")
def desk(config):
    with running_desk(config, port=0) as url, httpx.Client(base_url=url) as client:
        yield client


def test_an_empty_workspace_has_empty_lists_and_says_what_to_do(desk):
    for route in ("series", "scores?days=3", "adjustments", "origins"):
        assert desk.get(f"/api/{route}").json() == []
    assert desk.get("/api/health").json()["state"] == "empty"
    assert "ridgecast run" in desk.get("/api/status").json()["command"]
    assert desk.get("/api/forecast?series=a").status_code == 404


@pytest.mark.parametrize("host", ["example.test", "127.0.0.1.example.test", "a@localhost", "[", ""])
def test_a_foreign_host_is_refused(desk, host):
    reply = desk.get("/api/health", headers={"Host": host})
    assert (reply.status_code, "Host" in reply.json()["detail"]) == (400, True)


@pytest.mark.parametrize("host", ["localhost:8600", "[::1]:8600", "127.0.0.1"])
def test_each_name_of_loopback_will_do(desk, host):
    assert desk.get("/api/health", headers={"Host": host}).status_code == 200


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "http://example.test"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "same-site"},
    ],
)
def test_another_origin_may_not_write(desk, headers):
    assert desk.post("/api/adjustments", json=ADJUSTMENT, headers=headers).status_code == 403


@pytest.mark.parametrize(
    ("request_", "status", "cause"),
    [
        ({"content": b" " * (MOST_BODY_BYTES + 1)}, 413, "too large"),
        ({"content": iter([b" " * MOST_BODY_BYTES] * 2)}, 413, "too large"),
        ({"data": ADJUSTMENT}, 415, "JSON"),
        ({"content": b"{", "headers": {"Content-Type": "application/json"}}, 422, "not valid JSON"),
        ({"json": []}, 422, "body"),
        ({"json": ADJUSTMENT | {"scale": True}}, 422, "scale"),
        ({"json": ADJUSTMENT | {"sclae": 2}}, 422, "sclae"),
        ({"json": ADJUSTMENT | {"add": 2}}, 422, "exactly one"),
        ({"json": ADJUSTMENT | {"why": " "}}, 422, "reason"),
        ({"json": ADJUSTMENT | {"start": "noon"}}, 422, "noon"),
    ],
)
def test_a_bad_body_is_refused_with_its_cause(desk, request_, status, cause):
    reply = desk.post("/api/adjustments", **request_)
    assert (reply.status_code, cause in reply.json()["detail"]) == (status, True), reply.text


@pytest.mark.parametrize(
    ("address", "status", "cause"),
    [
        ("forecast", 422, "series"),
        ("forecast?series=a&orgin=2025-01-01", 422, "Did you mean 'origin'"),
        ("forecast?series=a&series=b", 422, "more than once"),
        ("forecast?series=a&format=xml", 422, "format"),
        ("scores?days=0", 422, "days"),
        ("scores?days=" + "9" * 30, 422, "days"),
        ("forecast?series=" + "a" * 5000, 414, "4,000"),
        ("nothing", 404, "/api/nothing"),
    ],
)
def test_a_bad_address_is_refused_with_its_cause(desk, address, status, cause):
    reply = desk.get(f"/api/{address}")
    assert (reply.status_code, cause in reply.json()["detail"]) == (status, True), reply.text


def test_the_description_has_the_routes_and_their_fields(desk):
    description = desk.get("/api/openapi.json").json()
    routes = {f"/api/{name}" for name in ("series", "forecast", "scores", "adjustments", "health")}
    assert routes <= description["paths"].keys()
    assert "variance" in description["components"]["schemas"]["ForecastRow"]["properties"]


def test_with_a_token_each_request_needs_it(config, monkeypatch):
    monkeypatch.setenv(TOKEN_VARIABLE, TOKEN)
    with running_desk(config, port=0) as url, httpx.Client(base_url=url) as client:
        for headers in ({}, {"Authorization": "Bearer wrong"}, {"Authorization": "Basic ?a"}):
            for path in ("/", "/api/series"):
                assert client.get(path, headers=headers).status_code == 401
        bearer = {"Authorization": f"Bearer {TOKEN}"}
        assert client.get("/api/series", headers=bearer | {"Host": "a.test"}).status_code == 200
        assert client.get("/api/series", auth=("anyone", TOKEN)).status_code == 200
        foreign = bearer | {"Origin": "http://example.test"}
        assert client.post("/api/adjustments", json=ADJUSTMENT, headers=foreign).status_code == 403


def test_the_command_refuses_a_public_address_without_a_long_token(config, cli, monkeypatch):
    for token in ("", "short"):
        monkeypatch.setenv(TOKEN_VARIABLE, token)
        result = cli("desk", config.path, "--host", "0.0.0.0")
        assert (result.returncode, TOKEN_VARIABLE in result.stderr) == (2, True)


def test_the_command_refuses_a_port_that_is_in_use(config, cli):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        result = cli("desk", config.path, "--port", str(taken.getsockname()[1]))
    assert (result.returncode, "another --port" in result.stderr) == (2, True)


def test_the_command_serves_without_prefect_or_mlflow_and_stops_quietly(config):
    program = (
        "import sys; sys.modules.update(prefect=None, mlflow=None, sklearn=None);"
        "from ridgecast.cli import main; main()"
    )
    command = [sys.executable, "-c", program, "desk", config.path, "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        try:
            url = process.stdout.readline().decode().split()[-1]
            assert httpx.get(url, timeout=60).status_code == 200
        finally:
            process.terminate()
        assert (process.communicate()[1], process.returncode) == (b"", 0)
