"""The Filter lab in words: what each stage has done, and how the filter stands."""

from collections.abc import Iterator

import numpy as np

from mcdesk import rounding
from mcdesk.algorithms.filters.particle_filter import NEVER
from mcdesk.arrays import Array
from mcdesk.gui.kit.text import truncated
from mcdesk.labs.filter.run import FilterSnapshot, moments
from mcdesk.labs.filter.steps import Stage

_MOST_QUOTED, _LONGEST_NAME = 2, 24  # observations of one step; characters


def stage_text(shown: FilterSnapshot) -> str:
    """Return what the last stage has done."""
    if shown.fault:
        return f"The filter cannot take step {len(shown.steps) + 1:,} – {shown.fault}"
    if shown.stage is None:
        return "Press Step for one stage at a time, or Run to play."
    text = {Stage.PREDICT: _predicted, Stage.WEIGH: _weighed, Stage.RESAMPLE: _resampled}
    return text[shown.stage](shown)


def _predicted(shown: FilterSnapshot) -> str:
    step, t, name = shown.steps[-1], len(shown.steps), name_of(shown)
    source = "the proposal" if step.is_guided else "the model"
    mean, sd = moments(shown.values(step), step.earlier_weights)
    if t == 1:
        text = f"{shown.particles} particles are drawn from {source} for step 1"
        text += f": {name} has mean {_rounded(mean, sd)} and sd {rounding.short(sd, 3)}."
    else:
        before = shown.values(shown.steps[-2])[step.parents]
        change = _change(moments(before, step.earlier_weights)[1], sd)
        text = f"Each particle moves to step {t:,} by a draw from {source}"
        text += f", and the sd of {name} {change}."
    if shown.stages > 1:
        return text
    if t > shown.timeline.last_observed:
        return f"{text} The data have ended, so this is a forecast."
    return f"{text} This step has no observation, so the weights stay as they are."


def _weighed(shown: FilterSnapshot) -> str:
    step, t, seen = shown.steps[-1], len(shown.steps), _observations(shown)
    if shown.is_lost:
        cause = f"No particle could have given {seen}" if seen else "No draw fits the model"
        remedy = "Try more particles, a guided filter, or an observation with longer tails."
        return f"{cause}, so every weight is 0 and the filter ends. {remedy}"
    factors = [f"the likelihood of {seen}"] * bool(seen) + ["p/q"] * step.is_guided
    change = _change(_ess(step.earlier_weights), step.ess)
    mean, sd = moments(shown.values(step), step.weights)
    exact = ""
    if band := shown.exact:
        sd = max(sd, float(band.sd[t - 1]))
        exact = f" (Kalman: {_rounded(float(band.estimate[t - 1]), sd)})"
    return (
        f"Each weight is multiplied by {' and by '.join(factors)}, so the ESS {change}. "
        f"The largest weight is {step.weights.max():.0%} of the total, and the mean of "
        f"{name_of(shown)} is {_rounded(mean, sd)}{exact}."
    )


def _resampled(shown: FilterSnapshot) -> str:
    step, size = shown.steps[-1], shown.particles
    limit, copies = shown.settings.resample_below * size, step.copies
    ess = rounding.short(step.ess, 3)
    if ess == (threshold := rounding.short(limit, 4)):
        ess = rounding.short(step.ess, 6)
    if step.drawn is None:
        reason = f"The ESS of {ess} is not below {threshold}"
        return f"{reason}, so nothing is resampled, and the particles keep their weights."
    drawn = f"{size} particles are drawn in proportion to the weights"
    if limit < size:
        drawn = f"The ESS of {ess} is below {threshold}, so {drawn}"
    if step.uniform is not None:
        drawn += f" (u = {step.uniform:.3f})"
    if copies.max() == 1:
        return f"{drawn}, and each is kept once. The weights are now equal."
    dropped, once, copied = (int(np.sum(each)) for each in (copies == 0, copies == 1, copies > 1))
    fates = f"{dropped} dropped, {once} kept once, and {copied} copied"
    return f"{drawn}: {fates}, with up to {copies.max()} copies of one. The weights are now equal."


def _observations(shown: FilterSnapshot) -> str:
    """Return the latest step's observations, such as y[5] = 1.2; nothing, if it has none."""
    t = len(shown.steps)
    seen = [each for each in shown.timeline.series if np.isfinite(each.values[t - 1])]
    if len(seen) > _MOST_QUOTED:
        return f"this step's {len(seen)} observations"
    parts = ((each.name.partition("["), each.values[t - 1]) for each in seen)
    return " and ".join(
        f"{truncated(name, _LONGEST_NAME)}[{t}]{bracket}{rest} = {rounding.short(value)}"
        for (name, bracket, rest), value in parts
    )


def name_of(shown: FilterSnapshot) -> str:
    return truncated(shown.label, _LONGEST_NAME)


def _ess(weights: Array) -> float:
    return float(1 / (weights @ weights))


def _rounded(mean: float, sd: float) -> str:
    return rounding.to_error(mean, sd) if sd > 0 and np.isfinite(mean) else rounding.short(mean)


def _change(before: float, after: float) -> str:
    old, new = rounding.short(before, 3), rounding.short(after, 3)
    if old == new:
        return f"stays at {new}"
    return f"{'rises' if after > before else 'falls'} from {old} to {new}"


def tally(shown: FilterSnapshot) -> str:
    """Return the step, the present effective sample size, and the ancestors at step 1."""
    if not shown.steps:
        return ""
    step = shown.steps[-1]
    ess = step.ess if len(shown.weighed) == len(shown.steps) else _ess(step.earlier_weights)
    ess = shown.particles if shown.is_resampled else ess
    return (
        f"Step {len(shown.steps):,} of {shown.timeline.steps:,}, ESS {rounding.short(ess, 3)}, "
        f"{rounding.several(int(shown.ancestors[0]), 'ancestor')} at step 1"
    )


def remark(shown: FilterSnapshot) -> str:
    """Return what is known at the end of the run, or else what the picture leaves out."""
    steps, curve, name = len(shown.steps), shown.likelihood, name_of(shown)
    if shown.is_lost or shown.fault:
        return ""
    if shown.progress == 1 and steps == shown.timeline.steps:
        exact = f" (Kalman: {shown.kalman.log_likelihood:.1f})" if shown.kalman else ""
        return f"This filter's estimate of the log-likelihood is {shown.log_likelihood:.1f}{exact}."
    if shown.progress == 1:
        return f"The lab ends at step {steps:,}. The Result tab can filter the whole series."
    if curve and shown.stage is Stage.WEIGH and curve.is_flat:
        return f"There is no curve, as the likelihood does not change with {name}."
    if curve and shown.stage is Stage.WEIGH and not curve.is_complete:
        return f"The likelihood depends on more than {name}. The curve keeps the rest fixed."
    variables = shown.labels[len(shown.timeline.labels) :]
    names = ", ".join(dict.fromkeys(label.partition("[")[0] for label in variables))
    if not names:
        return ""
    names = truncated(names, _LONGEST_NAME)
    return f"Each particle keeps its ancestor's draw of {names}, so resampling loses values."


def settings_of(shown: FilterSnapshot) -> Iterator[tuple[str, str]]:
    """Yield the name and value of each setting, for a caption or a report."""
    settings = shown.settings
    yield "filter", "guided" if settings.is_guided else "bootstrap"
    yield from (("particles", str(shown.particles)), ("resampling", settings.resampling))
    if settings.resampling != NEVER:
        yield "resample below", f"{settings.resample_below:g} N"
    yield "steps", f"{len(shown.steps):,}"
