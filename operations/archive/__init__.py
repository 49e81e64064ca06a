"""Every forecast that was issued, what went with it, and the journal of the other commands."""

from ridgecast.operations.archive.details import Details, Explained, Facts, RecentFault
from ridgecast.operations.archive.issue import Issue
from ridgecast.operations.archive.journal import Failure, SavedOutlook
from ridgecast.operations.archive.query import read_archive
from ridgecast.operations.archive.reader import Archive
from ridgecast.operations.archive.recent import recent_forecasts, recent_series, under_current_names
from ridgecast.operations.archive.tables import TEXT_COLUMNS
from ridgecast.operations.archive.writing import archive_forecast

__all__ = [
    "TEXT_COLUMNS",
    "Archive",
    "Details",
    "Explained",
    "Facts",
    "Failure",
    "Issue",
    "RecentFault",
    "SavedOutlook",
    "archive_forecast",
    "read_archive",
    "recent_forecasts",
    "recent_series",
    "under_current_names",
]
