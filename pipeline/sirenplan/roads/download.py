"""Ask Overpass and Nominatim through OSMnx, with bounded retries and no partial replies.

OSMnx retries a busy server for ever and accepts a reply that timed out half-way. A response hook, passed
through its public `requests_kwargs` setting, sees every reply first: it raises on those, and keeps the raw
elements of the rest.
"""

import socket
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

import osmnx as ox
import requests
from osmnx._errors import CacheOnlyInterruptError, InsufficientResponseError

from sirenplan.config.area import Roads
from sirenplan.errors import DownloadError
from sirenplan.files.folders import scratch_folder
from sirenplan.notes import counted
from sirenplan.roads.osm import PLACE_TAGS
from sirenplan.roads.tags import overpass_filter

Result = TypeVar("Result")
EXTRACT_ADVICE = (
    "Try later, or use an extract instead: download an .osm.pbf file for your region (for example from "
    "download.geofabrik.de) and name it in roads.file. Any earlier snapshot is untouched."
)
_LONGEST_WAIT_S = 120


class _Busy(Exception):
    """A failure that may pass."""

    def __init__(self, cause: str, wait_s: float = 0) -> None:
        super().__init__(cause)
        self.wait_s = wait_s


class _Guard:
    """Checks each reply, and keeps its elements."""

    def __init__(self) -> None:
        self.elements: dict[tuple[str, int], dict[str, Any]] = {}
        self.osm3s: dict[str, Any] = {}
        self.replies = 0

    def __call__(self, response: requests.Response, **_: Any) -> None:
        if response.is_redirect:
            return
        status = f"it answered {response.status_code} {response.reason}"
        if response.status_code == 429 or response.status_code >= 500:
            asked = response.headers.get("Retry-After", "")
            raise _Busy(status, min(int(asked), _LONGEST_WAIT_S) if asked.isdecimal() else 0)
        if not response.ok:
            raise ValueError(status)
        try:
            reply = response.json()
        except ValueError:
            raise _Busy("its reply was cut short, or was not JSON") from None
        if isinstance(reply, dict):
            if "remark" in reply:
                raise _Busy(f"its reply was partial ({str(reply['remark'])[:200]})")
            if "elements" not in reply:
                raise ValueError("its reply holds no list of elements")
            for element in reply["elements"]:
                self.elements.setdefault((element["type"], element["id"]), {}).update(element)
            self.osm3s = reply.get("osm3s", {})
        self.replies += 1


@contextmanager
def _osmnx_settings(settings: Roads, guard: _Guard, folder: Path) -> Iterator[None]:
    """Set OSMnx's globals for one download. Its cache lets a retry skip the tiles that already came."""
    folder.mkdir(parents=True, exist_ok=True)
    with scratch_folder(folder.parent) as cache:
        values = {
            "overpass_url": settings.overpass_url.rstrip("/").removesuffix("/interpreter"),
            "nominatim_url": settings.nominatim_url,
            "requests_timeout": settings.timeout_s,
            "requests_kwargs": {"hooks": {"response": guard}},
            "overpass_rate_limit": False,  # its /status polling has no bound either
            "doh_url_template": None,
            "http_user_agent": "Sirenplan (OSMnx)",
            "use_cache": True,
            "cache_folder": cache,
            "cache_only_mode": True,  # stop before OSMnx builds a graph by its own rules
        }
        before = {name: getattr(ox.settings, name) for name in values}
        resolver = socket.getaddrinfo  # OSMnx replaces it and never puts it back
        vars(ox.settings).update(values)
        try:
            yield
        finally:
            vars(ox.settings).update(before)
            socket.getaddrinfo = resolver


def _attempt(request: Callable[[], Result], url: str, settings: Roads, guard: _Guard) -> Result:
    """Run a request, allowing each of its tiles `settings.attempts` tries."""
    failures, replies = 0, guard.replies
    while True:
        try:
            return request()
        except (_Busy, requests.RequestException) as error:
            failures = 1 if guard.replies > replies else failures + 1
            replies = guard.replies
            if failures >= settings.attempts:
                timed_out = isinstance(error, requests.Timeout)
                cause = error if isinstance(error, _Busy) else "no answer" if timed_out else "no connection"
                raise DownloadError(
                    f"The download from {url} failed after {counted(failures, 'attempt')}: {cause}. {EXTRACT_ADVICE}"
                ) from None
            time.sleep(max(settings.retry_wait_s, getattr(error, "wait_s", 0)))
        except (ValueError, KeyError, TypeError) as error:
            raise DownloadError(f"The download from {url} failed: {error}. {EXTRACT_ADVICE}") from None


def find_place(name: str, settings: Roads, folder: Path) -> tuple[Any, str]:
    """Look up a place's boundary. Returns it with the full name of what was found."""

    def request() -> Any:
        try:
            return ox.geocode_to_gdf(name).iloc[0]
        except (InsufficientResponseError, TypeError):
            raise DownloadError(
                f"area.place: OpenStreetMap has no boundary for {name!r}. Add the region and country, or "
                "give area.bbox or area.file."
            ) from None

    guard = _Guard()
    with _osmnx_settings(settings, guard, folder):
        found = _attempt(request, settings.nominatim_url, settings, guard)
    return found.geometry, str(found.get("display_name", name))


def download_osm(polygon: Any, settings: Roads, folder: Path) -> dict[str, Any]:
    """Fetch the roads, stations and hospitals in a polygon as one Overpass reply."""
    tags: dict[str, Any] = {key: [v for k, v in PLACE_TAGS if k == key] for key, _ in PLACE_TAGS}

    def roads() -> None:
        with suppress(CacheOnlyInterruptError):
            ox.graph_from_polygon(polygon, custom_filter=overpass_filter(settings.classes))

    def places() -> None:
        with suppress(CacheOnlyInterruptError):
            ox.features_from_polygon(polygon, tags)

    guard = _Guard()
    with _osmnx_settings(settings, guard, folder):
        _attempt(roads, settings.overpass_url, settings, guard)
        ways = [e for e in guard.elements.values() if e["type"] == "way" and "highway" in e.get("tags", {})]
        if not ways or any(("node", ref) not in guard.elements for way in ways for ref in way.get("nodes", [0])):
            cause = "roads without their nodes" if ways else "no roads. Check the area"
            raise DownloadError(f"{settings.overpass_url} sent {cause}. {EXTRACT_ADVICE}")
        _attempt(places, settings.overpass_url, settings, guard)
    return {"osm3s": guard.osm3s, "elements": [guard.elements[key] for key in sorted(guard.elements)]}
