"""jade water-values."""

from dataclasses import asdict

import click

from jade.cli.invocation import CASE, Invocation, command
from jade.errors import InputError
from jade.tables.numbers import CellError, parse_number


@command(
    *CASE,
    click.option(
        "--week", "--month", "week", type=click.IntRange(1, 52), metavar="W", help="A calendar week or month."
    ),
    click.option("--stage", type=click.IntRange(1), metavar="N", help="A stage, in place of --week. Default: 1."),
    click.option("--storage", "levels", multiple=True, metavar="NAME=MM3", help="Default: the initial storage."),
    click.argument("more_levels", nargs=-1, metavar="[NAME=MM3]..."),
    click.option("--markov-state", type=click.IntRange(1), metavar="N", help="1 is the wettest. Default: the initial."),
    name="water-values",
)
def water_values(
    call: Invocation,
    case: str,
    week: int | None,
    stage: int | None,
    levels: tuple[str, ...],
    more_levels: tuple[str, ...],
    markov_state: int | None,
) -> None:
    """Print the value of water held at the end of a week, from saved cuts."""
    from jade.runs import valuing

    storage = {}
    for level in (*levels, *more_levels):
        name, _, amount = level.rpartition("=")
        try:
            storage[name] = parse_number(amount.strip())
        except CellError as fault:
            raise InputError(f'--storage "{level}": {fault.cause} Write it like Lake_Pukaki=1500.') from fault
    loaded = call.load(case)
    found, units = valuing.water_values(loaded, week, stage, storage, markov_state), loaded.model.units
    call.terminal.say(f"At the end of {loaded.model.calendar.describe(found.stage - 1)} (stage {found.stage}):")
    for values, header in (
        (found.water_values, ("Reservoir", f"Storage ({units.storage})", f"Water value ($/{units.energy})")),
        (found.fuel_values, ("Fuel store", "Storage (TJ)", "Value ($/GJ)")),
    ):
        if rows := [(name, f"{found.storage[name]:z,.1f}", f"{value:z,.2f}") for name, value in values.items()]:
            call.terminal.table(rows, header, is_result=True)
    call.terminal.result(asdict(found))
