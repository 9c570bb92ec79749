"""Ask a public server politely, with bounded retries, and say plainly why it failed."""

import time
from collections.abc import Callable, Mapping
from http import HTTPStatus
from typing import Any
from urllib.parse import urlsplit

import requests

from sirenplan.config.area import Roads
from sirenplan.errors import DownloadError
from sirenplan.notes import counted
from sirenplan.version import __version__

Json = Any
"""A reply as it was parsed, before any check of its shape."""
USER_AGENT = f"Sirenplan/{__version__} (emergency vehicle planning)"
ASKED_WAIT_S = 30
"""The least wait after a 429 that Overpass's operators ask for."""
PAUSE_S = 2
"""Between one answer and the next request."""
_PUBLIC_HOSTS = ("overpass-api.de", "openstreetmap.org")
_LONGEST_WAIT_S = 600
"""A server that asks for a longer wait is given up at once."""
_MOST_WAIT_DIGITS = 8
_CONNECT_S = 10
_GRACE_S = 15
"""A server may take this much longer than the query's own limit to say that it ran out of time."""


class Busy(Exception):
    """A failure that may pass. `wait_s` is how long the server asked to be left alone."""

    def __init__(self, cause: str, wait_s: float = 0) -> None:
        super().__init__(cause)
        self.wait_s = wait_s


class Client:
    """Requests to one server, one at a time."""

    def __init__(self, url: str, settings: Roads, tell: Callable[[str], None]) -> None:
        self.url = url
        self._settings = settings
        self._tell = tell
        self._has_answered = False
        # A planner may hurry a server of their own, but not a public one.
        self._wait_s = settings.retry_wait_s
        if _is_public(url):
            self._wait_s = max(self._wait_s, ASKED_WAIT_S)

    def ask(
        self,
        path: str,
        *,
        params: Mapping[str, str | int] | None = None,
        form: Mapping[str, str] | None = None,
        check: Callable[[Json], None] | None = None,
    ) -> Json:
        """Give the server's reply, trying up to `roads.attempts` times.

        Parameters
        ----------
        params
            The query in the address.
        form
            The body of a POST. Without it, the request is a GET.
        check
            Inspects a reply, and raises Busy on one that is worth a retry.
        """
        if self._has_answered:
            time.sleep(min(PAUSE_S, self._wait_s))
        failures = 0
        while True:
            try:
                reply = self._send(path, params, form)
                if check:
                    check(reply)
                return reply
            except Busy as busy:
                cause = str(busy)
                wait_s = max(self._wait_s, busy.wait_s)
                hopeless = busy.wait_s > _LONGEST_WAIT_S
            except requests.exceptions.SSLError as error:
                raise self.failure(_tls_cause(error)) from None
            except requests.RequestException as error:
                cause = _connection_cause(error)
                wait_s = self._wait_s
                # Without a network, waiting only delays the fallback.
                offline = isinstance(error, requests.ConnectionError) and not self._has_answered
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

    def _send(self, path: str, params: Mapping[str, str | int] | None, form: Mapping[str, str] | None) -> Json:
        """Make one request."""
        connect_s = min(_CONNECT_S, self._settings.timeout_s)
        read_s = self._settings.timeout_s + min(_GRACE_S, self._wait_s)
        response = requests.request(
            "GET" if form is None else "POST",
            f"{self.url}/{path}",
            params=params,
            data=form,
            headers={"User-Agent": USER_AGENT},
            timeout=(connect_s, read_s),
        )
        self._has_answered = True
        status = f"it answered {response.status_code} {response.reason}"
        server_error = response.status_code >= HTTPStatus.INTERNAL_SERVER_ERROR
        if server_error or response.status_code == HTTPStatus.TOO_MANY_REQUESTS:
            raise Busy(status, _retry_after_s(response))
        if not response.ok:
            raise self.failure(status)
        try:
            return response.json()
        except ValueError:
            raise Busy("its reply was cut short, or was not JSON") from None


def _is_public(url: str) -> bool:
    host = urlsplit(url).hostname or ""
    return any(host == public or host.endswith(f".{public}") for public in _PUBLIC_HOSTS)


def _retry_after_s(response: requests.Response) -> int:
    """Give the wait that a server asks for, or 0 if that is not a sensible number of seconds."""
    asked = response.headers.get("Retry-After", "")
    return int(asked) if asked.isdecimal() and len(asked) <= _MOST_WAIT_DIGITS else 0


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
