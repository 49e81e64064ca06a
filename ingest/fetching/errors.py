"""The ways in which a download fails."""

from ridgecast.errors import RidgecastError


class DownloadError(RidgecastError):
    """A download failed. If it is `transient`, a retry after `pause` seconds may cure it."""

    def __init__(
        self, message: str, transient: bool = False, pause: float = 0, status: int | None = None
    ) -> None:
        super().__init__(message)
        self.transient, self.pause, self.status = transient, pause, status


class ServerError(DownloadError):
    """The server cannot be reached or is in trouble, perhaps over this request alone."""


class RefusedError(DownloadError):
    """No other request to this service would fare better now."""


class BadKeyError(RefusedError):
    """The provider does not know the API key, so none of its services would fare better."""
