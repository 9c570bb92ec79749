import json
import os
import socket
import sys
from types import SimpleNamespace

import pytest
from support import DATA

from sirenplan.cli.main import main

os.environ["DVC_NO_ANALYTICS"] = "1"
os.environ["NO_PROXY"] = "127.0.0.1"


def pytest_runtest_setup(item):
    if item.get_closest_marker("realdata") and not DATA.is_dir():
        pytest.skip("../shared/data is absent")


@pytest.fixture(autouse=True)
def loopback_only(monkeypatch):
    """Fail, before any packet is sent, a test that would look up another host."""
    for name in ("getaddrinfo", "gethostbyname"):

        def guarded(host, *args, real=getattr(socket, name), **options):
            assert host == "127.0.0.1", f"a test tried to reach {host}"
            return real(host, *args, **options)

        monkeypatch.setattr(socket, name, guarded)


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
