"""The errors that Sirenplan raises on purpose. The command line prints them without a traceback."""


class SirenplanError(Exception):
    """Something the user can mend. The message names the file, the place, the cause and the fix."""


class ConfigError(SirenplanError):
    """A config or case file is wrong."""


class InputError(SirenplanError):
    """A data file or an array cannot be used."""


class DownloadError(SirenplanError):
    """OpenStreetMap could not be downloaded whole."""


class OverloadError(SirenplanError):
    """Calls arrive faster than the fleet can finish them, so the queue grows without end."""
