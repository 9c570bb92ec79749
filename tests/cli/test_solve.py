import pandas as pd
import pytest
from sirenplan.model.usage import known_usages
from support import DATA, write_table

THESIS = [[5, 12, 30, 20, 15], [20, 4, 15, 10, 25], [15, 20, 6, 15, 12], [25, 15, 25, 4, 10], [10, 25, 15, 12, 15]]


@pytest.fixture
def files(tmp_path):
    rows = [[f"z{zone + 1}", *minutes] for zone, minutes in enumerate(zip(*THESIS, strict=True))]
    times = write_table(tmp_path / "t.csv", ["zone", *"12345"], rows)
    weights = [("z5", 3), ("z1", 2), ("z2", 1), ("z3", 3), ("z4", 1)]
    return ["--times", times, "--demand", write_table(tmp_path / "d.csv", ["zone", "weight"], weights)]


@pytest.mark.parametrize(("vehicles", "minutes", "sites"), [(1, 119, "3"), (2, 91, "13"), (3, 74, "134")])
def test_the_thesis_p_median(cli, files, vehicles, minutes, sites):
    found = cli("solve", "p_median", *files, "--vehicles", vehicles, "--json").json
    assert (found["status"], found["objective"], found["bound"]) == ("optimal", minutes, minutes)
    assert found["sites"] == dict.fromkeys(sites, 1)


def test_an_infeasible_model_names_the_zones(cli, files):
    found = cli("solve", "lscp", *files, "--standard", 5, "--json").json
    assert (found["status"], found["unreached"], found["sites"]) == ("infeasible", ["z3", "z5"], {})
    assert "z3, z5" in cli("solve", "lscp", *files, "--standard", 5).out


def test_an_assumed_busy_share_is_labelled(cli, files):
    assert "assumed: Vehicles are busy 30%" in cli("solve", "mexclp", *files, "--standard", 12, "--vehicles", 3).out


def test_a_busy_share_given_as_an_option_is_not_called_assumed(cli, files):
    arguments = ["--standard", 12, "--vehicles", 3, "--option", "busy_share=0.5", "--json"]
    found = cli("solve", "mexclp", *files, *arguments).json
    assert (found["busy_share"], found["notes"]) == (0.5, [])


def test_what_a_model_ignores_is_said(cli, files):
    arguments = ["solve", "mclp", *files, "--standard", 12, "--vehicles", 2, "--spread", 0.3]
    sentence = "The model mclp takes no account of the spread of times around their median."
    assert sentence in cli(*arguments).out
    assert cli(*arguments, "--json").json["notes"] == [{"kind": "info", "text": sentence}]


@pytest.mark.parametrize("model", [model for model in known_usages() if model != "existing"])
def test_every_model_answers_with_only_the_common_flags(cli, files, model):
    arguments = ["solve", model, *files, "--vehicles", 3, "--standard", 15]
    if model == "scenario_milp":
        arguments += ["--option", "calls=20", "--option", "scenarios=2"]
    found = cli(*arguments, "--json").json
    searches = ("best", "dacl", "dmexclp", "robust_coverage")
    assert found["status"] == ("feasible" if model in searches else "optimal")
    assert sum(found["sites"].values()) == (3 if "vehicles" in known_usages()[model].takes else found["objective"])
    # A policy has no objective.
    assert ("unproved: " if model == "dmexclp" else f"{found['status']}: objective") in cli(*arguments).out


def test_limits_come_from_flags_and_a_table_of_sites(tmp_path, cli, files):
    rows = [(1, 0, 5), (2, 1, 0), (3, 0, 9), (4, 0, 3), (5, 1, 0)]
    arguments = [*files, "--sites", write_table(tmp_path / "s.csv", ["site", "vehicles", "cost"], rows), "--json"]
    assert cli("solve", "existing", *arguments).json["sites"] == {"2": 1, "5": 1}
    for limits, sites in [("--max-moves 0", "25"), ("--budget 8 --forbid 4 --keep 2", "12"), ("--keep existing", "25")]:
        assert cli("solve", "p_median", *arguments, "--vehicles", 2, *limits.split()).json["sites"] == dict.fromkeys(
            sites, 1
        )
    assert "room for 5 vehicles" in cli("solve", "p_median", *arguments, "--vehicles", 6).json["message"]


def test_the_busy_share_comes_from_demand_and_service_time(cli, files):
    found = cli("solve", "mexclp", *files, "--vehicles", 3, "--standard", 12, "--service-min", 2, "--json").json
    assert (found["busy_share"], found["notes"]) == (pytest.approx((74 + 2 * 10) / 60 / 3), [])


def test_free_vehicles_come_from_a_table(tmp_path, cli, files):
    free = write_table(tmp_path / "free.csv", ["vehicle", "site"], [("A", 4), ("B", 4)])
    arguments = ["solve", "ddsm", *files, "--standard", 15, "--free", free, "--json", "--option"]
    # From site 4 alone, zones 1 and 3 are over 15 minutes away. A limit of one minute forbids every move.
    assert cli(*arguments, "max_move_min=1").json["sites"] == {"4": 2}
    moved = cli(*arguments, "max_move_min=60").json
    assert (moved["covered_once"], len(moved["relocations"]) > 0) == (pytest.approx(1), True)


def test_a_column_of_demand_for_each_period(tmp_path, cli, files):
    demand = write_table(
        tmp_path / "p.csv", ["zone", "night", "day"], [(f"z{z}", int(z == 2), int(z != 2)) for z in range(1, 6)]
    )
    options = ["--standard", 5, "--vehicles", 2, "--period-vehicles", "night=1", "--busy-share", 0.1]
    found = cli("solve", "timexclp", *files[:2], "--demand", demand, *options, "--json").json
    assert found["sites_by_period"] == {"night": {"2": 1}, "day": {"1": 1, "4": 1}}


def test_a_matrix_saved_by_a_greek_excel(tmp_path, cli):
    rows = [["zone", "Βόλος", "Ιωνία"], ["α", "1,5", "inf"], ["β", "2,25", "1"]]
    times = write_table(tmp_path / "t.csv", ["Χρόνοι διαδρομής"], rows, ";", "cp1253")
    found = cli("solve", "p_median", "--times", times, "--vehicles", 1, "--json").json
    assert (found["objective"], found["sites"]) == (3.75, {"Βόλος": 1})


@pytest.mark.parametrize(
    ("file", "old", "new", "cause"),
    [
        (1, "z2,12", "z2,-12", "t.csv, row 3, column '1'"),
        (1, "z2,12", "z2,NaN", "t.csv, row 3, column '1'"),
        (1, "z2,12", "z1,12", "used only once"),
        (1, "z2,12", "z2,1,2", "row 3: has more cells"),
        (1, "z5,", "Total,", "row 6: is a total"),
        (3, "z2,1\n", "", "no weight for 1 zone: z2"),
        (3, "z2,1", "z9,1", "'z9' should be one of the zones"),
        (3, "z2,1", "z2,many", "d.csv, row 4, column 'weight'"),
    ],
)
def test_a_bad_cell_is_named(cli, files, file, old, new, cause):
    files[file].write_text(files[file].read_text().replace(old, new))
    result = cli("solve", "p_median", *files, "--vehicles", 2, "--json")
    assert (result.code, result.out) == (2, "")
    assert cause in result.err


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("mclp --vehicles 2", "--standard"),
        ("p_median", "--vehicles"),
        ("p_median --vehicles 0", "at least 1"),
        ("p_median --vehicles 2 --keep 9", "keep: there is no site '9'"),
        ("p_median --vehicles 2 --keep 1 --forbid 1", "must be kept"),
        ("p_median --vehicles 2 --budget 5", "needs site costs"),
        ("p_median --vehicles 2 --max-moves 1", "today's vehicles"),
        ("p_median --vehicles 2 --reliability 0.9", "no use for reliability"),
        ("malp1 --vehicles 2 --standard 9 --reliability 90", "above 0 and below 1"),
        ("timexclp --vehicles 2 --standard 9 --period-vehicles dawn=3", "no period dawn"),
        ("magic", "Choose from"),
    ],
)
def test_a_wrong_request_is_explained(cli, files, arguments, cause):
    result = cli("solve", *arguments.split(), *files)
    assert result.code == 2
    assert cause in result.err


@pytest.mark.realdata
@pytest.mark.parametrize(
    ("model", "objective"), [("p_median", 2848268129.714512), ("p_center", 7403.063811), ("mclp", 875247), ("lscp", 8)]
)
def test_the_spopt_values(tmp_path, cli, model, objective):
    pairs = pd.read_csv(DATA / "spopt/distances.csv", dtype={"DestinationName": str}).rename(
        columns={"DestinationName": "zone"}
    )
    pairs.pivot(index="zone", columns="name", values="distance").to_csv(tmp_path / "t.csv")
    pairs.groupby("zone")["demand"].first().rename("weight").to_csv(tmp_path / "d.csv")
    fleet = [] if model == "lscp" else ["--vehicles", 4]
    files = ["--times", tmp_path / "t.csv", "--demand", tmp_path / "d.csv"]
    found = cli("solve", model, *files, *fleet, "--standard", 5000, "--json").json
    assert (found["status"], found["objective"]) == ("optimal", pytest.approx(objective, rel=1e-9))
    if model == "lscp":
        assert cli("solve", "bacop1", *files[:2], "--standard", 5000, "--json").json["objective"] == 145
