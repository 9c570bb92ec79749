"""Each `format_N` folder holds files as a release stored them, for a made-up town. They are never made again."""

import gzip
import json
import shutil
from pathlib import Path

import geopandas as gpd
import pytest
from sirenplan.export.geopackage.edits import edited_tables
from sirenplan.files.store import FORMAT
from support import write_table


@pytest.fixture(params=range(1, FORMAT + 1))
def stored(request, tmp_path):
    folder = shutil.copytree(Path(__file__).with_name(f"format_{request.param}"), tmp_path / "stored")
    (folder / "outputs/town.gpkg").write_bytes(gzip.decompress((folder / "outputs/town.gpkg.gz").read_bytes()))
    return folder


def keys(tree, path=()):
    """Every path to a value, through the lists of one object that DVC leaves out."""
    tree = tree[0] if isinstance(tree, list) and path[-1:] == ("details",) else tree
    return {each for key in tree for each in keys(tree[key], (*path, key))} if isinstance(tree, dict) else {path}


def test_a_config_runs_on_its_snapshot_and_calibration(stored, cli, monkeypatch):
    monkeypatch.delattr("sirenplan.roads.download.download_osm")
    before, out = json.loads((stored / "outputs/summary.json").read_text(encoding="utf-8")), stored / "outputs"
    layers = set(gpd.list_layers(out / "town.gpkg")["name"])
    plan = json.loads((out / "plans/median.plan.json").read_text(encoding="utf-8"))
    now = cli("run", stored / "town.yaml", "--out", out, "--json").json
    assert now["roads"]["km"] == pytest.approx(before["roads"]["km"])
    for figure in ("on_time", "mean_min"):
        assert now["plans"]["today"][figure] == pytest.approx(before["plans"]["today"][figure], rel=0.05)
    assert keys(before) <= keys(now)
    assert keys(plan) <= keys(json.loads((out / "plans/median.plan.json").read_text(encoding="utf-8")))
    assert layers <= set(gpd.list_layers(out / "town.gpkg")["name"])
    assert list(out.glob("*.edited-*")) == []


def test_outputs_can_be_compared(stored, cli):
    plans = json.loads((stored / "outputs/summary.json").read_text(encoding="utf-8"))["plans"]
    found = cli("compare", f"{stored}/outputs:today", f"{stored}/outputs:median", "--json").json
    change = {row["measure"]: row["change"] for row in found["figures"]}
    assert change["on_time"] == pytest.approx(plans["median"]["on_time"] - plans["today"]["on_time"])
    assert edited_tables(stored / "outputs/town.gpkg") == []


def test_a_stored_policy_spreads_vehicles_that_stand_together(stored, cli):
    free = write_table(stored / "free.csv", ["vehicle", "site"], [(name, "Κεντρικός") for name in "ABC"])
    found = cli("redeploy", stored / "outputs", "--free", free, "--json").json
    assert found["covered_twice"] > found["before"]["covered_twice"]


def test_a_case_gives_erlangs_loss(stored, cli):
    assert cli("evaluate", stored / "case.yaml", "--json").json["lost"] == pytest.approx(0.5 / (1 + 1 + 0.5))
