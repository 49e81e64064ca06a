"""What the docs show: measured tables in their places in a page, and the picture of the desk.

    python -m benchmarks.pages [CONFIG]

remakes that picture, from a new `ridgecast demo --desk` unless it is given a config.
"""

import re
import sys
from collections.abc import Mapping
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
OUTPUT = ROOT / "benchmarks" / "output"


def markdown(table: pd.DataFrame) -> str:
    """The index is written as the first columns."""
    table = table.reset_index()
    rows = [table.columns, ["---"] * table.shape[1], *table.to_numpy(dtype=object)]
    return "\n".join("| " + " | ".join(map(str, row)) + " |" for row in rows)


def write_page(file_name: str, tables: Mapping[str, pd.DataFrame]) -> None:
    """Put each table between its `<!-- name -->` and `<!-- /name -->` lines."""
    path = DOCS / file_name
    page = path.read_text(encoding="utf-8")
    for name, table in tables.items():
        place = re.search(rf"<!-- {name} -->\n(.*?)<!-- /{name} -->", page, re.DOTALL)
        if not place:
            raise LookupError(f"{path} has no place for the table {name!r}.")
        page = f"{page[: place.start(1)]}\n{markdown(table)}\n\n{page[place.end(1) :]}"
    path.write_text(page, encoding="utf-8")


def photograph_desk(config_path: str | None = None) -> None:
    """Save the top of the morning view as docs/images/desk.png."""
    # The other benchmarks import this file, and need none of these.
    from PIL import Image

    from ridgecast.config import load_config
    from ridgecast.demo.desk import build_desk_demo
    from ridgecast.desk.server import running_desk
    from tests.support.browser import chromium

    with TemporaryDirectory() as folder:
        now = pd.Timestamp.now("UTC")
        config = load_config(config_path) if config_path else build_desk_demo(Path(folder), now)
        with running_desk(config, port=0) as url, chromium() as browser:
            page = browser.new_page(
                viewport={"width": 1280, "height": 1400}, device_scale_factor=1.5
            )
            page.goto(url)
            page.locator("#scoring").wait_for(state="detached")
            height = page.locator("#all").evaluate("table => table.offsetTop - 4")
            top = page.screenshot(clip={"x": 0, "y": 0, "width": 1280, "height": height})
    picture = Image.open(BytesIO(top)).convert("RGB")
    # A palette keeps the file small.
    picture.quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(
        DOCS / "images" / "desk.png", optimize=True
    )


if __name__ == "__main__":
    photograph_desk(*sys.argv[1:])
