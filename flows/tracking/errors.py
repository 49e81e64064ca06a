"""Failures of MLflow's store, as one short message that holds no password."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager

from mlflow.exceptions import MlflowException
from requests import RequestException
from sqlalchemy.exc import SQLAlchemyError

from ridgecast.errors import RidgecastError
from ridgecast.flows.runtime.addresses import public_cause


class TrackingError(RidgecastError):
    """The MLflow store cannot be reached, read or written."""


@contextmanager
def tracking_errors() -> Iterator[None]:
    """Turn whatever the store raises into a `TrackingError`."""
    try:
        yield
    except (MlflowException, RequestException, SQLAlchemyError, sqlite3.Error) as error:
        message = f"The MLflow store failed: {public_cause(error)}."
        if isinstance(error, MlflowException) and error.get_http_status_code() in (401, 403):
            message = (
                "The MLflow server refuses the login, or its rights. Check "
                "MLFLOW_TRACKING_USERNAME and MLFLOW_TRACKING_PASSWORD, or MLFLOW_TRACKING_TOKEN."
            )
        # Prefect logs an error's causes too, and they may hold the whole address.
        raise TrackingError(message) from None
