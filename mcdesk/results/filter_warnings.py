"""The warnings about filters, in words. Each function takes the values of a diagnosis."""

from types import SimpleNamespace

from mcdesk import rounding

_FOR_VARIABLES = (
    "A variable keeps its first draws, and resampling removes most of them. Add Metropolis chains "
    "to the filter, which draw the variables again."
)
NOT_LINEAR = (
    "The model is not linear and normal, so the ensemble Kalman filter only approximates the "
    "states' distribution. The error bars leave out that bias, and more particles do not remove "
    "it. With few states, the particle filter has no such bias."
)
ROUGH_LIKELIHOOD = (
    "The filters disagree about the log-likelihood, so it has no error bar and is probably too "
    "high. That happens where the data lie far from the model's predictions. Check the model: "
    "its states may need more noise."
)
INFLATED = (
    "Inflation widens the ensemble, so the filter follows the data more closely than the model "
    "says. The error bars leave out that bias. A large ensemble needs no inflation."
)


def no_weight(v: SimpleNamespace) -> str:
    return (
        f"At step {v.step:,} the observation is impossible for every particle, so there is no "
        "result from there on. Check that value, give the observation some noise, or use more "
        "particles."
    )


def collapsed_weights(v: SimpleNamespace) -> str:
    others = f", and at {rounding.several(v.steps - 1, 'later step')} too" * (v.steps > 1)
    seen = (
        f"The weights collapsed at step {v.step:,}{others}: the effective sample size is "
        f"{rounding.short(v.ess, 2)} of {v.particles:,} particles. The states and the "
        "log-likelihood may be further off than their error bars say."
    )
    if v.is_held_back:
        return f"{seen} Without resampling, the weights grow more uneven at every step. Resample."
    if v.has_variables:
        return f"{seen} {_FOR_VARIABLES}"
    return (
        f"{seen} The observation may be an outlier, or much more precise than the prediction. "
        "Use more particles, a proposal that looks at the observation, or student_t noise."
    )


def collapsed_ancestors(v: SimpleNamespace) -> str:
    earlier = f", and at {rounding.several(v.steps - 1, 'earlier step')} too" * (v.steps > 1)
    seen = (
        f"The ancestors collapsed at step {v.step:,}{earlier}: a filter's smoothed paths pass "
        f"through about {rounding.short(v.ancestors, 2)} particles there. So the smoothed range "
        "may be too narrow, and its mean is rough."
    )
    if v.has_variables:
        return f"{seen} {_FOR_VARIABLES}"
    remedy = "Use the backward smoother." if v.may_move else "Use more particles."
    return f"{seen} This is not about the predicted or filtered states. {remedy}"


def narrow_proposal(v: SimpleNamespace) -> str:
    return (
        f"The weights have a heavy tail, most of all at step {v.step:,}: their mean Pareto k is "
        f"{v.k:.2f}. The proposal is too narrow, so rare particles have very large weights. The "
        "log-likelihood is likely too low, and the error bars too short. Make the proposal wider."
    )


def uneven_filters(v: SimpleNamespace) -> str:
    remedy = "Use more particles. If they fall behind the data, give the states more noise."
    return (
        f"From step {v.step:,} the filters disagree about the likelihood: of {v.filters:,}, only "
        f"{rounding.short(v.effective, 2)} are effective. Too few particles fit the data, so the "
        "states and the log-likelihood may be much further off than their error bars say. "
        f"{_FOR_VARIABLES if v.has_variables else remedy}"
    )


def few_distinct(v: SimpleNamespace) -> str:
    remedy = "Use more particles, or give the state some noise at each step."
    return (
        f"At step {v.step:,} the particles of a filter are worth only {rounding.short(v.worth, 2)} "
        f"independent draws of {v.name}. Its range is too narrow, and the error bars may be too "
        f"short. {_FOR_VARIABLES if v.has_variables else remedy}"
    )


def small_ensemble(v: SimpleNamespace) -> str:
    return (
        f"An ensemble of {v.particles:,} particles has noisy covariances, and its spread is too "
        "small. The error bars leave out that bias. Use more particles."
    )
