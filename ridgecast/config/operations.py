"""How a config is run: its workspace, schedules, tracking and workers."""

from datetime import timedelta
from pathlib import Path

from pydantic import Field, field_validator

from ridgecast.config.section import Duration, Section


class Schedule(Section):
    """The `[schedule]` section. Crons are read on the config's clock."""

    forecast: str | None = None
    wait_for_load: Duration = timedelta(minutes=20)
    out: Path | None = None
    retrain: str = "0 3 * * 0"
    retrain_after: Duration = timedelta(days=7)


class Promotion(Section):
    """The `[promotion]` section: when a new model replaces the champion."""

    tolerance: float = Field(0.05, ge=0)
    shock_ratio: float = Field(3.5, gt=1)
    quarantine: Duration = timedelta(days=42)


class Drift(Section):
    """The `[drift]` section: when issued forecasts count as having gone wrong."""

    days: int = Field(14, ge=7, le=365)
    error_ratio: float = Field(2.0, gt=1)
    coverage_shortfall: float = Field(0.2, gt=0, le=1)


class Tracking(Section):
    """The `[tracking]` section: where MLflow runs go, and how many models it keeps."""

    uri: str | None = None
    experiment: str | None = Field(None, min_length=1)
    keep_versions: int | None = Field(None, ge=1)

    @field_validator("uri")
    @classmethod
    def _refuse_credentials(cls, uri: str | None) -> str | None:
        if uri and "@" in uri:
            raise ValueError("keep credentials out of the config: set MLFLOW_TRACKING_URI instead")
        return uri


class Compute(Section):
    """The `[compute]` section: where the series are worked on."""

    workers: int | None = Field(None, ge=1)
    dask: str | None = None


class Operations(Section):
    """The operational keys and sections of a config."""

    workspace: Path = Path("workspace")
    schedule: Schedule = Schedule()
    promotion: Promotion = Promotion()
    drift: Drift = Drift()
    tracking: Tracking = Tracking()
    compute: Compute = Compute()
