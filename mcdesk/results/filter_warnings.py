"""The warnings about filters, in words. Each function takes the values of a diagnosis."""

from types import SimpleNamespace

from mcdesk import rounding

_FOR_VARIABLES = (
    "The filter draws each unknown parameter only at the start, and resampling then removes most "
    "of those values. Add Metropolis chains, which draw new values."
)
NOT_LINEAR = (
    "The model is not linear and normal, so the ensemble Kalman filter only approximates the "
    "states' distribution. The confidence intervals do not include this bias, and more particles "
    "do not remove it. If there are only a few states, use the particle filter, which does not "
    "have this bias."
)
ROUGH_LIKELIHOOD = (
    "The independent filters give very different log-likelihoods. So the estimate has no "
    "confidence interval, and is probably too high. This happens when the data lie far from the "
    "model's predictions. Check the model: its states may need more noise."
)
INFLATED = (
    "Inflation widens the ensemble, so the filter follows the data more closely than it should. "
    "The confidence intervals do not include this bias. A large ensemble needs no inflation."
)


def no_weight(v: SimpleNamespace) -> str:
    return (
        f"At step {v.step:,} the observation is impossible for every particle, so there is no "
        "result for this step or later steps. Check the observed value, add noise to the "
        "observation's distribution, or use more particles."
    )


def collapsed_weights(v: SimpleNamespace) -> str:
    others = f", and at {rounding.several(v.steps - 1, 'later step')} too" * (v.steps > 1)
    seen = (
        f"The weights collapsed at step {v.step:,}{others}: the effective sample size is "
        f"{rounding.short(v.ess, 2)} of {v.particles:,} particles. The states and the "
        "log-likelihood may have larger errors than their confidence intervals show."
    )
    if v.is_held_back:
        return (
            f"{seen} Without resampling, the weights become more unequal at every step. Switch "
            "resampling on."
        )
    if v.has_variables:
        return f"{seen} {_FOR_VARIABLES}"
    return (
        f"{seen} The observation may be an outlier, or much more precise than the prediction. Use "
        "more particles, a proposal that depends on the observation, or student_t noise."
    )


def collapsed_ancestors(v: SimpleNamespace) -> str:
    earlier = f", and at {rounding.several(v.steps - 1, 'earlier step')} too" * (v.steps > 1)
    seen = (
        f"The ancestors collapsed at step {v.step:,}{earlier}: all the smoothed paths of a filter "
        f"come from about {rounding.short(v.ancestors, 2)} particles at that step. So the smoothed "
        "range may be too narrow, and the smoothed mean is inaccurate."
    )
    if v.has_variables:
        return f"{seen} {_FOR_VARIABLES}"
    remedy = "Use the backward smoother." if v.may_move else "Use more particles."
    return f"{seen} The predicted and filtered states are not affected. {remedy}"


def narrow_proposal(v: SimpleNamespace) -> str:
    return (
        f"The weights have a heavy tail, especially at step {v.step:,}: their mean Pareto k is "
        f"{v.k:.2f}. The proposal is too narrow, so a few particles have very large weights. The "
        "log-likelihood is probably too low, and the confidence intervals are probably too narrow. "
        "Make the proposal wider."
    )


def uneven_filters(v: SimpleNamespace) -> str:
    remedy = (
        "Use more particles. If the particles change more slowly than the data, give the states "
        "more noise."
    )
    return (
        f"From step {v.step:,}, the {v.filters:,} independent filters give very different "
        f"likelihoods. Their effective sample size is only {rounding.short(v.effective, 2)}. Too "
        "few particles fit the data, so the states and the log-likelihood may have much larger "
        "errors than their confidence intervals show. "
        f"{_FOR_VARIABLES if v.has_variables else remedy}"
    )


def few_distinct(v: SimpleNamespace) -> str:
    remedy = "Use more particles, or give the state some noise at each step."
    return (
        f"At step {v.step:,} the particles of a filter are equivalent to only "
        f"{rounding.short(v.worth, 2)} independent draws of {v.name}. The range of this state is "
        "too narrow, and the confidence intervals may be too narrow too. "
        f"{_FOR_VARIABLES if v.has_variables else remedy}"
    )


def small_ensemble(v: SimpleNamespace) -> str:
    return (
        f"An ensemble of {v.particles:,} particles gives inaccurate covariances, and its spread is "
        "too small. The confidence intervals do not include this bias. Use more particles."
    )
