"""Users' own Prefect and MLflow servers: logins, certificates and proxies."""

import os
import subprocess
import sys
import urllib.request

import httpx
import pytest
import trustme
from prefect.settings import temporary_settings

from ridgecast.cli.session import prefect_for
from ridgecast.config import load_config
from ridgecast.flows.runtime import deployments
from ridgecast.flows.runtime.addresses import public_uri
from ridgecast.flows.runtime.orchestration import orchestration
from ridgecast.flows.runtime.proxies import settle_proxies
from ridgecast.flows.tracking.errors import TrackingError
from ridgecast.flows.tracking.runs import Tracker
from ridgecast.ingest.fetching.network import proxy_for
from tests.support.processes import closed_port, start_unconfigured
from tests.support.project import Project
from tests.support.system_proxy import set_system_proxy
from tests.support.web_servers import answering


@pytest.fixture
def environment():
    """The process's variables, which are put back whoever changes them."""
    before = os.environ.copy()
    yield os.environ
    os.environ.clear()
    os.environ.update(before)


@pytest.mark.parametrize(
    ("status", "body", "message"),
    [
        (401, b'{"exception_message": "Unauthorized"}', "refuses the login"),
        (404, b'{"detail": "Not Found"}', "does not answer"),
        (200, b"<html>The UI, and not the API</html>", "does not answer"),
    ],
)
def test_a_prefect_server_that_turns_us_away_gives_one_message(project, cli, status, body, message):
    with answering(status, body) as url:
        with_password = url.replace("//", "//me:secret@")
        with temporary_settings({"api.url": f"{with_password}/api"}):
            done = cli("ingest", project.config)

    assert done.returncode == 1
    (line,) = done.stderr.splitlines()
    assert f"{url}/api {message}" in line
    assert "secret" not in line


@pytest.mark.parametrize(
    ("status", "message"), [(401, "MLFLOW_TRACKING_PASSWORD"), (403, "rights"), (404, "404")]
)
def test_so_does_an_mlflow_server(tmp_path, status, message):
    with answering(status, b"No.") as url, pytest.raises(TrackingError, match=message) as refused:
        Tracker(tmp_path, "test", url.replace("//", "//me:secret@"))
    assert "secret" not in str(refused.value)


@pytest.mark.parametrize(
    "uri",
    [
        "postgresql://me:se?c/r@et@host/runs",
        "postgresql://me@host/runs?password=se@cret",
        "postgresql://host/runs?sslmode=require&password=secret",
    ],
)
def test_an_address_is_shown_without_its_password(uri):
    assert public_uri(uri) == "postgresql://host/runs"


@pytest.fixture
def company_authority(tmp_path, environment):
    """An authority that only the system trusts: in OpenSSL's folder, and not in certifi."""
    if sys.platform != "linux":
        pytest.skip("a test must not add to the certificates of Windows or macOS")
    authority, folder = trustme.CA(), tmp_path / "certificates"
    folder.mkdir()
    authority.cert_pem.write_to_path(folder / "company.pem")
    subprocess.run(["openssl", "rehash", folder], check=True)
    for name in ("SSL_CERT_FILE", "REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE"):
        environment.pop(name, None)
    environment["SSL_CERT_DIR"] = str(folder)
    return authority


def test_a_command_trusts_the_systems_certificates(tmp_path, company_authority):
    with answering(401, authority=company_authority) as url:
        config = Project.create(tmp_path).config
        _, stderr = start_unconfigured("rollback", config, PREFECT_API_URL=url).communicate()
    assert "refuses the login" in stderr


def test_mlflow_trusts_them_too_and_no_others(tmp_path, company_authority):
    for authority, message in [(company_authority, "login"), (trustme.CA(), "certificate verify")]:
        with (
            answering(401, authority=authority) as url,
            pytest.raises(TrackingError, match=message),
        ):
            Tracker(tmp_path, "test", url)


def test_a_scheduled_run_trusts_them_from_its_first_line(company_authority, monkeypatch):
    def start_a_run(*_, **__):
        script = f"import requests; print(requests.get('{url}').status_code)"
        printed.append(subprocess.check_output([sys.executable, "-c", script], text=True))

    printed = []
    monkeypatch.setattr(deployments, "serve", start_a_run)
    with answering(401, authority=company_authority) as url:
        deployments.serve_deployments([])
    assert printed == ["401\n"]


@pytest.fixture
def system_proxy(environment, monkeypatch):
    """A proxy in the system's settings, which Python looks up as on Windows and macOS."""
    variables = urllib.request.getproxies_environment

    def getproxies():
        return variables() or settings

    def exempts(host):
        return host.partition(":")[0].endswith((".intranet.test", ".open-meteo.com"))

    def proxy_bypass(host):
        return urllib.request.proxy_bypass_environment(host) if variables() else exempts(host)

    monkeypatch.setattr(urllib.request, "getproxies", getproxies)
    monkeypatch.setattr(urllib.request, "proxy_bypass", proxy_bypass)
    monkeypatch.setattr("httpx._utils.getproxies", getproxies)
    with answering(200, b"by proxy") as url:
        settings = {"http": url, "https": url}
        set_system_proxy(monkeypatch, settings, exempts)
        yield url


@pytest.mark.parametrize("own", [{}, {"NO_PROXY": "printer.test"}])
def test_the_systems_proxy_serves_all_but_loopback(tmp_path, prefect_server, system_proxy, own):
    os.environ.update(own)
    with orchestration(tmp_path):
        assert httpx.get(f"http://127.0.0.2:{closed_port()}").text == "by proxy"
        assert httpx.get(f"{prefect_server}/health").text == "true"
        assert all(map(urllib.request.proxy_bypass, own.values()))


def test_the_systems_exceptions_hold_for_the_configs_servers(project, system_proxy):
    servers = [
        "tracking.uri=https://mlflow.intranet.test:5000",
        "fetch.open_meteo={latitude=0, longitude=0, base_url='http://weather.intranet.test'}",
        "fetch.tepco.base_url=http://mirror.test",
    ]
    with prefect_for(load_config(project.config, servers)):  # calls none of them
        assert urllib.request.proxy_bypass("mlflow.intranet.test")
        assert proxy_for("http://weather.intranet.test") is None
        assert proxy_for("http://mirror.test") == system_proxy
        assert proxy_for("https://archive-api.open-meteo.com") is None  # which no config names


def test_a_user_who_wants_no_proxy_gets_none(system_proxy):
    os.environ["no_proxy"] = "*"
    settle_proxies()
    assert urllib.request.getproxies() == {"no": "*"}
