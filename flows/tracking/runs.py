"""MLflow runs: starting them, logging to them and finding them again."""

import json
import math
import os
import re
import sqlite3
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cache
from hashlib import sha256
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd
from mlflow import MlflowClient
from mlflow.entities import Metric, Param, RunTag
from mlflow.entities import Run as RunRecord
from mlflow.exceptions import MlflowException
from sqlalchemy.exc import SQLAlchemyError

import ridgecast
from ridgecast.config import Config, Settings
from ridgecast.flows.tracking import store
from ridgecast.flows.tracking.store import TrackingError
from ridgecast.ingest.faults import quality_lines, quality_metrics
from ridgecast.operations.files.output_files import write_table
from ridgecast.units import in_megawatts

_LONGEST_PARAM = 6000


@contextmanager
def tracking_errors() -> Iterator[None]:
    """Turn whatever the store raises into one short `TrackingError`."""
    try:
        yield
    except (MlflowException, SQLAlchemyError, sqlite3.Error) as error:
        cause = str(error).strip().splitlines()[0]
        raise TrackingError(f"The MLflow store failed: {cause}") from error


class Run:
    """An open MLflow run."""

    def __init__(self, client: MlflowClient, record: RunRecord) -> None:
        self._client = client
        self.id: str = record.info.run_id
        self.artifact_uri: str = record.info.artifact_uri

    def log_params(self, params: Mapping[str, Any]) -> None:
        """Log nested values under dotted keys, as `--set` spells them."""
        flat = [Param(key, text[:_LONGEST_PARAM]) for key, text in flatten(params).items()]
        self._client.log_batch(self.id, params=flat)

    def set_tags(self, tags: Mapping[str, str]) -> None:
        self._client.log_batch(self.id, tags=[RunTag(*tag) for tag in tags.items()])

    def log_metrics(self, *steps: Mapping[str, float], prefix: str = "") -> None:
        """Log one set of metrics, or several as successive steps. NaN and inf are left out."""
        now = int(time.time() * 1000)
        metrics = [
            Metric(re.sub(r"[^\w.\- /]", "_", prefix + key), float(value), now, step)
            for step, values in enumerate(steps)
            for key, value in values.items()
            if math.isfinite(value)
        ]
        self._client.log_batch(self.id, metrics=metrics)

    def log_quality(self, faults: pd.DataFrame) -> None:
        self.log_metrics(quality_metrics(faults))
        self.log_file("quality.txt", "\n".join(quality_lines(faults)) + "\n")
        self.log_file("faults.csv", faults)

    def log_file(self, name: str, content: str | bytes | pd.DataFrame) -> None:
        """Log text, bytes or a table (.csv or .parquet, in MW) as an artifact."""
        with TemporaryDirectory() as folder:
            path = Path(folder, name)
            if isinstance(content, pd.DataFrame):
                write_table(in_megawatts(content), path)
            else:
                path.write_bytes(content.encode() if isinstance(content, str) else content)
            self._client.log_artifact(self.id, str(path))


class Tracker:
    """One MLflow experiment: at MLFLOW_TRACKING_URI, else at `uri`, else in the workspace."""

    def __init__(self, workspace: Path, experiment: str, uri: str | None = None) -> None:
        uri = os.environ.get("MLFLOW_TRACKING_URI") or uri
        self.embedded = not uri
        with tracking_errors():
            self.uri = uri or store.open_embedded(workspace)
            store.check_reachable(self.uri)
            self.client = MlflowClient(self.uri, registry_uri=self.uri)
            self.experiment_id = self._open_experiment(workspace, experiment)

    @classmethod
    def of(cls, config: Config) -> "Tracker":
        tracking = config.tracking
        return cls(config.workspace_dir, tracking.experiment or config.name, tracking.uri)

    def _open_experiment(self, workspace: Path, name: str) -> str:
        if self.client.get_experiment_by_name(name) is None:
            location = f"{store.artifact_root(workspace)}/{sha256(name.encode()).hexdigest()[:8]}"
            try:
                self.client.create_experiment(name, location if self.embedded else None)
            except MlflowException as error:
                if error.error_code != "RESOURCE_ALREADY_EXISTS":  # else another command won
                    raise
        experiment = self.client.get_experiment_by_name(name)
        assert experiment is not None
        if experiment.lifecycle_stage == "deleted":
            raise TrackingError(
                f"The MLflow experiment {name!r} was deleted. Restore it with `mlflow experiments "
                f"restore -x {experiment.experiment_id}`, or change the config's name."
            )
        return experiment.experiment_id

    @contextmanager
    def run(
        self,
        kind: str,
        name: str,
        *,
        settings: Settings | None = None,
        fingerprint: str | None = None,
        parent: Run | None = None,
    ) -> Iterator[Run]:
        """Open a run, which ends as finished or failed with the block."""
        tags = {"kind": kind, "code_version": code_version()}
        if fingerprint:
            tags["data_fingerprint"] = fingerprint
        if parent:
            tags["mlflow.parentRunId"] = parent.id
        with tracking_errors():
            record = self.client.create_run(self.experiment_id, tags=tags, run_name=name)
            run = Run(self.client, record)
            try:
                if settings:
                    run.log_params(settings_params(settings))
                yield run
            except BaseException:
                with suppress(MlflowException):
                    self.client.set_terminated(run.id, "FAILED")
                raise
            self.client.set_terminated(run.id)

    def runs(self, kind: str) -> list[RunRecord]:
        """The finished runs of a kind, newest first."""
        query = f"tags.kind = '{kind}' AND attributes.status = 'FINISHED'"
        found: list[RunRecord] = []
        token = None
        with tracking_errors():
            while True:
                page = self.client.search_runs([self.experiment_id], query, page_token=token)
                found += page
                if not (token := page.token):
                    return found

    def load_table(self, run_id: str, name: str = "backtest.parquet") -> pd.DataFrame:
        with tracking_errors(), TemporaryDirectory() as folder:
            return pd.read_parquet(self.client.download_artifacts(run_id, name, folder))


def settings_params(settings: Settings) -> dict[str, str]:
    """All but the unit, which would mislabel a run's figures: they are in MW, so runs compare."""
    return flatten(settings.model_dump(mode="json", exclude={"forecast": {"unit"}}))


def logged_settings(record: RunRecord) -> dict[str, str]:
    """A run's parameters, spelt as this release would log the same forecasts' settings."""
    params = dict(record.data.params)
    if "timezone" not in params:  # someone else's forecast
        return params
    if "model.blend" not in params:  # from when the defaults were one ridge and one shape of errors
        params["model.blend"] = "false"
        if params["model.calibration"] == "true":
            params["model.calibration"] = "pooled"
    params = settings_params(Settings(timezone=params["timezone"])) | params
    if params["model.name"] != "adaptive-ridge":  # the others stand alone, whatever it says
        del params["model.blend"]
    return params


def flatten(values: Mapping[str, Any], prefix: str = "") -> dict[str, str]:
    flat: dict[str, str] = {}
    for key, value in values.items():
        if isinstance(value, Mapping):
            flat |= flatten(value, f"{prefix}{key}.")
        else:
            flat[prefix + key] = value if isinstance(value, str) else json.dumps(value, default=str)
    return flat


@cache
def code_version() -> str:
    """The release and a digest of its source, which tells apart edits that git has not seen."""
    digest = sha256()
    for entry in sorted(Path(ridgecast.__file__).parent.iterdir()):
        # In a checkout the folders are links, which one search from the top would not follow.
        for path in [entry] if entry.suffix == ".py" else sorted(entry.rglob("*.py")):
            digest.update(path.read_bytes())
    return f"{ridgecast.__version__}+{digest.hexdigest()[:10]}"
