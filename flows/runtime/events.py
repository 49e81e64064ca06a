"""The Prefect events to which users attach their notifications."""

import pandas as pd
from prefect.events import emit_event

from ridgecast.config import Config
from ridgecast.operations.files.output_files import safe_name


def emit_alarm(
    event: str, config: Config, series: str, origin: pd.Timestamp, **facts: object
) -> None:
    resource = {"prefect.resource.id": f"ridgecast.{safe_name(config.name)}.{safe_name(series)}"}
    emit_event(event, resource, payload={"series": series, "origin": origin.isoformat(), **facts})
