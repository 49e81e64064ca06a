"""`ridgecast ingest`."""

from ridgecast.cli.console import progress, say
from ridgecast.cli.options import ConfigPath, Overrides
from ridgecast.cli.session import session


def ingest(config_path: ConfigPath, overrides: Overrides = None) -> None:
    """Download what the config names, store the files that are new or changed, and check them.

    Example: ridgecast ingest demo/config.toml
    """
    from ridgecast.config import load_config

    config = load_config(config_path, overrides or ())
    with session(config):
        from ridgecast.flows.ingest import ingest_flow
        from ridgecast.flows.runtime.jobs import raise_failures
        from ridgecast.flows.screen import screen_flow

        say(*ingest_flow(config).lines())
        with progress("Checking"):
            quality, failures = screen_flow(config)
    say(*quality)
    raise_failures(failures)
