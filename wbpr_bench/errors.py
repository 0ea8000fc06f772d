"""Failures that a user can act on. Each message is one line, shown without a traceback."""


class InputError(ValueError):
    """A file, array, name or option is not acceptable."""


class DownloadError(Exception):
    """A graph could not be fetched from any of its addresses."""


class DeviceError(RuntimeError):
    """A device is missing, or cannot run what was asked of it."""


class DeviceMemoryError(DeviceError):
    """The graph does not fit on the device."""


class KernelFaultError(DeviceError):
    """On `sim`, a kernel broke a rule of CUDA, failed an assertion or did not end."""


class UnsupportedError(InputError):
    """A solver is not installed, or cannot hold this problem."""


class UserCodeError(Exception):
    """A user's own function raised an exception, or returned something that is no answer."""

    def __init__(self, message: str, traceback: str | None = None) -> None:
        super().__init__(message)
        self.traceback = traceback  # The frames from the user's function inwards.


class WrongAnswerError(Exception):
    """A solver's answer failed its certificate."""
