"""The `monitor` flow: scores of the forecasts issued lately, drift and lasting fallbacks."""

from contextlib import suppress
from dataclasses import asdict, dataclass, field
from typing import NamedTuple

import pandas as pd
from prefect import flow

from ridgecast.config import Config
from ridgecast.flows.runtime.events import emit_alarm
from ridgecast.flows.runtime.visits import Visits
from ridgecast.flows.tracking.errors import TrackingError
from ridgecast.flows.tracking.runs import Tracker
from ridgecast.operations.fallback_alarm import Streak, find_streaks, streak_warnings
from ridgecast.operations.track_record import TrackRecord

# The Prefect event for a series or a total whose forecasts have drifted.
DRIFT_EVENT = "ridgecast.drift.detected"
# The Prefect event for one whose forecasts fall back day after day.
FALLBACK_EVENT = "ridgecast.fallback.repeated"


@dataclass(frozen=True)
class MonitorReport:
    """`scores` are of all series together, and `totals` has each total's own.

    `drifting` are the series that have drifted, or are parts of a total that has.
    """

    scores: dict[str, float] = field(default_factory=dict)
    drifting: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    totals: dict[str, dict[str, float]] = field(default_factory=dict)


def plan_scoring(visits: Visits) -> None:
    """Have the archive's last days scored, for every series that they hold."""
    record = visits.record = TrackRecord(visits.config, visits.origin)
    for series, past in record.by_series().items():
        visits.plan(series, to_score=past)


class Review(NamedTuple):
    """`signs` has the signs of drift of each series and total that has any load to score."""

    record: TrackRecord
    signs: dict[str, list[str]]
    streaks: dict[str, Streak]
    warnings: list[str]


def review(visits: Visits) -> Review:
    """Find drift and lasting fallbacks, and leave them with the visits. This needs no Prefect."""
    config, record = visits.config, visits.record
    assert record
    visits.record = None  # with thousands of series it is large, and nothing else needs it
    signs = record.enter(visits.scored())
    streaks = find_streaks(record.table, record.totals, config)
    visits.drift = {series: own for series, own in signs.items() if own}
    visits.streaks = {name: streak_warnings({name: each})[0] for name, each in streaks.items()}
    visits.alarms = [
        f"Drift in {series}: over the last {config.drift.days} days {' and '.join(own)}."
        for series, own in visits.drift.items()
    ] + streak_warnings(streaks)
    return Review(record, signs, streaks, [*record.passed_over, *visits.alarms])


@flow(name="monitor", validate_parameters=False)
def monitor_flow(visits: Visits) -> MonitorReport:
    """Sum up the series' scores, score the totals, and raise the alarms.

    Nothing that goes wrong here may cost the next forecast.
    """
    config, origin = visits.config, visits.origin
    record, signs, streaks, warnings = review(visits)
    drift = visits.drift
    for series, own in drift.items():
        emit_alarm(DRIFT_EVENT, config, series, origin, signs=" and ".join(own))
    for series, streak in streaks.items():
        emit_alarm(FALLBACK_EVENT, config, series, origin, **asdict(streak))
    if not (signs or streaks):
        return MonitorReport(warnings=warnings)

    totals = record.totals
    scores = record.scores([series for series in signs if series not in totals])
    alarms = {"series_drifting": len(drift), "series_falling_back": len(streaks)}
    _log(config, origin, scores | alarms, record, list(signs))
    # A total has no model, so its drift falls to its parts.
    drifting = [name for series in drift for name in totals.get(series, [series])]
    of_totals = {total: record.scores([total]) for total in signs if total in totals}
    return MonitorReport(scores, list(dict.fromkeys(drifting)), warnings, of_totals)


def _log(
    config: Config,
    origin: pd.Timestamp,
    metrics: dict[str, float],
    record: TrackRecord,
    scored: list[str],
) -> None:
    with (
        suppress(TrackingError),  # the forecast reports it, and tomorrow covers these days again
        Tracker.of(config).run("monitor", f"monitor {origin:%Y-%m-%d %H:%M}") as run,
    ):
        run.log_metrics(metrics)
        if metrics.get("count"):
            run.log_parquet("scored.parquet", record.scored_rows(scored))
