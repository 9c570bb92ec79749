import sirenplan
from sirenplan.workflow.projects import VERSION_FILE
from support import ROOT


def test_every_pattern_of_the_template_matches_a_file():
    patterns = (ROOT / "pipeline/sirenplan/template.txt").read_text().split()
    assert [pattern for pattern in patterns if not list(ROOT.glob(pattern))] == []


def test_an_older_project_gets_this_pipeline_and_keeps_its_configs(tmp_path, cli):
    assert "Made" in cli("init", tmp_path).out
    pipeline = (tmp_path / "dvc.yaml").read_text()
    assert "pipeline/sirenplan" not in pipeline

    (tmp_path / VERSION_FILE).write_text("0.1.0\n")
    (tmp_path / "dvc.yaml").write_text("stages: {}\n")
    (tmp_path / "config/cities.yaml").write_text("cities: [mine]\n")
    assert "as they were" in cli("init", tmp_path).out
    assert (tmp_path / VERSION_FILE).read_text().strip() == sirenplan.__version__
    assert (tmp_path / "dvc.yaml").read_text() == pipeline
    assert (tmp_path / "dvc.previous.yaml").read_text() == "stages: {}\n"
    assert (tmp_path / "config/cities.yaml").read_text() == "cities: [mine]\n"


def test_a_new_project_overwrites_nothing(tmp_path, cli):
    (tmp_path / "README.md").write_text("Mine")
    result = cli("init", tmp_path)
    assert result.code == 2
    assert "already holds README.md" in result.err
    assert [path.name for path in tmp_path.iterdir()] == ["README.md"]
