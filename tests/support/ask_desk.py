"""Start an installation's desk, and ask it for its pages, their files and a forecast.

Usage: python ask_desk.py RIDGECAST CONFIG. It needs only the standard library.
"""

import html
import json
import re
import subprocess
import sys
from urllib.parse import urlencode, urljoin
from urllib.request import ProxyHandler, build_opener


def get(url):
    with build_opener(ProxyHandler({})).open(url, timeout=300) as reply:
        return reply.read().decode(errors="replace")


def links(url, page):
    if "/static/" in url:
        return set()
    found = re.findall(r' (?:href|src|data-library)="([^"#]+)', page)
    return {urljoin(url, html.unescape(each)) for each in found}


def ask(desk):
    series = json.loads(get(f"{desk}api/series"))[0]["series"]
    forecast = json.loads(get(f"{desk}api/forecast?{urlencode({'series': series})}"))
    assert len(forecast["rows"]) >= 24, forecast

    answers = {desk: get(desk)}
    for _ in range(2):  # the morning page's links, and then theirs
        found = {each for url, page in answers.items() for each in links(url, page)}
        answers |= {url: get(url) for url in found - answers.keys() if url.startswith(desk)}
    assert series in answers[desk]
    assert any(".css" in url for url in answers), list(answers)
    assert any("plotly" in url and len(text) > 500_000 for url, text in answers.items())


def main(ridgecast, config):
    command = [ridgecast, "desk", config, "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, encoding="utf-8") as server:
        try:
            announced = server.stdout.readline()
            assert announced.startswith("Desk: "), announced
            ask(f"{announced.split()[1]}/")
        finally:
            server.terminate()


if __name__ == "__main__":
    main(*sys.argv[1:])
