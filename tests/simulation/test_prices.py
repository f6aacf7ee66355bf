import numpy as np
import pytest


def test_forward_prices_and_earnings_follow_from_the_tables(small):
    keys = {"Number_of_weeks": 15, "Simulation_sample_size": 300, "Maximum_iterations": 10}
    result = small.run(Write_large_CSV_files=False, **keys)
    forward = small.csv("forward_prices.csv")
    assert list(forward) == ["node", "period", "product", "mean", "p5", "p50", "p95"]
    assert set(forward.period) == {"2025-01", "2025-02", "2025-03", "2025-04", "2025-Q1", "2025-Q2"}
    forward = forward.set_index(["node", "period", "product"])
    prices = result.table("price").query("node == 'N'").value.to_numpy().reshape(300, 15, 2)
    weekly = prices @ [67.5, 100.5] / 168
    for key, values in (
        (("2025-Q1", "baseload"), weekly[:, :13].mean(axis=1)),
        (("2025-Q2", "peak"), prices[:, 13:, 0].mean(axis=1)),
        (("2025-01", "baseload"), weekly[:, :5] @ [7, 7, 7, 7, 3] / 31),
    ):
        assert forward.loc["N", *key].tolist() == pytest.approx([values.mean(), *np.percentile(values, [5, 50, 95])])

    mwh = result.table("thermal_output").query("station == 'PEAKER'").value.to_numpy().reshape(300, 15, 2) * [
        67.5,
        100.5,
    ]
    margins = (mwh * (prices - (9 + 12 * (14 + 0.05 * 30)))).sum(axis=(1, 2)) / 70_000
    row = small.csv("station_earnings.csv").set_index("station").loc["PEAKER"]
    assert [row.captured_price, row.margin_per_kw, row.margin_per_kw_p95] == pytest.approx(
        [(mwh * prices).sum() / mwh.sum(), margins.mean(), np.percentile(margins, 95)]
    )


def test_a_station_between_its_limits_offers_at_its_nodes_price(small):
    result = small.run(Number_of_weeks=12, Simulation_sample_size=20)
    prices = result.table("price").query("node == 'S'").value.to_numpy()
    for station, most_mw, om_cost in (("TOP", 80, 1), ("BOTTOM", 70, 0)):
        output, value = (
            result.table(name).query(f"station == '{station}'").value.to_numpy()
            for name in ("hydro_output", "station_water_value")
        )
        between = (output > 1e-3) & (output < most_mw - 1e-3)
        assert between.sum() > 50
        np.testing.assert_allclose(value[between] + om_cost, prices[between], atol=1e-5)


def test_the_aggregate_model_has_forward_prices(cascade):
    prices = cascade.run().table("price").query("node == 'R' and stage == 1").groupby("block").value.mean()
    forward = cascade.csv("forward_prices.csv").set_index(["node", "period", "product"])["mean"]
    assert forward["R", "2025-03", "baseload"] == pytest.approx(0.25 * prices.HIGH + 0.75 * prices.LOW)
    assert forward["R", "2025-Q1", "peak"] == pytest.approx(prices.HIGH)
