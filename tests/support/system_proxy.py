"""The proxy settings of Windows, on any system."""

import os
import urllib.request


def set_system_proxy(monkeypatch, settings, exempts):
    """They come by the two functions with which urllib reads the registry."""
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    monkeypatch.setattr(urllib.request, "getproxies_registry", lambda: settings, raising=False)
    monkeypatch.setattr(urllib.request, "proxy_bypass_registry", exempts, raising=False)
