import ssl
import sys
from contextlib import closing
from datetime import timedelta
from types import SimpleNamespace

import pandas as pd
import pytest
import trustme

from ridgecast.ingest.fetching.client import Client
from ridgecast.ingest.fetching.errors import DownloadError
from ridgecast.ingest.fetching.network import proxy_for, trusted_certificates
from tests.support.processes import closed_port
from tests.support.providers import serving
from tests.support.system_proxy import set_system_proxy

NOW = pd.Timestamp("2025-03-10 10:00+09:00")


@pytest.fixture(scope="module")
def authority():
    return trustme.CA()


@pytest.fixture(scope="module")
def secure(authority):
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert("127.0.0.1").configure_cert(tls)
    with serving(NOW, days=1, tls=tls) as server:
        yield server


@pytest.fixture(autouse=True)
def no_certificates_named(monkeypatch):
    for name in ("SSL_CERT_FILE", "SSL_CERT_DIR"):
        monkeypatch.delenv(name, raising=False)
    trusted_certificates.cache_clear()


def get(server):
    with closing(Client(timedelta(seconds=60))) as client:
        return client.get(f"{server.url}/juyo-d1-j.csv", {})


def test_an_unknown_authority_is_refused_with_a_remedy(secure):
    with pytest.raises(DownloadError, match=r"not trusted.*SSL_CERT_FILE") as caught:
        get(secure)
    assert not caught.value.transient


@pytest.mark.skipif(sys.platform != "linux", reason="only there is the system's store a file")
def test_an_authority_in_the_systems_store_is_trusted(secure, authority, tmp_path, monkeypatch):
    authority.cert_pem.write_to_path(tmp_path / "store.pem")
    monkeypatch.setattr(
        ssl, "get_default_verify_paths", lambda: ssl.DefaultVerifyPaths(*[None] * 6)
    )
    monkeypatch.setattr("truststore._openssl._CA_FILE_CANDIDATES", [str(tmp_path / "store.pem")])
    assert b"UPDATE" in get(secure)


def test_an_authority_in_ssl_cert_file_is_trusted(secure, authority, tmp_path, monkeypatch):
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "ours.pem"))
    with pytest.raises(DownloadError, match=r"SSL_CERT_FILE names .*ours\.pem"):
        get(secure)
    authority.cert_pem.write_to_path(tmp_path / "ours.pem")
    assert b"UPDATE" in get(secure)


def test_an_authority_in_ssl_cert_dir_is_trusted(secure, authority, tmp_path, monkeypatch):
    authority.cert_pem.write_to_path(tmp_path / "ours.pem")
    monkeypatch.setenv("SSL_CERT_DIR", str(tmp_path))
    assert b"UPDATE" in get(secure)


def test_the_systems_proxy_is_used_but_not_for_loopback(monkeypatch):
    elsewhere = SimpleNamespace(url=f"http://127.0.0.2:{closed_port()}")
    with serving(NOW, days=1) as server, serving(NOW, days=1) as proxy:
        set_system_proxy(monkeypatch, {"http": proxy.url}, lambda host: False)
        assert b"UPDATE" in get(server)
        assert b"UPDATE" in get(elsewhere)
    assert proxy.requests == [f"{elsewhere.url}/juyo-d1-j.csv"]


@pytest.mark.parametrize(
    ("variables", "expected"),
    [
        ({}, [None, "http://system.test"]),
        ({"no_proxy": "printer.test"}, [None, "http://system.test"]),
        ({"no_proxy": "outer.test"}, [None, None]),
        ({"http_proxy": "http://system.test"}, [None, "http://system.test"]),
        ({"http_proxy": "own.test"}, ["http://own.test"] * 2),
    ],
)
def test_the_systems_exceptions_hold_for_its_own_proxy(monkeypatch, variables, expected):
    set_system_proxy(monkeypatch, {"http": "http://system.test"}, lambda host: host == "inner.test")
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    assert [proxy_for(f"http://{host}.test/") for host in ("inner", "outer")] == expected


def test_a_proxy_that_cannot_be_used_is_named_without_its_password(monkeypatch):
    monkeypatch.setenv("https_proxy", "socks4://me:s3cret@127.0.0.1:1")
    monkeypatch.setenv("no_proxy", "")
    with pytest.raises(DownloadError, match="proxy cannot be used") as caught:
        get(SimpleNamespace(url=f"https://127.0.0.2:{closed_port()}"))
    assert "s3cret" not in str(caught.value)
