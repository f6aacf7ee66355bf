"""Each function gives what its command prints."""

import json
from dataclasses import asdict

import pytest

import jade


def as_json(result):
    return json.loads(json.dumps(asdict(result), default=str))


def test_results_carry_the_json_fields(small):
    case, steps = small.load(), []
    with pytest.raises(jade.InputError, match="no simulation"):
        jade.results(case)
    jade.train(case, progress=lambda done, total, _: steps.append((done, total)))
    assert steps[-1] == (60, 60)
    assert as_json(jade.simulate(case)) == as_json(jade.results(case)) == small.json("simulate")
    assert len(jade.results(case).table("storage")) == 8 * 3 * 2
    valued = jade.water_values(case, week=2, storage={"Taupo": 9})
    assert as_json(valued) == small.json("water-values", "--week=2", "--storage=Taupo=9")
    assert as_json(jade.compare(case, case)) == small.json("compare")
    assert as_json(jade.assess(case, trees=2, paths=50)) == small.json("assess", "--trees=2", "--paths=50")


@pytest.mark.parametrize(
    "call",
    [
        lambda case: jade.water_values(case, week=0),
        lambda case: jade.water_values(case, stage=0),
        lambda case: jade.water_values(case, storage={"Taupo": float("nan")}),
        lambda case: jade.assess(case, trees=1),
        lambda case: jade.assess(case, sampling="lucky"),
        lambda case: jade.simulate(case).table("../prices"),
    ],
)
def test_bad_arguments(small, call):
    small.train(Maximum_iterations=1)
    with pytest.raises(jade.InputError):
        call(small.load())
