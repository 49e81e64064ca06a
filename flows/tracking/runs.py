"""MLflow runs: starting them, logging to them and finding them again."""

import math
import os
import re
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd
import pyarrow as pa
from mlflow import MlflowClient
from mlflow.entities import Metric, Param, RunTag
from mlflow.entities import Run as RunRecord
from mlflow.exceptions import MlflowException
from pyarrow.parquet import ParquetWriter

from ridgecast import __version__
from ridgecast.config import Config, Settings
from ridgecast.flows.tracking.connection import connect
from ridgecast.flows.tracking.errors import tracking_errors
from ridgecast.flows.tracking.experiment import FINGERPRINT_TAG, Experiment
from ridgecast.flows.tracking.paging import all_pages
from ridgecast.flows.tracking.params import flatten, settings_params
from ridgecast.flows.tracking.requirements import mend_earlier_models
from ridgecast.flows.tracking.store import is_embedded, open_embedded
from ridgecast.ingest.faults import quality_lines, quality_metrics
from ridgecast.operations.files.output_files import write_table
from ridgecast.source import source_digest
from ridgecast.units import in_megawatts

_LONGEST_PARAM = 6000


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

    def log_parquet(self, name: str, pieces: Iterable[pa.Table]) -> None:
        """Log one table that comes in pieces, of which only one is in memory at a time."""
        pieces = iter(pieces)
        first = next(pieces)
        with TemporaryDirectory() as folder:
            path = Path(folder, name)
            # A dictionary shrinks repeated text, but only enlarges numbers that all differ.
            numbers = [each.name for each in first.schema if pa.types.is_floating(each.type)]
            others = [name for name in first.schema.names if name not in numbers]
            options = {"use_dictionary": others, "use_byte_stream_split": numbers}
            with ParquetWriter(path, first.schema, compression="zstd", **options) as writer:
                for piece in chain([first], pieces):
                    writer.write_table(piece.cast(first.schema))
            self._client.log_artifact(self.id, str(path))


class Tracker:
    """One MLflow experiment: at MLFLOW_TRACKING_URI, else at `uri`, else in the workspace."""

    def __init__(self, workspace: Path, experiment: str, uri: str | None = None) -> None:
        uri = os.environ.get("MLFLOW_TRACKING_URI") or uri
        if uri and is_embedded(uri, workspace):
            uri = None
        self.embedded = not uri
        mend_earlier_models(workspace)
        with tracking_errors():
            self.uri = uri or open_embedded(workspace)
            self.client = connect(self.uri, workspace)
            self._experiment = Experiment(self.client, experiment, workspace)
        self.experiment_id = self._experiment.id

    @classmethod
    def of(cls, config: Config) -> "Tracker":
        tracking = config.tracking
        return cls(config.workspace_dir, tracking.experiment or config.name, tracking.uri)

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
        tags = {"kind": kind, "code_version": f"{__version__}+{source_digest()}"}
        if fingerprint:
            tags[FINGERPRINT_TAG] = fingerprint
        if parent:
            tags["mlflow.parentRunId"] = parent.id
        with tracking_errors():
            record = self.client.create_run(self.experiment_id, tags=tags, run_name=name)
            run = Run(self.client, record)
            try:
                if settings:
                    run.log_params(settings_params(settings))
                if fingerprint:
                    self._experiment.log_dataset(run.id, fingerprint)
                yield run
            except BaseException:
                with suppress(MlflowException):
                    self.client.set_terminated(run.id, "FAILED")
                raise
            self.client.set_terminated(run.id)

    def runs(self, kind: str) -> list[RunRecord]:
        """The finished runs of a kind, newest first."""
        query = f"tags.kind = '{kind}' AND attributes.status = 'FINISHED'"
        return all_pages(partial(self.client.search_runs, [self.experiment_id], query))

    def load_table(self, run_id: str, name: str = "backtest.parquet") -> pd.DataFrame:
        with tracking_errors(), TemporaryDirectory() as folder:
            return pd.read_parquet(self.client.download_artifacts(run_id, name, folder))
