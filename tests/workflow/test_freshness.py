import json

from sirenplan.workflow.projects import VERSION_FILE
from support import write_city


def test_a_stage_remakes_the_files_that_another_release_left(tmp_path, cli):
    config = write_city(tmp_path)
    interim = tmp_path / "data/interim/town"
    for stage in ("download", "roads", "calls", "calibrate"):
        assert cli("stage", stage, config).code == 0
    sound = {path: path.read_bytes() for path in interim.glob("*/*.json")}

    # As version 0.2 left them: stamps without a release, and records that lack today's keys.
    (tmp_path / VERSION_FILE).write_text("0.0.1\n")
    for stage in ("roads", "calls"):
        stamp = json.loads((interim / stage / "stamp.json").read_text())
        del stamp["release"]
        (interim / stage / "stamp.json").write_text(json.dumps(stamp))
        (interim / stage / "about.json").write_text('{"format": 1, "notes": []}')

    result = cli("stage", "calibrate", config)
    assert result.code == 0
    assert "roads runs again" in result.err
    assert "sirenplan init ." in result.err
    assert {path: path.read_bytes() for path in sound} == sound
    assert "runs again" not in cli("stage", "calibrate", config).err
