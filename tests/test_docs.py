import re
import runpy
from itertools import combinations
from textwrap import dedent

import numpy as np
import pytest
import sirenplan
from sirenplan.model.usage import known_usages
from sirenplan.planning.registry import MODELS
from support import ROOT


@pytest.mark.parametrize("name", ["config_reference.py", "output_reference.py"])
def test_the_references_are_current(name):
    script = runpy.run_path(str(ROOT / "scripts" / name))
    assert script["PAGE"].read_text(encoding="utf-8") == script["reference"](), f"run scripts/{name}"


def test_every_model_and_option_is_on_the_models_page():
    page = (ROOT / "docs" / "models.md").read_text(encoding="utf-8")
    names = {*known_usages(), *(option for usage in known_usages().values() for option in usage.takes)}
    assert [name for name in names if f"`{name}`" not in page] == []


def test_links_lead_somewhere():
    for page in (ROOT / "README.md", *ROOT.glob("docs/*.md")):
        targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8"))
        assert [target for target in targets if not (page.parent / target).exists()] == [], page


def test_the_python_example_prints_what_its_comments_say(capsys):
    code = re.search(r"```python\n(.*?)```", (ROOT / "docs" / "python.md").read_text(encoding="utf-8"), re.DOTALL)[1]
    exec(code, {})
    assert capsys.readouterr().out.splitlines() == re.findall(r"print\(.*# (.*)", code)


def test_the_example_case_runs(tmp_path, cli):
    page = (ROOT / "docs" / "congestion.md").read_text(encoding="utf-8")
    (tmp_path / "case.yaml").write_text(re.findall(r"```yaml\n(.*?)```", page, re.DOTALL)[-1])
    assert cli("evaluate", tmp_path / "case.yaml", "--json").json["method"] == "districts"


def test_the_model_of_the_walk_through_works(monkeypatch):
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    names = {}
    exec(dedent(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1]), names)
    monkeypatch.setitem(MODELS, "most_zones", names["most_zones"])
    rng = np.random.default_rng(0)
    problem = sirenplan.Problem(travel_min=rng.uniform(0, 20, (7, 25)), demand=rng.random(25), standard_min=6)
    plan = sirenplan.solve("most_zones", problem, vehicles=2)
    most = max(problem.covers()[list(pair)].any(axis=0).sum() for pair in combinations(range(7), 2))
    assert (plan.status, plan.objective) == ("optimal", most)


@pytest.mark.parametrize("page", ["architecture.md", "glossary.md"])
def test_the_files_and_names_that_a_page_points_to_exist(page):
    files = [path for folder in ("pipeline", "scripts", "tests") for path in (ROOT / folder).rglob("*.py")]
    source = " ".join(path.read_text(encoding="utf-8") for path in files if "pipeline" in path.parts)
    spans = re.findall(r"`([\w./]+)`", (ROOT / "docs" / page).read_text(encoding="utf-8"))
    modules = [span for span in spans if span.endswith(".py") and span != "setup.py"]
    assert [span for span in modules if not any(path.as_posix().endswith(f"/{span}") for path in files)] == []
    names = {name for span in spans if span[0].isupper() for name in span.split(".")}
    assert names - set(re.findall(r"\w+", source)) == set()
