"""Back-tests New Zealand's 2024: from observed storage against the market, and with carried storage by model."""

import contextlib
import shutil
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import jade
from jade.simulation.scores import score
from scripts.common import arguments, print_table, scratch_root

CASE, YEAR = "nz-2024", 2024
FIRST, LAST = f"{YEAR}-W01", f"{YEAR}-W52"
_UNADJUSTED = {"Inflow correlation length": 0}
MODELS: dict[str, dict] = {
    "Independent, adjusted": {},
    "Markov": _UNADJUSTED | {"Inflow model": "markov"},
    "Autoregressive": _UNADJUSTED | {"Inflow model": "autoregressive"},
    "Adjusted, λ 0.1, β 0.1": {"Risk lambda": 0.1, "Risk beta": 0.1},
    "Adjusted, λ 0.3, β 0.1": {"Risk lambda": 0.3, "Risk beta": 0.1},
    "Adjusted, λ 0.5, β 0.5": {"Risk lambda": 0.5, "Risk beta": 0.5},
}


def score_row(name: str, modelled: pd.Series, observed: pd.Series) -> list[str]:
    found = score(modelled.to_numpy(), observed.to_numpy())
    assert found and found.correlation is not None
    figures = f"{modelled.mean():,.0f}", f"{observed.mean():,.0f}", f"{found.mean_error:,.0f}", f"{found.bias:+,.0f}"
    return [name, *figures, f"{found.correlation:.2f}"]


def observed_study(root: Path, shared: Path, iterations: int, threads: int | None) -> None:
    case = jade.load(CASE, root=root, overrides={"Maximum iterations": iterations})
    found = jade.backtest(case, start=FIRST, end=LAST, storage="observed", threads=threads)
    weeks = pd.read_csv(found.path).set_index("week")
    runs = pd.read_csv(shared / "nz-observed/authority_runs.csv").query(f"YEAR == {YEAR}").set_index("WEEK")
    market, authority = weeks.observed_price_HAY, runs.HAY_P50.reindex(weeks.index)
    pairs = {
        "Water value, against the Haywards price ($/MWh)": (weeks.national_value, market),
        "Haywards price ($/MWh)": (weeks.price_HAY, market),
        "Storage a week on (GWh)": (weeks.end_energy, weeks.observed_end_energy),
        "Thermal generation (GWh a week)": (weeks.thermal, weeks.observed_thermal),
        "The Authority's median Haywards price, against the market's": (authority, market),
        "jade's Haywards price, against the Authority's median": (weeks.price_HAY, authority),
    }
    header = ["Series", "Mean", "Compared with", "Mean error", "Bias", "Correlation"]
    print_table(header, (score_row(name, *pair) for name, pair in pairs.items()))
    by_quarter = pd.DataFrame(
        {"value": weeks.national_value, "own": weeks.price_HAY, "runs": authority, "market": market}
    )
    means = by_quarter.groupby((weeks.index - 1) // 13).mean()
    rows = ([f"{13 * q + 1} to {13 * q + 13}", *(f"{mean:,.0f}" for mean in own)] for q, own in means.iterrows())
    print_table(["Weeks", "Water value", "jade's price", "The Authority's", "The market's"], rows)
    print(f"The median gap is {found.median_gap_share:.1%}. {found.moved_weeks} weeks started at a lake's limit.")
    print(f"Observed storage was inside {found.band_coverage:.0%} of {found.band_weeks} forecast bands.\n")


def carried_rows(root: Path, iterations: int, every: int, threads: int | None) -> Iterator[list[str]]:
    for number, (name, keys) in enumerate(MODELS.items()):
        overrides = keys | {"Policy name": f"model-{number}", "Maximum iterations": iterations}
        found = jade.backtest(
            jade.load(CASE, root=root, overrides=overrides),
            start=FIRST,
            end=LAST,
            storage="carried",
            every=every,
            threads=threads,
        )
        weeks, details = (pd.read_csv(found.path.with_name(f)) for f in ("backtest.csv", "backtest_details.csv"))
        gap = np.median(weeks.gap_share.fillna(details.risk_gap_share).groupby(details.trained_in).first())
        energies = weeks.end_energy.min(), weeks.end_energy.iloc[-1], weeks.thermal.sum(), weeks.shortage.sum()
        yield [name, f"{details.cost.sum() / 1e6:,.0f}", *(f"{gwh:z,.0f}" for gwh in energies), f"{gap:.0%}"]
    observed = weeks.observed_end_energy.min(), weeks.observed_end_energy.iloc[-1], weeks.observed_thermal.sum()
    yield ["What happened", "", *(f"{gwh:,.0f}" for gwh in observed), "", ""]


if __name__ == "__main__":
    parser = arguments(__doc__, 300)
    parser.add_argument("--carried-iterations", type=int, default=100)
    parser.add_argument("--every", type=int, default=13, help="weeks between the trainings with carried storage")
    parser.add_argument("--only", choices=("observed", "carried"))
    parser.add_argument("--root", type=Path, help="where to keep the back-tests, so that the study can be resumed")
    parser.add_argument("--threads", type=int)
    given = parser.parse_args()
    with contextlib.nullcontext(given.root) if given.root else scratch_root() as folder:
        if not (folder / "Input" / CASE).exists():
            shutil.copytree(given.shared / "jade-inputs" / CASE, folder / "Input" / CASE)
        if given.only != "carried":
            observed_study(folder, given.shared, given.iterations, given.threads)
        if given.only != "observed":
            columns = ["Cost ($M)", "Least storage", "Last storage", "Thermal", "Shortage", "Median gap"]
            print_table(["Model", *columns], carried_rows(folder, given.carried_iterations, given.every, given.threads))
