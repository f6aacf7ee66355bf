"""Marginal values of water, read from the slopes of cuts."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from jade.arrays import Doubles
from jade.inflows.model import InflowModel
from jade.models.model import Model
from jade.outputs.text import cell, write_rows
from jade.sddp.progress import TerminalUpdate
from jade.seam.cuts import Cuts, Node

NATIONAL = "NATIONAL"
GRID_POINTS = 21


@dataclass(frozen=True)
class Surface:
    """A node's future cost, seen along lines through the storage at the end of its stage."""

    model: Model
    inflows: InflowModel
    stage: int
    cuts: Cuts

    @classmethod
    def of(cls, model: Model, inflows: InflowModel, stage: int, cuts: Cuts) -> "Surface":
        """The last stage of a finite horizon has no cuts, but pays the terminal cost."""
        terminal = model.terminal_cuts
        if terminal and stage == model.calendar.stages - 1:
            slopes = np.pad(terminal.slopes, ((0, 0), (0, inflows.memory.size)))
            cuts = Cuts.through_origin(terminal.heights, slopes, floor=0.0)
        return cls(model, inflows, stage, cuts)

    def points(self, shares: Doubles) -> Doubles:
        """Every lake at these shares of its range. Fuel is as at the start, and past inflows are as forecast."""
        lower, upper = (
            np.array(
                [getattr(store, end)[self.stage] if store.is_water else store.initial for store in self.model.stores]
            )
            for end in ("lower", "upper")
        )
        memory = np.tile(self.inflows.expected_memory[self.stage], (len(shares), 1))
        return np.hstack([lower + np.outer(shares, upper - lower), memory])

    def national(self, shares: Doubles) -> tuple[Doubles, Doubles, Doubles]:
        """Stored energy, the future cost, and the value of energy added to all lakes in step."""
        energy = self.model.energy_per_unit
        points = self.points(shares)
        heights, slopes = self.cuts.highest(points)
        step = np.diff(self.points(np.array([0.0, 1.0])), axis=0)[0]
        return points[:, : len(energy)] @ energy, heights, 0 - slopes @ step / (step[: len(energy)] @ energy or 1)

    def reservoir(self, index: int, shares: Doubles) -> tuple[Doubles, Doubles]:
        """Its storage and its value, with the other lakes half full."""
        points = self.points(np.full(len(shares), 0.5))
        points[:, index] = self.points(shares)[:, index]
        return points[:, index], self.model.marginal_values(self.cuts.highest(points)[1])[:, index]


def write_water_values(path: Path, model: Model, inflows: InflowModel, cuts: Mapping[Node, Cuts]) -> None:
    shares = np.linspace(0, 1, GRID_POINTS)
    with path.open("wb") as file:
        columns = f"stage,year,{model.calendar.period_name},markov_state,reservoir,storage,stored_energy,water_value\n"
        file.write(columns.encode())
        for (stage, state), own in sorted(cuts.items()):
            surface = Surface.of(model, inflows, stage, own)
            start = "{},{},{},{},".format(stage + 1, *model.calendar.date(stage), state + 1)
            energy, _, values = surface.national(shares)
            write_rows(file, [f"{start}{NATIONAL},,"] * GRID_POINTS, np.column_stack([energy / 1000, values]))
            for index, store in enumerate(model.stores):
                if store.is_water:
                    storage, values = surface.reservoir(index, shares)
                    rows = np.column_stack([storage, storage * store.content / 1000, values])
                    write_rows(file, [f"{start}{cell(store.name)},"] * GRID_POINTS, rows)


def terminal_measures(
    model: Model, inflows: InflowModel, cuts: Mapping[Node, Cuts], updates: list[TerminalUpdate]
) -> list[dict[str, Any]]:
    """Foster's three measures after each update, along the national line and averaged over Markov states."""
    last = model.calendar.stages - 1
    pools = [own for (stage, _), own in cuts.items() if stage == last]
    shares = np.linspace(0, 1, 2 * GRID_POINTS - 1)
    measures = []
    for update in updates:
        then = [own.first(update.cuts) for own in pools]
        energy, heights, values = np.mean([Surface(model, inflows, last, own).national(shares) for own in then], axis=0)
        measures.append(
            {
                "iteration": update.iteration,
                "delta": update.shift,
                "delta_spread": update.spread,
                "delta_largest": update.largest,
                "terminal_cost_integral": float(np.trapezoid(heights, energy / 1000)),
                "stored_energy": (energy / 1000).tolist(),
                "water_value": values.tolist(),
            }
        )
    return measures
