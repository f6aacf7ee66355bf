"""The checkpoint: all that is needed to go on training exactly as an unbroken run would."""

import zipfile
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
import orjson

from jade.arrays import Doubles, Ints
from jade.files.json_files import check_format, damaged
from jade.files.publishing import replaced, unsaved_file
from jade.problem.cuts import Cuts, Node
from jade.sddp.progress import Iteration, Progress, TerminalUpdate

CHECKPOINT_FORMAT = 2
CHECKPOINT_FILE = "checkpoint.npz"
_OPTIONAL_ARRAYS = ("end_points", "end_markov_states", "margins", "weakest")


@dataclass(frozen=True)
class Checkpoint:
    # The settings and the input hashes that it is valid for.
    fingerprint: dict[str, Any]
    seed: int
    cuts: dict[Node, Cuts]
    progress: Progress
    # The accelerator's warm starts. They are only a hint: `bases_key` names the code that they fit.
    bases: Ints
    bases_key: str
    # Why the bound is not proven. None if the checkpoint does not say.
    doubts: list[str] | None
    # Under the cuts of each stage. Version 1 has none.
    floors: Doubles | None


def write_checkpoint(path: Path, checkpoint: Checkpoint) -> None:
    progress = checkpoint.progress
    header = {
        "format": CHECKPOINT_FORMAT,
        "fingerprint": checkpoint.fingerprint,
        "seed": checkpoint.seed,
        "nodes": [[*node, len(cuts)] for node, cuts in checkpoint.cuts.items()],
        "head_start": progress.head_start,
        "explored": progress.explored,
        "updates": [asdict(update) for update in progress.updates],
        "bases_key": checkpoint.bases_key,
        "doubts": checkpoint.doubts,
    }
    arrays: dict[str, Any] = {
        "header": np.frombuffer(orjson.dumps(header), dtype=np.uint8),
        "history": np.array([[i.bound, i.simulated_cost, i.seconds, i.solves, *i.slopes] for i in progress.history]),
        "gathered": np.array(progress.gathered),
        "bases": checkpoint.bases,
    }
    for part in ("heights", "slopes", "states"):
        arrays[part] = np.concatenate([getattr(cuts, part) for cuts in checkpoint.cuts.values()])
    optional = {name: getattr(progress, name) for name in _OPTIONAL_ARRAYS} | {"floors": checkpoint.floors}
    arrays |= {name: array for name, array in optional.items() if array is not None}
    with replaced(path) as partial, partial.open("wb") as file:
        np.savez(file, **arrays)


def latest_checkpoint(policy_dir: Path) -> Path | None:
    path = policy_dir / CHECKPOINT_FILE
    return next((found for found in (unsaved_file(path), path) if found.exists()), None)


def read_checkpoint(path: Path) -> Checkpoint:
    try:
        with path.open("rb") as file, np.load(file) as saved:
            arrays = dict(saved)
        header = orjson.loads(arrays["header"].tobytes())
        check_format(path, header["format"], CHECKPOINT_FORMAT)
        cuts, first = {}, 0
        for stage, state, count in header["nodes"]:
            cuts[stage, state] = Cuts(
                *(arrays[part][first : first + count] for part in ("heights", "slopes", "states"))
            )
            first += count
        progress = Progress(
            header["head_start"],
            [
                Iteration(bound, simulated, seconds, int(solves), slopes)
                for bound, simulated, seconds, solves, *slopes in arrays["history"].tolist()
            ],
            gathered=list(arrays["gathered"]),
            explored=header.get("explored", [False] * len(arrays["gathered"])),
            updates=[TerminalUpdate(**update) for update in header["updates"]],
            **{name: arrays.get(name) for name in _OPTIONAL_ARRAYS},
        )
        return Checkpoint(
            header["fingerprint"],
            header["seed"],
            cuts,
            progress,
            arrays["bases"],
            header["bases_key"],
            header.get("doubts"),
            arrays.get("floors"),
        )
    except (OSError, EOFError, KeyError, TypeError, ValueError, RuntimeError, zipfile.BadZipFile) as error:
        raise damaged(path, "it cannot be read as a checkpoint") from error
