"""Ask a public server politely, with bounded retries, and say plainly why it failed."""

import time
from collections.abc import Callable
from typing import Any
from urllib.parse import urlsplit

import requests

from sirenplan.config.area import Roads
from sirenplan.errors import DownloadError
from sirenplan.notes import counted
from sirenplan.version import __version__

USER_AGENT = f"Sirenplan/{__version__} (emergency vehicle planning)"
ASKED_WAIT_S = 30
"""The least wait after a 429 that Overpass's operators ask for."""
PAUSE_S = 2
"""Between one answer and the next request."""
_PUBLIC_HOSTS = ("overpass-api.de", "openstreetmap.org")
_LONGEST_WAIT_S = 600
_CONNECT_S = 10
_GRACE_S = 15
"""A server may take this much longer than the query's own limit to say that it ran out of time."""


class Busy(Exception):
    """A failure that may pass."""

    def __init__(self, cause: str, wait_s: float = 0) -> None:
        super().__init__(cause)
        self.wait_s = wait_s


class Client:
    """Requests to one server, one at a time."""

    def __init__(self, url: str, settings: Roads, tell: Callable[[str], None]) -> None:
        self.url, self._settings, self._tell, self._answered = url, settings, tell, False
        host = f".{urlsplit(url).hostname}"
        # A planner may hurry a server of their own, but not a public one.
        is_public = host.endswith(tuple(f".{public}" for public in _PUBLIC_HOSTS))
        self._wait_s = max(settings.retry_wait_s, ASKED_WAIT_S * is_public)

    def ask(self, path: str, check: Callable[[Any], None], *, params: Any = None, data: Any = None) -> Any:
        """Give the JSON reply to a GET, or with `data` a POST. `check` raises Busy on one that is worth a retry."""
        if self._answered:
            time.sleep(min(PAUSE_S, self._wait_s))
        failures = 0
        while True:
            try:
                reply = self._send(path, params, data)
                check(reply)
                return reply
            except Busy as busy:
                cause, wait_s, hopeless = str(busy), max(self._wait_s, busy.wait_s), busy.wait_s > _LONGEST_WAIT_S
            except requests.exceptions.SSLError as error:
                raise self.failure(_tls_cause(error)) from None
            except requests.RequestException as error:
                cause, wait_s = _connection_cause(error), self._wait_s
                # Without a network, waiting only delays the fallback.
                offline = isinstance(error, requests.ConnectionError) and not self._answered
                hopeless = offline and self._settings.fallback is not None
            failures += 1
            if hopeless or failures >= self._settings.attempts:
                raise self.failure(cause, failures)
            self._tell(f"    {cause}; trying again in {wait_s:g} s")
            time.sleep(wait_s)

    def failure(self, cause: str, attempts: int = 0) -> DownloadError:
        """Make the error for a request that is given up."""
        after = f" after {counted(attempts, 'attempt')}" if attempts else ""
        return DownloadError(f"The download from {self.url} failed{after}: {cause}.")

    def _send(self, path: str, params: Any, data: Any) -> Any:
        response = requests.request(
            "GET" if data is None else "POST",
            f"{self.url}/{path}",
            params=params,
            data=data,
            headers={"User-Agent": USER_AGENT},
            timeout=(min(_CONNECT_S, self._settings.timeout_s), self._settings.timeout_s + min(_GRACE_S, self._wait_s)),
        )
        self._answered = True
        status = f"it answered {response.status_code} {response.reason}"
        if response.status_code == requests.codes.too_many_requests or response.status_code >= 500:
            asked = response.headers.get("Retry-After", "")
            raise Busy(status, int(asked) if asked.isdecimal() and len(asked) < 9 else 0)
        if not response.ok:
            raise self.failure(status)
        try:
            return response.json()
        except ValueError:
            raise Busy("its reply was cut short, or was not JSON") from None


def _tls_cause(error: Exception) -> str:
    if "CERTIFICATE_VERIFY_FAILED" not in str(error):
        return "no secure connection (TLS) could be made. Check the address, and any proxy"
    return (
        "its security certificate could not be verified. If your network inspects secure traffic, ask for its root "
        "certificate, and name that file in the environment variable REQUESTS_CA_BUNDLE. Check this machine's clock too"
    )


def _connection_cause(error: requests.RequestException) -> str:
    if isinstance(error, requests.exceptions.ProxyError):
        return "no connection through the proxy"
    if isinstance(error, requests.exceptions.ChunkedEncodingError):
        return "its reply was cut short"
    return "no answer" if isinstance(error, requests.ReadTimeout) else "no connection"
