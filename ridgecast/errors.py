"""Errors that the command line shows as one message, with no traceback."""

from os import PathLike
from pathlib import Path


class RidgecastError(Exception):
    """A failure whose message gives the cause and the remedy."""

    exit_code = 1


class InputError(RidgecastError, ValueError):
    """A file, an argument or the data cannot be used as given."""

    exit_code = 2


class ConfigError(InputError):
    """A config file or one of its values is wrong."""


class HistoryError(InputError):
    """The history is too short, or ends too long before the origin."""


class ShortHistoryError(HistoryError):
    """There is too little load for a model, as at a site that has just been connected."""


class NoLoadYetError(ShortHistoryError):
    """There is none at all."""


class StaleLoadError(HistoryError):
    """The load has stopped coming, as from a site that has closed."""


class ModelFileError(InputError):
    """A saved model is damaged, or comes from a newer release."""


def as_path(path: object) -> Path:
    """What a caller of the library gave as a file's path."""
    if not isinstance(path, str | PathLike):
        raise InputError(f"give one file's path, as text or a Path, not a {type(path).__name__}.")
    return Path(path)
