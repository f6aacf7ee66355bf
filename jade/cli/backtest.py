"""jade backtest."""

from dataclasses import asdict

import click

import jade
from jade.cli.invocation import CASE, ITERATIONS, SOLVING, Invocation, command


@command(
    *CASE,
    click.option("--from", "start", metavar="WEEK", help="Like 2024-W01. Default: as early as the inputs allow."),
    click.option("--to", "end", metavar="WEEK", help="The last week. Default: as late as the inputs allow."),
    click.option(
        "--storage",
        type=click.Choice(["observed", "carried"]),
        default="observed",
        help="Start each week from the recorded storage, or from the model's own. Default: observed.",
    ),
    click.option("--every", type=click.IntRange(1), default=1, metavar="N", help="Train every N weeks. Default: 1."),
    click.option("--keep-policies", is_flag=True, help="Save each policy that is trained."),
    click.option("--resume", is_flag=True, expose_value=False, help="Changes nothing: a back-test always resumes."),
    ITERATIONS,
    *SOLVING,
)
def backtest(
    call: Invocation, case: str, start: str | None, end: str | None, storage: str, every: int, keep_policies: bool
) -> None:
    """Find what the model would have said each week, beside what happened."""
    loaded = call.load(case)
    with call.solving("Back-testing") as options:
        found = jade.backtest(
            loaded, start=start, end=end, storage=storage, every=every, keep_policies=keep_policies, **options
        )
    rows = [
        (
            f"{score.name} ({score.unit})",
            str(score.weeks),
            f"{score.mean_error:,.1f}",
            f"{score.bias:+z,.1f}",
            "n/a" if score.correlation is None else f"{score.correlation:z.2f}",
        )
        for score in found.scores.values()
    ]
    if rows:
        call.terminal.table(rows, ("Series", "Weeks", "Mean error", "Bias", "Correlation"), is_result=True)
    kept = found.weeks - found.computed_weeks
    call.terminal.say(
        f"{found.first_week} to {found.last_week}: {found.computed_weeks} week(s) computed"
        + (f", and {kept} kept from an earlier run." if kept else ".")
        + ("" if found.median_gap_share is None else f" The median gap is {found.median_gap_share:z.1%}.")
    )
    call.terminal.say(f"The weeks are in {found.path}")
    call.terminal.say(f"The page is {found.page}")
    call.terminal.result(asdict(found))
