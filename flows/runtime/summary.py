"""A run's summary as a Prefect artifact."""

import re
from collections.abc import Sequence

import pandas as pd
from prefect.artifacts import create_markdown_artifact

_MOST_ROWS = 200


def publish(key: str, title: str, lines: Sequence[str], table: pd.DataFrame | None = None) -> None:
    """Attach lines and a table to the running flow. All of it stays text in Prefect's UI."""
    blocks = [f"## {_escape(title)}", *map(_escape, lines[:_MOST_ROWS])]
    if table is not None:
        header, *rows = (
            f"| {' | '.join(map(_escape, row))} |"
            for row in [table.columns, *table.head(_MOST_ROWS).to_numpy()]
        )
        blocks.append("\n".join([header, "|" + " --- |" * len(table.columns), *rows]))
    create_markdown_artifact("\n\n".join(blocks), key=key, description=_escape(title))


def _escape(cell: object) -> str:
    text = f"{cell:,.6g}" if isinstance(cell, float) else str(cell)
    return re.sub(r"([\\`*_\[\]<>|#&~])", r"\\\1", " ".join(text.split()))
