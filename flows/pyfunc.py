"""Every registered model names this module as its loader, so it must stay at this path."""

from ridgecast.flows.tracking.pyfunc import load_pyfunc as _load_pyfunc  # noqa: F401
