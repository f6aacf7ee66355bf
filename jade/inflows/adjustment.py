"""Dependent inflow adjustment: widens each week's spread, to stand in for the persistence of real inflows."""

import numpy as np

from jade.arrays import Doubles


def adjust(inflows: Doubles, length: int) -> Doubles:
    """`inflows` is years by periods by sites. NaN marks dates outside the record, and stays."""
    if length <= 1:
        return inflows
    flat = inflows.reshape(-1, inflows.shape[2])
    recorded = ~np.isnan(flat[:, 0])
    series = flat[recorded]
    window: Doubles = np.full(flat.shape, np.nan)
    window[recorded] = sum(np.roll(series, -ahead, axis=0) for ahead in range(length))
    window = window.reshape(inflows.shape)
    mean = np.nanmean(inflows, axis=0)
    widened = np.maximum(0, mean + (window - np.nanmean(window, axis=0)) / np.sqrt(length))
    widened_mean = np.nanmean(widened, axis=0)
    rescaled = widened * mean / np.where(widened_mean > 0, widened_mean, 1)
    return np.where(np.isnan(inflows) | (widened_mean > 0), rescaled, mean)
