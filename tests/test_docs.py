import re
import runpy

import pytest
from sirenplan.model.usage import known_usages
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
