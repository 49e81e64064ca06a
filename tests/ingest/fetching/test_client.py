import logging
import traceback
from contextlib import closing
from datetime import timedelta

import pandas as pd
import pytest

from ridgecast.ingest.fetching.client import Client, Manners
from ridgecast.ingest.fetching.errors import DownloadError
from ridgecast.ingest.fetching.keys import ApiKey
from tests.support.providers import (
    cut_off,
    echo_request,
    refused,
    rewritten,
    serving,
    status,
    trickle,
    web_page,
)

MANNERS = Manners(ApiKey("s3cret/key+1", "apikey", "fetch.open_meteo.api_key_env"))


@pytest.fixture(scope="module")
def providers():
    with serving(pd.Timestamp("2025-03-10 10:00+09:00"), days=1) as server:
        yield server


def get(providers, *faults, seconds=60):
    providers.faults = {"juyo": list(faults)}
    with closing(Client(timedelta(seconds=seconds), MANNERS)) as client:
        return client.get(f"{providers.url}/juyo-d1-j.csv", {})


@pytest.mark.parametrize(
    ("fault", "message", "transient"),
    [
        (status(404), "HTTP 404", False),
        (status(403), "HTTP 403", False),
        (echo_request, r"HTTP 400 .*apikey=\*\*\*", False),
        (status(429), "HTTP 429", True),
        (status(503), "HTTP 503", True),
        (web_page, "a web page", True),
        (cut_off, "connection failed", True),
        (rewritten(lambda body: bytes(51 * 2**20)), "larger than 50 MiB", False),
    ],
)
def test_a_failure_says_why_and_whether_to_retry_but_not_the_key(
    providers, caplog, fault, message, transient
):
    caplog.set_level(logging.DEBUG)
    with pytest.raises(DownloadError, match=message) as caught:
        get(providers, fault)
    assert caught.value.transient == transient
    assert caught.value.__context__ is None
    assert "s3cret" in providers.requests[-1]
    assert "apikey=***" in caplog.text
    assert "s3cret" not in caplog.text + "".join(traceback.format_exception(caught.value))


def test_the_timeout_holds_for_the_whole_download(providers):
    with pytest.raises(DownloadError, match=r"no whole answer within 0\.3 s"):
        get(providers, trickle, seconds=0.3)


@pytest.mark.parametrize(
    ("fault", "pause"),
    [
        (refused(429, "Minutely API request limit exceeded."), 60),
        (refused(429, "Hourly API request limit exceeded."), None),
        (refused(429, "Daily API request limit exceeded."), None),
        (status(429), 60),
        (status(429, Retry_After=7), 7),
        (status(429, Retry_After=3600), None),
        (status(503, Retry_After=7), 7),
        (status(503), 0),
    ],
)
def test_a_limit_gets_the_pause_that_outlasts_it_or_no_retry(providers, fault, pause):
    with pytest.raises(DownloadError) as caught:
        get(providers, fault)
    assert (caught.value.pause if caught.value.transient else None) == pause


def test_a_moved_file_is_followed(providers):
    assert b"UPDATE" in get(providers, status(301, Location="/juyo-d1-j.csv?moved"))
