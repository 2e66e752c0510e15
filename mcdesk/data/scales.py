"""Rough scales of a series, from which a model of it can start."""

from collections.abc import Callable

import numpy as np

from mcdesk.arrays import Array, quiet

_MOST_STEPS, _FEWEST_VALUES = 2000, 5
# The sd of a step, over that of the noise. With more, few particles would come near an observation.
# With less, the smoothed paths would share few ancestors.
_RATIOS = np.geomspace(0.05, 1.5, 30)
_VAGUE = 1e6  # the variance of a start that nothing is known of, relative to that of the noise


def level_scales(series: Array) -> dict[str, float]:
    """Return the start, its spread, the sd of a step and the noise of a local level model."""
    step_sd, noise = _step_sd_and_noise(series, np.ones((1, 1)))
    first = int(np.isfinite(series).argmax())
    spread = 2 * noise + step_sd * first**0.5
    return {"start": series[first], "spread": spread, "step_sd": step_sd, "noise": noise}


def trend_scales(series: Array) -> dict[str, float]:
    """Return the same for a local linear trend, and the spread of its first velocity."""
    step_sd, noise = _step_sd_and_noise(series, np.array([[1.0, 1.0], [0.0, 1.0]]))
    steps = np.flatnonzero(np.isfinite(series))[:10]
    slope = (series[steps[-1]] - series[steps[0]]) / max(steps[-1] - steps[0], 1)
    speed = abs(slope) + noise / 5 + 2 * step_sd
    start = {"start": series[steps[0]], "spread": 2 * noise + speed * steps[0], "speed": speed}
    return start | {"step_sd": step_sd, "noise": noise}


def variance_scales(series: Array) -> dict[str, float]:
    """Return the logarithm of the mean square of returns."""
    return {"mu": float(np.log(np.nanmean(series**2) or 1))}


FITS: dict[str, Callable[[Array], dict[str, float]]] = {
    "level": level_scales,
    "trend": trend_scales,
    "variance": variance_scales,
}


@quiet
def _step_sd_and_noise(series: Array, transition: Array) -> tuple[float, float]:
    """Return the two sds of greatest likelihood, for x' = Fx + step_sd·z and y = x₁ + noise·z.

    Kalman's filter runs for all ratios of the two at once, with the noise as the unit. The best
    noise for each is then a closed form. See Durbin and Koopman (2012), section 2.10.
    """
    first, size = int(np.isfinite(series).argmax()), len(transition)
    values = series[first : first + _MOST_STEPS] - series[first]
    unit = float(np.nanmax(np.abs(values)))
    if not unit or np.isfinite(values).sum() < _FEWEST_VALUES:
        noise = unit / 2 or abs(series[first]) / 10 or 1
        return noise / 3, noise
    mean = np.zeros((len(_RATIOS), size))
    covariance = np.tile(_VAGUE * np.eye(size), (len(_RATIOS), 1, 1))
    added = _RATIOS[:, None, None] ** 2 * np.eye(size)
    errors, variances = [], []
    for value in values / unit:
        if np.isfinite(value):
            errors.append(value - mean[:, 0])
            variances.append(covariance[:, 0, 0] + 1)
            gain = covariance[:, 0] / variances[-1][:, None]
            mean = mean + gain * errors[-1][:, None]
            covariance = covariance - gain[:, :, None] * covariance[:, None, 0]
        mean, covariance = mean @ transition.T, transition @ covariance @ transition.T + added
    # The first values only fix the start.
    squares = np.mean(np.square(errors[size:]) / variances[size:], axis=0)
    best = np.argmin(np.log(squares) + np.mean(np.log(variances[size:]), axis=0))
    noise = unit * max(float(squares[best]) ** 0.5, 1e-3)
    return _RATIOS[best] * noise, noise
