"""`ridgecast run`."""

from ridgecast.cli.console import progress, say
from ridgecast.cli.options import AsOf, ConfigPath, Daily, Out, Overrides, Paths, Strict
from ridgecast.cli.session import session


def run(
    config_path: ConfigPath,
    as_of: AsOf = None,
    out: Out = None,
    daily: Daily = None,
    paths: Paths = None,
    strict: Strict = False,
    overrides: Overrides = None,
) -> None:
    """Do a day's work: ingest, score past forecasts, train if due, forecast and report.

    Example: ridgecast run demo/config.toml --as-of latest --out forecast.csv
    """
    from ridgecast.config import load_config

    config = load_config(config_path, overrides or ())
    with session(config, out, daily, paths, as_of=as_of):
        from ridgecast.cli.summaries import show_forecast, show_track_record, show_training
        from ridgecast.flows.daily import run_flow
        from ridgecast.flows.forecast import Outputs

        outputs = Outputs(out, daily, paths)
        with progress("Running"):
            report = run_flow(config, as_of, outputs, strict)
    if report.ingested:
        say(*report.ingested.lines())
    show_track_record(report.monitored)
    if report.trained:
        show_training(report.trained)
    show_forecast(report.forecast, outputs)
    report.raise_failures()
