"""For how long stored water can go on saving money."""

from jade.settings.keys import Settings

# How long water is taken to be held, where neither an end nor a discount limits that.
_LONGEST_HOLD_YEARS = 20


def horizons_held(settings: Settings) -> float:
    """How many times over the horizon's savings can count."""
    if settings.cyclic and 0 < settings.steady_state < 1:
        return 1 / (1 - settings.steady_state)
    if settings.cyclic or settings.load_eoh:
        return 1 + _LONGEST_HOLD_YEARS * settings.periods_per_year / settings.stages
    return 1.0
