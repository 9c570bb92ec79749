import numpy as np
import pytest
import yaml

RATES = np.array([0.25, 0.25, 0.10, 0.25, 0.15, 0.10, 0.10, 0.10, 0.10, 0.10])
ORDERS = ["123", "123", "213", "132", "213", "213", "312", "312", "312", "312"]


def case(tmp_path, rates=RATES, orders=ORDERS, queue="infinite"):
    zones = [
        {"name": index, "rate": float(rate), "preference": [int(unit) for unit in order]}
        for index, (rate, order) in enumerate(zip(rates, orders, strict=True))
    ]
    units = [{"name": name, "service_rate": 1} for name in (1, 2, 3)]
    (tmp_path / "case.yaml").write_text(yaml.safe_dump({"queue": queue, "units": units, "zones": zones}))
    return tmp_path / "case.yaml"


@pytest.mark.parametrize(
    ("options", "workloads", "others"),
    [
        ({}, [0.557364, 0.473372, 0.469264], {"p_queue": 0.118421, "p_all_busy": 0.236842}),
        ({"queue": "none"}, [0.497905, 0.402631, 0.397971], {"lost": 0.134328, "p_all_busy": 0.134328}),
        ({"rates": RATES / 1.5 * 2.5}, [0.853611, 0.824379, 0.822009], {"p_queue": 0.585206}),
        ({"rates": [0.01, 0.01, 0.005, 0.01, 0.015, 0.01, 0.04, 0.05, 0.05, 1.3]}, [0.499798, 0.360315, 0.639887], {}),
        ({"rates": np.r_[1.0, RATES[1:]]}, [0.795865, 0.739255, 0.714880], {}),
        (
            {"rates": [0.3, 0.15, 0.45, 0.15, 0.45], "orders": ["123", "132", "231", "321", "321"]},
            [0.465072, 0.509950, 0.524978],
            {"p_queue": 0.118421},
        ),
    ],
)
def test_the_thesis_cases(tmp_path, cli, options, workloads, others):
    found = cli("evaluate", case(tmp_path, **options), "--json").json
    assert list(found["workload"].values()) == pytest.approx(workloads, abs=1e-6)
    assert {key: found[key] for key in others} == pytest.approx(others, abs=1e-6)


def test_the_thesis_state_probabilities(tmp_path, cli):
    expected = [0.210526, 0.136690, 0.088633, 0.094887, 0.090466, 0.088945, 0.053011, 0.118421]
    states = cli("evaluate", case(tmp_path), "--method", "exact", "--json").json["states"]
    assert states == pytest.approx({f"{state:03b}": p for state, p in enumerate(expected)}, abs=1e-6)
    assert "0.557364" in cli("evaluate", case(tmp_path)).out


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"rates": RATES * 2}, "overloaded"),
        ({"orders": ["124", *ORDERS[1:]]}, "zones.0.preference: there is no unit '4'"),
        ({"rates": -RATES}, "zones.9.rate"),
    ],
)
def test_mistakes_exit_with_2(tmp_path, cli, options, cause):
    result = cli("evaluate", case(tmp_path, **options), "--json")
    assert (result.code, result.out) == (2, "")
    assert cause in result.err
    assert "case.yaml" in result.err


def write(tmp_path, **content):
    (tmp_path / "case.yaml").write_text(yaml.safe_dump(content))
    return tmp_path / "case.yaml"


def test_the_simulation_finds_the_thesis_values(tmp_path, cli):
    found = cli("evaluate", case(tmp_path), "--method", "simulate", "--json").json
    assert list(found["workload"].values()) == pytest.approx([0.557364, 0.473372, 0.469264], abs=0.002)
    assert found["intervals"]["p_all_busy"][0] - 0.001 < 0.236842 < found["intervals"]["p_all_busy"][1] + 0.001
    assert "±" in cli("evaluate", case(tmp_path), "--method", "simulate").out


def test_district_measures_of_two_units_by_hand(tmp_path, cli):
    """By symmetry the states 00, 01, 10 and 11 have the chances 0.4, 0.2, 0.2 and 0.2."""
    zones = [
        {"name": "x", "rate": 0.5, "travel": {"a": 1, "b": 4}},
        {"name": "y", "rate": 0.5, "travel": {"a": 7, "b": 2}},
    ]
    units = [{"name": name, "service_rate": 1} for name in "ab"]
    found = cli(
        "evaluate", write(tmp_path, queue="none", travel_in_service=0, standard=3, units=units, zones=zones), "--json"
    ).json
    assert found["dispatch"]["x"] == pytest.approx({"a": 0.6, "b": 0.2})
    assert [found[key] for key in ("out_of_district", "on_time", "imbalance")] == pytest.approx([0.25, 0.6, 0])
    assert found["travel_by_unit"] == pytest.approx({"a": 2.5, "b": 2.5})
    assert (
        list(found["travel_by_district"].values())
        == pytest.approx([1.75, 3.25])
        == list(found["travel_by_zone"].values())
    )


@pytest.mark.parametrize("queue", ["none", "infinite"])
def test_bins_ties_district_rates_and_patrols_agree_with_their_simulation(tmp_path, cli, queue):
    units = [
        {"name": "a", "service_rate": 1, "out_of_district_rate": 0.6, "count": 2},
        {"name": "b", "service_rate": 1.2, "patrol": {"x": 0.3, "y": 0.7}},
        {"name": "c", "service_rate": 0.8},
    ]
    zones = [
        {
            "name": "x",
            "rate": 1,
            "travel": {"a": 1, "c": 3},
            "travel_from": {"x": 0.5, "y": 4},
            "preference": ["a", ["b", "c"]],
        },
        {"name": "y", "rate": 0.7, "travel": {"a": 4, "c": 2}, "travel_from": {"x": 4, "y": 0.5}},
    ]
    path = write(tmp_path, queue=queue, travel_in_service=0, standard=2.5, units=units, zones=zones)
    exact, simulated = (cli("evaluate", path, "--method", method, "--json").json for method in ("exact", "simulate"))
    assert (exact["method"], len(exact["states"])) == ("districts", 6 * 3 * 3)
    for key in ("workload", "on_time", "mean_response", "lost", "out_of_district", "travel_by_unit"):
        assert simulated[key] == pytest.approx(exact[key], abs=0.006), key


def test_a_replayed_log_by_hand(tmp_path, cli):
    (tmp_path / "log.csv").write_text("time,zone,priority\n0,x,2\n1,x,2\n2,x,1\n")
    simulation = {"replay": "log.csv", "service_time": "fixed"}
    path = write(
        tmp_path,
        units=[{"name": "a", "service_rate": 0.1}],
        zones=[{"name": "x", "rate": 0.01, "preference": ["a"]}],
        simulation=simulation,
    )
    assert cli("evaluate", path, "--method", "simulate", "--json").json["wait_by_priority"] == pytest.approx([8, 9.5])


def analysed(tmp_path, cli, analyses, **options):
    path = write(tmp_path, **yaml.safe_load(case(tmp_path, **options).read_text()), analyses=analyses)
    assert cli("evaluate", path).code == 0
    return cli("evaluate", path, "--json").json["analyses"]


def test_workloads_against_all_demand_and_one_zones(tmp_path, cli):
    rows = analysed(tmp_path, cli, {"demand_factors": [2.5 / 1.5, 2]})["demand"]
    assert (list(rows[0]["workload"].values()), rows[1]["overloaded"]) == (
        pytest.approx([0.853611, 0.824379, 0.822009], abs=1e-6),
        True,
    )
    rows = analysed(tmp_path, cli, {"demand_factors": [4], "zone": 0})["demand"]
    assert list(rows[0]["workload"].values()) == pytest.approx([0.795865, 0.739255, 0.714880], abs=1e-6)


def test_the_simulation_converges_as_the_athens_paper_says(tmp_path, cli):
    rows = {
        (row["distribution"], row["events"]): row
        for row in analysed(tmp_path, cli, {"convergence": True})["convergence"]
    }
    assert max(rows[kind, 1000]["mean_difference"] for kind in ("exponential", "fixed")) < 0.02
    assert rows["exponential", 100_000]["distance"] < 0.01 < rows["exponential", 100]["distance"]


def test_a_surge_on_an_ample_fleet_follows_the_infinite_server_curve(tmp_path, cli):
    """With load 4, five times the calls add 16 (1 - e^-t) busy units, which then fade as e^-t."""
    units, zones = [{"name": "a", "service_rate": 1, "count": 80}], [{"name": "x", "rate": 4, "preference": ["a"]}]
    surge = cli(
        "evaluate", write(tmp_path, units=units, zones=zones, analyses={"surge": {"duration": 2}}), "--json"
    ).json["analyses"]["surge"]
    time, busy = np.array([(row["time"], row["busy"]) for row in surge["course"]]).T
    assert busy == pytest.approx(4 + 16 * -np.expm1(-time.clip(0, 2)) * np.exp(-(time - 2).clip(0)), abs=0.7)
    assert surge["recovered_after"] == pytest.approx(2 + np.log(20), abs=0.7)


@pytest.mark.parametrize(("extent", "vehicles"), [({"area_km2": 100}, 8), ({"length_km": 60, "patrolling": True}, 12)])
def test_the_quick_estimate(tmp_path, cli, extent, vehicles):
    """A mean drive of 2 km takes 100 (0.5 / 2)^2 or 60 / 3 / 2 free vehicles, besides 1.5 busy ones."""
    assert analysed(tmp_path, cli, {"estimate": {"mean_min": 4, **extent}})["estimate"]["vehicles"] == vehicles
