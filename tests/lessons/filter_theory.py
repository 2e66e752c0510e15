"""Exact filters and smoothers for the lessons on states, worked out without mcdesk."""

from typing import NamedTuple

import numpy as np
from scipy import stats


class Exact(NamedTuple):
    """Each kind of state has two rows: its mean and its sd at each step."""

    predicted: np.ndarray
    filtered: np.ndarray
    smoothed: np.ndarray
    log_likelihood: float


def kalman(y, start_sd, step_sd, noise, start=0.0):
    """Of a random walk that is observed with noise. `step_sd` and `noise` may be grids."""
    mean, variance = np.full((2, *np.broadcast(step_sd, noise).shape), 0.0)
    mean, variance, predicted, filtered, log = mean + start, variance + start_sd**2, [], [], 0.0
    for value in y:
        predicted.append((mean, variance))
        if not np.isnan(value):
            spread = variance + noise**2
            log = log - ((value - mean) ** 2 / spread + np.log(2 * np.pi * spread)) / 2
            gain = variance / spread
            mean, variance = mean + gain * (value - mean), (1 - gain) * variance
        filtered.append((mean, variance))
        variance = variance + step_sd**2
    smoothed = [filtered[-1]]
    for (mean, variance), ahead in zip(filtered[-2::-1], predicted[:0:-1], strict=True):
        gain, change = variance / ahead[1], np.subtract(smoothed[0], ahead)
        smoothed.insert(0, (mean + gain * change[0], variance + gain**2 * change[1]))
    kinds = (np.swapaxes(each, 0, 1) for each in (predicted, filtered, smoothed))
    return Exact(*(np.array([means, np.sqrt(variances)]) for means, variances in kinds), log)


class Grid:
    """The probabilities of the points x at each step, for a state that moves by normal steps.

    `likelihoods` has a row for each step. `centre(x, t)` is the mean at step t, after x.
    """

    def __init__(self, x, start, centre, sd, likelihoods):
        self.x, self.log_likelihood = x, 0.0
        predicted, filtered, moves = [start * (x[1] - x[0])], [], []
        for t, likelihood in enumerate(likelihoods, 1):
            self.log_likelihood += np.log(total := predicted[-1] @ likelihood)
            filtered.append(predicted[-1] * likelihood / total)
            moves.append(stats.norm.pdf(x, centre(x, t + 1)[:, None], sd) * (x[1] - x[0]))
            predicted.append(filtered[-1] @ moves[-1])
        smoothed = [filtered[-1]]
        for at in reversed(range(len(filtered) - 1)):
            ratio = smoothed[0] / np.maximum(predicted[at + 1], 1e-300)
            smoothed.insert(0, filtered[at] * (moves[at] @ ratio))
        self.filtered, self.smoothed = np.array(filtered), np.array(smoothed)
