from sirenplan.workflow.stored_plans import PlanAddress


def test_an_address_is_a_folder_or_a_file_in_it_with_or_without_a_plan(tmp_path):
    folder = tmp_path / "run:1"
    folder.mkdir()
    (folder / "summary.json").touch()
    assert PlanAddress.parse(str(folder)) == (folder, None)
    assert PlanAddress.parse(f"{folder}:best") == (folder, "best")
    assert PlanAddress.parse(f"{folder}/summary.json") == (folder, None)
    assert PlanAddress.parse(f"{folder}/summary.json:best") == (folder, "best")
