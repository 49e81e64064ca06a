"""Getting the morning view ready in the background, so that no page waits long for the scores.

A thousand series take seconds to score, and after a new file up to minutes to screen, unless a run
has done that. Meanwhile the pages go without all that needs the load, and say so.
"""

from contextlib import suppress
from threading import Event, Thread

from ridgecast.desk.pages.frame import page
from ridgecast.desk.pages.listing import Choice, listing
from ridgecast.desk.pages.morning import morning_top
from ridgecast.desk.snapshot import Snapshot

# So many series are scored in a moment, which a page waits for.
_MOST_WAITED_FOR = 200
_MOMENT_SECONDS = 0.5


def is_scored(snapshot: Snapshot) -> bool:
    """Whether the scores are ready. The first call sets the work going."""
    return _scoring(snapshot).is_set()


def is_scored_soon(snapshot: Snapshot) -> bool:
    return _scoring(snapshot).wait(0 if _has_many(snapshot) else _MOMENT_SECONDS)


def _scoring(snapshot: Snapshot) -> Event:
    def prepare(done: Event) -> None:
        with suppress(Exception):  # a request then meets the error itself, and reports it
            # The view without scores comes first, or the two would slow each other down.
            for scored in (False, True) if _has_many(snapshot) else (True,):
                top, table = morning_top(snapshot, scored), listing(snapshot, scored, Choice())
                page("morning.html", snapshot, scored, top=top, listing=table)
        done.set()

    def start() -> Event:
        Thread(target=prepare, args=(done := Event(),), daemon=True).start()
        return done

    return snapshot.once("scoring", start)


def _has_many(snapshot: Snapshot) -> bool:
    return len(snapshot.names) > _MOST_WAITED_FOR
