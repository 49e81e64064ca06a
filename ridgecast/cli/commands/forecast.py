"""`ridgecast forecast`."""

from ridgecast.cli.console import progress
from ridgecast.cli.options import AsOf, ConfigPath, Daily, Out, Overrides, Paths, Strict
from ridgecast.cli.session import refresh, session


def forecast(
    config_path: ConfigPath,
    as_of: AsOf = None,
    out: Out = None,
    daily: Daily = None,
    paths: Paths = None,
    strict: Strict = False,
    overrides: Overrides = None,
) -> None:
    """Forecast with the registered model. Without a usable one, issue a labelled fallback.

    Example: ridgecast forecast demo/config.toml --as-of latest --out forecast.csv
    """
    from ridgecast.config import load_config

    config = load_config(config_path, overrides or ())
    with session(config, out, daily, paths, as_of=as_of):
        from ridgecast.cli.summaries import show_forecast, show_track_record
        from ridgecast.flows.forecast import Outputs, forecast_flow
        from ridgecast.flows.monitor import monitor_flow
        from ridgecast.flows.runtime.jobs import find_origin, raise_failures

        refresh(config)
        outputs = Outputs(out, daily, paths)
        with progress("Forecasting"):
            origin = find_origin(config, as_of)
            monitored = monitor_flow(config, origin)
            report = forecast_flow(config, origin, outputs, strict, monitored.warnings)
    show_track_record(monitored)
    show_forecast(report, outputs)
    raise_failures(report.failures)
