"""`ridgecast serve`."""

import signal

from ridgecast.cli.console import say
from ridgecast.cli.options import ConfigPath, Overrides
from ridgecast.cli.session import session


def serve(config_path: ConfigPath, overrides: Overrides = None) -> None:
    """Forecast every day and retrain every week, with Prefect's and MLflow's UIs, until Ctrl-C.

    Example: ridgecast serve demo/config.toml
    """
    from ridgecast.config import load_config

    config = load_config(config_path, overrides or ())
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with session(config, scheduler=True) as api:
        from ridgecast.flows.daily import schedules
        from ridgecast.flows.runtime.deployments import deployments, serve_deployments
        from ridgecast.flows.tracking.store import public_uri
        from ridgecast.flows.tracking.ui import mlflow_ui

        served = deployments(config, schedules(config), overrides or ())
        with mlflow_ui(config) as mlflow:
            say(f"Prefect: {public_uri(api).removesuffix('/api')}", f"MLflow: {mlflow}")
            for flow, cron in schedules(config).items():
                say(f"{flow.name}: {cron} ({config.timezone})")
            say("Stop with Ctrl-C.")
            serve_deployments(served)
