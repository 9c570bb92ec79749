import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from sirenplan.stages.inputs import WATCHED_SECTIONS, unignored
from sirenplan.stages.workspace import SECTIONS
from support import ROOT, town_calls, write_city, write_table

HEADER = ["time", "lon", "lat"]
AFTER_CALLS = ["calls", "calibrate", "zones", "travel", "locate", "evaluate", "export"]


@pytest.fixture
def project(tmp_path):
    """A new project with the real pipeline, and a function that runs a command in it."""
    folder = tmp_path / "έργο 1"
    for name in ("config", "data/inputs", "pipeline/sirenplan/stages", ".dvc"):
        (folder / name).mkdir(parents=True)
    for name in (
        "dvc.yaml",
        ".gitignore",
        ".dvcignore",
        ".dvc/config",
        ".dvc/.gitignore",
        "pipeline/sirenplan/stages/inputs.py",
    ):
        shutil.copy(ROOT / name, folder / name)
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    env = {**os.environ, "PATH": path, "DVC_SITE_CACHE_DIR": str(tmp_path / "site")}

    def command(*arguments):
        done = subprocess.run(arguments, cwd=folder, env=env, capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    command("git", "init", "-q")
    return folder, command


def ran(command, city):
    return re.findall(r"Running stage '(\w+)@", command("dvc", "repro", f"export@{city}"))


def test_a_minimal_city_follows_its_log_wherever_it_is_and_keeps_it_private(project, tmp_path):
    folder, command = project
    (folder / "config/cities.yaml").write_text("cities: [town]\n")
    inside, outside = folder / "data/inputs/log.csv", tmp_path / "elsewhere.csv"
    write_table(inside, HEADER, town_calls(100))
    write_table(outside, HEADER, town_calls(50, seed=1))
    write_city(folder / "config", calls={"file": ["../data/inputs/log.csv", str(outside)]})
    assert len(ran(command, "town")) == 11
    assert ran(command, "town") == []
    for log in (inside, outside):
        write_table(log, HEADER, town_calls(120, seed=len(log.name)))
        assert ran(command, "town") == ["inputs", *AFTER_CALLS]

    command("dvc", "remote", "add", "-d", "store", str(tmp_path / "remote"))
    command("dvc", "push", "--run-cache")
    command("git", "add", "-A")
    assert not [name for name in command("git", "ls-files").split() if name.startswith("data/")]
    stored = [
        path.read_bytes()
        for root in (tmp_path / "remote", folder / ".dvc/cache")
        for path in root.rglob("*")
        if path.is_file()
    ]
    interim = folder / "data/interim/town"
    assert (folder / "data/outputs/town/summary.json").read_bytes() in stored
    for private in (inside, outside, interim / "calls/calls.parquet", interim / "zones/positions.parquet"):
        assert private.read_bytes() not in stored


def test_a_log_that_git_could_commit_is_found(project, tmp_path):
    logs = [project[0] / "data/inputs/log.csv", project[0] / "config/log.csv", tmp_path / "log.csv"]
    assert unignored([write_table(log, HEADER, []) for log in logs]) == [logs[1]]


def test_every_key_that_dvc_lists_is_required_or_spelt_out():
    stages = yaml.safe_load((ROOT / "dvc.yaml").read_text())["stages"].values()
    listed = {key for stage in stages for keys in stage["do"]["params"][0].values() for key in keys or []}
    by_stage = yaml.safe_load((ROOT / "dvc.yaml").read_text())["stages"]
    assert {name: tuple(*by_stage[name]["do"]["params"][0].values()) for name in SECTIONS} == SECTIONS
    assert listed == {*WATCHED_SECTIONS, "name", "calls", "plans"}
