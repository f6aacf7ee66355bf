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
from jade.sddp.progress import Fork, Iteration, Progress, Round, Sweep, TerminalUpdate

CHECKPOINT_FORMAT = 3
CHECKPOINT_FILE = "checkpoint.npz"
_OPTIONAL_ARRAYS = ("end_points", "end_markov_states", "margins", "weakest", "trials", "planes")
_SWEEP_ARRAYS = ("guesses", "markov_states", "explored", "interim_points", "interim_cuts", "scout_offsets")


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
    # The points that training took from another policy, which may since have been replaced.
    visited: list[Doubles] | None = None


def write_checkpoint(path: Path, checkpoint: Checkpoint) -> None:
    arrays: dict[str, Any] = {"bases": checkpoint.bases, "floors": checkpoint.floors}
    header = _put_progress(checkpoint.progress, arrays, "") | {
        "format": CHECKPOINT_FORMAT,
        "fingerprint": checkpoint.fingerprint,
        "seed": checkpoint.seed,
        "nodes": [[*node, len(cuts)] for node, cuts in checkpoint.cuts.items()],
        "bases_key": checkpoint.bases_key,
        "doubts": checkpoint.doubts,
    }
    for part in ("heights", "slopes", "states"):
        arrays[part] = np.concatenate([getattr(cuts, part) for cuts in checkpoint.cuts.values()])
    if checkpoint.visited:
        arrays["visited"], header["visited"] = np.vstack(checkpoint.visited), list(map(len, checkpoint.visited))
    arrays["header"] = np.frombuffer(orjson.dumps(header), dtype=np.uint8)
    with replaced(path) as partial, partial.open("wb") as file:
        np.savez(file, **{name: array for name, array in arrays.items() if array is not None})


def _put_progress(progress: Progress, arrays: dict[str, Any], prefix: str) -> dict[str, Any]:
    """Adds its arrays, and gives the rest."""
    own: dict[str, Any] = {name: getattr(progress, name) for name in _OPTIONAL_ARRAYS}
    own["history"] = np.array([[i.bound, i.simulated_cost, i.seconds, i.solves, *i.slopes] for i in progress.history])
    own["gathered"] = np.array(progress.gathered)
    header: dict[str, Any] = {
        "head_start": progress.head_start,
        "explored": progress.explored,
        "updates": [asdict(update) for update in progress.updates],
        "round": asdict(progress.round),
        "last_sweep": progress.last_sweep,
        "rewound_seconds": progress.rewound_seconds,
    }
    if sweep := progress.sweep:
        own |= {f"sweep_{name}": getattr(sweep, name) for name in _SWEEP_ARRAYS}
        header["sweep"] = {name: value for name, value in vars(sweep).items() if name not in _SWEEP_ARRAYS}
    if fork := progress.fork:
        own["fork_bases"] = fork.bases
        header["fork"] = {"counts": fork.counts, "round": asdict(fork.round)}
        header["before_fork"] = _put_progress(fork.progress, arrays, f"{prefix}before_fork_")
    arrays |= {prefix + name: array for name, array in own.items()}
    return header


def _get_progress(header: dict[str, Any], arrays: dict[str, Any], prefix: str) -> Progress:
    own: dict[str, Any] = {
        name.removeprefix(prefix): array for name, array in arrays.items() if name.startswith(prefix)
    }
    progress = Progress(
        header["head_start"],
        [
            Iteration(bound, simulated, seconds, int(solves), slopes)
            for bound, simulated, seconds, solves, *slopes in own["history"].tolist()
        ],
        gathered=list(own["gathered"]),
        explored=header.get("explored", [False] * len(own["gathered"])),
        updates=[TerminalUpdate(**update) for update in header["updates"]],
        round=Round(**header.get("round", {})),
        last_sweep=tuple(header["last_sweep"]) if header.get("last_sweep") else None,
        rewound_seconds=header.get("rewound_seconds", 0.0),
        **{name: own.get(name) for name in _OPTIONAL_ARRAYS},
    )
    if "sweep" in header:
        found = {name: own[f"sweep_{name}"] for name in _SWEEP_ARRAYS if f"sweep_{name}" in own}
        progress.sweep = Sweep(**header["sweep"], **found)
    if "fork" in header:
        before = _get_progress(header["before_fork"], arrays, f"{prefix}before_fork_")
        progress.fork = Fork(before, header["fork"]["counts"], own["fork_bases"], Round(**header["fork"]["round"]))
    return progress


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
        visited = np.split(arrays["visited"], np.cumsum(header["visited"])[:-1]) if "visited" in header else None
        return Checkpoint(
            header["fingerprint"],
            header["seed"],
            cuts,
            _get_progress(header, arrays, ""),
            arrays["bases"],
            header["bases_key"],
            header.get("doubts"),
            arrays.get("floors"),
            visited,
        )
    except (OSError, EOFError, KeyError, TypeError, ValueError, RuntimeError, zipfile.BadZipFile) as error:
        raise damaged(path, "it cannot be read as a checkpoint") from error
