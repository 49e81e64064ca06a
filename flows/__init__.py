"""Prefect flows, schedules, MLflow tracking and the model registry."""

import os

from ridgecast.streams import escape_unless_utf8

# Both libraries read these when imported, so they are set before any module of this package
# runs. A value that the user has set stays.
_DEFAULT_ENVIRONMENT = {
    # Neither library may call home.
    "DO_NOT_TRACK": "1",
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_MODEL_CATALOG_URI": "",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    # By default MLflow waits four minutes for a tracking server that is down.
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "1",
    "MLFLOW_HTTP_REQUEST_BACKOFF_FACTOR": "1",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "30",
    # Prefect's UI would open behind a sign-up box.
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
    # MLflow would copy the current folder's pyproject.toml and uv.lock into every model.
    "MLFLOW_LOG_UV_FILES": "false",
    "MLFLOW_UV_AUTO_DETECT": "false",
    # The commands print their own summaries.
    "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
    "MLFLOW_LOGGING_LEVEL": "CRITICAL",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
    # A flow called from a script uses Prefect's own temporary server, which gives up after 20 s.
    "PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS": "120",
}

for _name, _value in _DEFAULT_ENVIRONMENT.items():
    os.environ.setdefault(_name, _value)

if "PREFECT__FLOW_RUN_ID" in os.environ:  # this process is a deployment's run
    escape_unless_utf8()
