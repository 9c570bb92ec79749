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
