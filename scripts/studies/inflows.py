"""Trains four inflow models on 1932 to 1990 of the benchmark case, and compares them on 1991 to 2020."""

from collections.abc import Iterator
from pathlib import Path

import jade
from scripts.common import CLASSIC, arguments, assemble, print_table, scratch_root

CASE = "benchmark-authority"
LAST_TRAINING_YEAR = 1990
MODELS: dict[str, dict] = {
    "independent": {},
    "adjusted": {"Inflow correlation length": 4},
    "markov": {"Inflow model": "markov"},
    "autoregressive": {"Inflow model": "autoregressive"},
}


def write_training_record(data: Path) -> None:
    """Inflow adjustment looks at the whole record, so training gets a scenario that lacks the later years."""
    lines = (data / "inflows.csv").read_text().splitlines()
    kept = [line for line in lines if not line[:4].isdigit() or int(line[:4]) <= LAST_TRAINING_YEAR]
    (data / "training").mkdir()
    (data / "training/inflows.csv").write_text("\n".join(kept))


def rows(root: Path, iterations: int) -> Iterator[list[str]]:
    def load(name: str, keys: dict) -> jade.Case:
        common = {"Policy name": name, "Sample end year": LAST_TRAINING_YEAR, "Inflow correlation length": 0}
        return jade.load(CASE, root=root, overrides=CLASSIC | common | MODELS[name] | keys)

    held_out = {"Simulation type": "Historical", "Simulation sample size": "", "Simulation years": "1991-2020"}
    for name in MODELS:
        trained = jade.train(load(name, {"Scenario": "training", "Maximum iterations": iterations}))
        cost, shortage, *_ = jade.compare(load("independent", held_out), load(name, held_out)).differences
        yield [
            name,
            f"{trained.lower_bound / 1e6:.1f}",
            f"{cost.second / 1e6:.1f}",
            f"{cost.difference / 1e6:+.1f} ± {(cost.paired_margin or 0) / 1e6:.1f}",
            f"{shortage.difference / 1e3:+.1f} ± {(shortage.paired_margin or 0) / 1e3:.1f}",
        ]


if __name__ == "__main__":
    given = arguments(__doc__, 1000).parse_args()
    with scratch_root() as folder:
        assemble(given.shared, folder, CASE)
        write_training_record(folder / "Input" / CASE / "data_files")
        header = [
            "Model",
            "Bound ($M)",
            "Held-out cost ($M)",
            "Less independent",
            "Shortage, less (GWh)",
        ]
        print_table(header, rows(folder, given.iterations))
