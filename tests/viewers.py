"""Open outputs in the programs that planners use."""

import json
import os
import shutil
import subprocess
from pathlib import Path

from support import needs

PYTHON = "/usr/bin/python3"
HAS_QGIS = Path(PYTHON).exists() and Path("/usr/lib/python3/dist-packages/qgis").is_dir()
needs_qgis = needs("python3-qgis", HAS_QGIS)
CAN_VIEW = bool(os.environ.get("SIRENPLAN_CI") or (HAS_QGIS and shutil.which("chromium")))


def in_qgis(*arguments):
    done = subprocess.run(
        [PYTHON, Path(__file__).with_name("export") / "in_qgis.py", *arguments],
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout or "null")


def chromium(folder, *arguments):
    flags = (
        "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
        "--disable-component-update --disable-sync"
    )
    flags += " --no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [
        "chromium",
        *flags.split(),
        "--host-resolver-rules=MAP * ~NOTFOUND",
        f"--user-data-dir={folder / 'profile'}",
    ]
    return subprocess.run([*command, *arguments], capture_output=True, encoding="utf-8", timeout=120, check=True).stdout
