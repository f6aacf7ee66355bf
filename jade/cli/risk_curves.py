"""jade risk-curves."""

import re
from dataclasses import asdict

import click

import jade
from jade.cli.invocation import CASE, SOLVING, Invocation, command
from jade.errors import InputError
from jade.tables.numbers import CellError, parse_number
from jade.tables.sets import number_set


@command(
    *CASE,
    click.option("--risks", multiple=True, metavar="X,Y", help="The curves, in per cent. Default: 1,4,10."),
    click.option("--weeks", multiple=True, metavar="SET", help="Calendar weeks to start from. Default: every fourth."),
    click.option("--level", type=float, default=0.0, metavar="GWH", help="What counts as run down. Default: 0."),
    click.option("--event", type=click.Choice(["storage", "shortage"]), default="storage", help="Default: storage."),
    click.option("--least-cost", is_flag=True, help="Follow the saved policy. By default all thermal plant runs."),
    click.option("--sequences", type=int, metavar="N", help="Draw this many, in place of the historical ones."),
    *SOLVING,
    name="risk-curves",
)
def risk_curves(
    call: Invocation,
    case: str,
    risks: tuple[str, ...],
    weeks: tuple[str, ...],
    level: float,
    event: str,
    least_cost: bool,
    sequences: int | None,
) -> None:
    """Find the storage from which 1%, 4% and 10% of inflow sequences run the lakes down."""
    try:
        percents = [parse_number(word) for word in re.findall(r"[^,;%\s]+", ",".join(risks) or "1,4,10")]
        starts = number_set(re.sub(r"[,\s]+", ";", ";".join(weeks)), range(1, 53), closed=True) if weeks else None
    except CellError as fault:
        raise InputError(f"--risks or --weeks: {fault.cause} Write them like 1,4,10.") from fault
    loaded = call.load(case)
    with call.solving("Drawing") as options:
        found = jade.risk_curves(
            loaded, risks=percents, weeks=starts, level=level, event=event, least_cost=least_cost, sequences=sequences,
            **options,
        )  # fmt: skip
    rows: dict[str, list[str]] = {}
    for point in found.curves:
        date = f"{point.year} {loaded.model.calendar.period_name} {point.week}"
        rows.setdefault(date, [date]).append(point.note or f"{point.stored_energy:,.0f}")
    titles = [f"{risk:g}% ({loaded.model.units.bulk_energy})" for risk in sorted(set(percents))]
    call.terminal.table(rows.values(), ("Start of", *titles), is_result=True)
    interval = f"{found.risk_now_low:.1f}% to {found.risk_now_high:.1f}% at 90% confidence"
    call.terminal.say(f"Today's risk is {found.risk_now:.1f}% of {found.sequences:,} sequences ({interval}).")
    call.terminal.say(f"The page is {found.page}")
    call.terminal.result(asdict(found))
