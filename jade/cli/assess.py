"""jade assess."""

from dataclasses import asdict

import click

import jade
from jade import limits
from jade.cli.invocation import CASE, SOLVING, Invocation, command
from jade.errors import dollars

_SAMPLING = ("monte-carlo", "latin-hypercube", "sobol")


@command(
    *CASE,
    click.option("--trees", type=click.IntRange(2, 1000), default=10, help="Sampled trees. Default: 10."),
    click.option(
        "--samples", type=click.IntRange(1, 10_000), help="Outcomes a stage in each. Default: half the policy's."
    ),
    click.option(
        "--iterations", "tree_iterations", type=click.IntRange(1), help="For each. Default: half the policy's."
    ),
    click.option("--paths", type=click.IntRange(2, limits.REPLICATIONS), help="Fresh paths for the policy's cost."),
    click.option(
        "--sampling",
        type=click.Choice(_SAMPLING, case_sensitive=False),
        default="latin-hypercube",
        help="How the trees are drawn. Default: latin-hypercube.",
    ),
    click.option(
        "--confidence", type=click.FloatRange(0.5, 0.9999), default=0.95, help="Of each bound. Default: 0.95."
    ),
    *SOLVING,
)
def assess(
    call: Invocation,
    case: str,
    trees: int,
    samples: int | None,
    tree_iterations: int | None,
    paths: int | None,
    sampling: str,
    confidence: float,
) -> None:
    """Bound how far a saved policy is from the best possible."""
    loaded = call.load(case)
    with call.solving("Training trees") as options:
        found = jade.assess(
            loaded,
            trees=trees,
            sampling=sampling,
            confidence=confidence,
            samples=samples,
            iterations=tree_iterations,
            paths=paths,
            **options,
        )
    effort = found.effort
    share = (
        f" ({found.gap_bound / abs(found.upper_estimate):.1%} of the cost)"
        if found.gap_bound and found.upper_estimate
        else ""
    )
    rows = [
        (
            "Policy's cost",
            f"{dollars(found.upper_estimate)} + {found.upper_error:,.0f}, from {effort.paths:,} fresh paths",
        ),
        (
            "Lower bound",
            f"{dollars(found.lower_estimate)} - {found.lower_error:,.0f}, from {effort.trees} trees of "
            f"{effort.samples} outcomes a stage, {effort.iterations:,} iterations each",
        ),
        (
            "Across trees",
            f"range {found.bound_range_share:.1%}, deviation {found.bound_deviation_share:.1%} of the mean",
        ),
        ("Policy's own bound", dollars(found.policy_bound)),
        ("Optimality gap", "not valid" if found.gap_bound is None else f"at most ${found.gap_bound:,.0f}{share}"),
        ("Confidence", f"{confidence:.0%} for each bound, so at least {2 * confidence - 1:.0%} for both"),
        ("Advice", found.advice),
    ]
    call.terminal.table(rows, is_result=True)
    call.terminal.result(asdict(found))
