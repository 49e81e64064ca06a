"""Whether today's run is in, and sound."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal

import pandas as pd

from ridgecast.desk.snapshot import AdjustedIssue, Snapshot
from ridgecast.evaluation.report import formats
from ridgecast.models.forecasts.fallbacks import Fallback, causes_in
from ridgecast.operations.archive.files import STAMP
from ridgecast.operations.workspace import Workspace
from ridgecast.origins import DailyOrigins
from ridgecast.phrases import listed
from ridgecast.shell import quoted

State = Literal["empty", "failed", "late", "due", "warning", "sound"]
# How long a run may take, once it has stopped waiting for the load, before it counts as late.
_RUNNING_TIME = pd.Timedelta(minutes=30)


@dataclass(frozen=True)
class Status:
    """The state of the latest run.

    Attributes
    ----------
    state
        "empty" before any forecast; "failed" if the last run made none; "late" if an issue time
        has long passed without one, and "due" if it has only just; "warning" if the forecast is in
        but not sound; and else "sound".
    headline, problems
        That in a sentence, and what is not sound in the latest forecast.
    advice, command
        What to do about it, if anything, and the command for that.
    origin, issued
        The latest forecast's origin, and when it was made.
    notices
        What its run warned of, beside the notes of single series.
    """

    state: State
    headline: str
    problems: list[str] = field(default_factory=list)
    advice: str = ""
    command: str = ""
    origin: datetime | None = None
    issued: datetime | None = None
    notices: list[str] = field(default_factory=list)


def status(snapshot: Snapshot, now: pd.Timestamp | None = None) -> Status:
    config, issue, failure = snapshot.config, snapshot.latest, snapshot.archive.failure()
    now, run = now or pd.Timestamp.now("UTC"), f"ridgecast run {quoted(config.path)}"
    failed = [f"{formats.moment(failure.time)}: {failure.message}"] if failure else []
    if issue is None:
        advice = (
            "Make the first one with this command, and it appears here. If your load ends in the "
            "past, add --as-of latest."
        )
        problems = [*failed, *snapshot.archive.damaged]
        return Status("empty", "There is no forecast yet.", problems, advice, run)

    origin, problems = issue.own.origin, _problems(snapshot, issue)
    due, shown = DailyOrigins.of(config).last_by(now), formats.moment(origin)
    facts = {"origin": origin, "issued": issue.own.issued, "notices": issue.own.notices}
    if origin > now:
        problems.insert(0, _on_future(snapshot, origin))
    if failure:
        headline = f"The last run failed. This is the forecast of {shown}."
        advice = "Mend what the message names, and run it again."
        return Status("failed", headline, [*failed, *problems], advice, run, **facts)
    last_run = max(origin, snapshot.archive.idle_origin() or origin)
    late_from = config.schedule.wait_for_load + _RUNNING_TIME
    if last_run < DailyOrigins.of(config).last_by(now - late_from):
        headline = f"The forecast of {formats.moment(due)} is not in. This is that of {shown}."
        advice = "Check that new load arrives and that `ridgecast serve` is running, or run this."
        return Status("late", headline, problems, advice, run, **facts)
    if last_run < due:
        headline = f"The forecast of {formats.clock(due)} is due. This is that of {shown}."
        return Status("due", headline, problems, **facts)
    if origin < last_run:
        headline = (
            f"The run of {formats.moment(last_run)} had nothing to forecast, as the load is not "
            f"logged then. This is the forecast of {shown}."
        )
        return Status("warning" if problems else "sound", headline, problems, **facts)
    if problems:
        return Status(
            "warning", f"The forecast of {shown} is in, with warnings.", problems, **facts
        )
    return Status("sound", f"The forecast of {shown} is in, and its run was sound.", **facts)


def page_stamp(snapshot: Snapshot, state: State, is_scored: bool) -> str:
    """A text that changes whenever a page would: with the workspace, the clock or the scoring."""
    return f"{snapshot.stamp}-{state}-{int(is_scored)}"


def _on_future(snapshot: Snapshot, origin: pd.Timestamp) -> str:
    """`--as-of` takes a time that is yet to come, and that issue then counts as the latest."""
    folder = Workspace(snapshot.config, read_only=True).forecasts
    return (
        "Its origin is yet to come, so it hides the runs until then. If it was a trial, delete "
        f"{folder / origin.tz_convert('UTC').strftime(STAMP)}Z-*.parquet."
    )


def _problems(snapshot: Snapshot, issue: AdjustedIssue) -> list[str]:
    own = issue.own

    def of_the_issue() -> list[str]:
        labels = own.table[["series", "model"]].drop_duplicates().to_numpy()
        fallbacks = {
            series: None
            for series, label in labels
            if series not in own.totals and set(causes_in(label)) - {Fallback.NEW_SERIES}
        }
        problems = list(own.setbacks)
        if own.failures:
            problems.append(f"There is no forecast of {listed(list(own.failures))}.")
        if fallbacks:
            problems.append(f"A fallback stands in for {listed(list(fallbacks))}.")
        return problems

    return [*snapshot.once("problems", of_the_issue), *snapshot.archive.damaged]
