import json
import os
import socket
import sys
from functools import partial
from types import SimpleNamespace

import pytest
from sirenplan.cli.main import main
from support import DATA

os.environ["DVC_NO_ANALYTICS"] = "1"
os.environ["NO_PROXY"] = "127.0.0.1"
# The tests run side by side, so the processes that they start gain nothing from threads of their own.
os.environ["OPENBLAS_NUM_THREADS"] = "1"
SLOWEST_FILES = ("test_install.py", "test_dvc.py")


def pytest_collection_modifyitems(items):
    """Start the longest tests first, so that no worker is left with one of them at the end."""
    items.sort(key=lambda item: item.path.name not in SLOWEST_FILES)


def pytest_runtest_setup(item):
    if item.get_closest_marker("realdata") and not DATA.is_dir():
        pytest.skip("../shared/data is absent")


@pytest.fixture(autouse=True)
def loopback_only(monkeypatch):
    """Fail, before any packet is sent, a test that would look up another host."""
    for name in ("getaddrinfo", "gethostbyname"):
        monkeypatch.setattr(socket, name, partial(guarded, getattr(socket, name)))


def guarded(look_up, host, *args, **options):
    assert host == "127.0.0.1", f"a test tried to reach {host}"
    return look_up(host, *args, **options)


@pytest.fixture
def cli(monkeypatch, capfd):
    """Run the command in this process. The result has `code`, `out`, `err` and, with --json, `json`."""

    def run(*arguments):
        capfd.readouterr()
        monkeypatch.setattr(sys, "argv", ["sirenplan", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        out, err = capfd.readouterr()
        data = json.loads(out) if "--json" in arguments and not stop.value.code else None
        return SimpleNamespace(code=stop.value.code, out=out, err=err, json=data)

    return run
