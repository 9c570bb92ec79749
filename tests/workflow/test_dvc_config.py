import re

import pytest
import yaml
from sirenplan.config.load import read_yaml
from sirenplan.errors import ConfigError
from sirenplan.records.workspace import SECTIONS
from sirenplan.workflow.dvc_config import WATCHED_SECTIONS, quote_for_dvc, spell_out_sections
from support import ROOT


def test_every_key_that_dvc_lists_is_required_or_spelt_out():
    stages = yaml.safe_load((ROOT / "dvc.yaml").read_text())["stages"].values()
    listed = {key for stage in stages for keys in stage["do"]["params"][0].values() for key in keys or []}
    by_stage = yaml.safe_load((ROOT / "dvc.yaml").read_text())["stages"]
    assert {name: tuple(*by_stage[name]["do"]["params"][0].values()) for name in SECTIONS} == SECTIONS
    assert listed == {*WATCHED_SECTIONS, "name", "calls", "plans"}


def test_bare_dates_are_quoted_and_nothing_else_changes(tmp_path):
    text = "\ufeffn: β\r\na: {b: 2024-10-01} # 2024-10-02\r\nc: [2024-1-2 10:00:00, '2024-10-03', 2024-10-4 a]\r\n"
    (path := tmp_path / "c.yaml").write_bytes(text.encode())
    before = read_yaml(path)
    assert (quote_for_dvc(path), quote_for_dvc(path)) == (["2024-10-01", "2024-1-2 10:00:00"], [])
    assert path.read_bytes().decode() == re.sub(r"(2024-10-01|2024-1-2 10:00:00)", r'"\1"', text)
    assert read_yaml(path) == before


def test_keys_that_are_numbers_are_quoted_only_beside_other_keys(tmp_path):
    (path := tmp_path / "c.yaml").write_text("a: {12: x, M14: &day 2024-10-01, -1: *day}\nb: {8: 8, 10: 9}\n")
    assert quote_for_dvc(path) == ["12", "-1", "2024-10-01"]
    assert path.read_text() == 'a: {"12": x, M14: &day "2024-10-01", "-1": *day}\nb: {8: 8, 10: 9}\n'


def test_the_code_that_dvc_watches_exists():
    stages = yaml.safe_load((ROOT / "dvc.yaml").read_text())["stages"].values()
    code = {path for stage in stages for path in stage["do"]["deps"] if path.startswith("pipeline/")}
    assert [path for path in code if not (ROOT / path).exists()] == []


def test_missing_sections_are_appended_once_or_else_asked_for(tmp_path):
    path = tmp_path / "c.yaml"
    path.write_text("name: a  # mine\nseed: 3\n")
    assert set(spell_out_sections(path)) == WATCHED_SECTIONS.keys() - {"seed"}
    assert spell_out_sections(path) == []
    assert path.read_text().startswith("name: a  # mine\nseed: 3\n")

    path.write_text("{name: a}")
    with pytest.raises(ConfigError, match="Add them"):
        spell_out_sections(path)
    assert path.read_text() == "{name: a}"


@pytest.mark.parametrize("city", ["coquimbo", "volos", "athens", "cairo_alexandria"])
def test_a_first_run_leaves_the_included_configs_as_they_are(city):
    assert WATCHED_SECTIONS.keys() <= read_yaml(ROOT / "config" / f"{city}.yaml").keys()
