"""A worker's share of the demo. It has a module of its own, so that no worker imports MLflow."""

from ridgecast.flows.runtime.visits import Visits
from ridgecast.progress import without_progress


def made(visits: Visits) -> Visits:
    with without_progress():
        visits.make()
    return visits
