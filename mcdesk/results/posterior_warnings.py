"""The messages of the warnings about posteriors and chains. Each takes a diagnosis's values."""

from collections.abc import Sequence
from types import SimpleNamespace

from mcdesk import rounding
from mcdesk.errors import brief
from mcdesk.model.draws import format_point

POOR_FIT = (
    "The Laplace proposal may fit the posterior badly, so the evidence is also unreliable. Use "
    "Hamiltonian chains (hmc), or tempered particles (smc) if you need the evidence."
)
HEAVY_POSTERIOR = "Report the median and the credible interval, or use a prior with lighter tails."

_MOST_NAMED = 3
_NON_CENTRE = "Switch non-centring on: it removes the funnel."
_ADAPT = "Change the step size, or leave it empty so that mcdesk adapts it."


def _listed(names: Sequence[str]) -> str:
    """Return names as in "a, b and c", or "a, b and 7 more"."""
    if len(names) > _MOST_NAMED:
        names = [*names[: _MOST_NAMED - 1], f"{len(names) - _MOST_NAMED + 1:,} more"]
    *first, last = map(brief, names)
    return f"{', '.join(first)} and {last}" if first else last


def _others(names: Sequence[str]) -> str:
    """Return the sentence that names all but the worst."""
    return f" The same is true for {_listed(names[1:])}." if names[1:] else ""


def _percent(share: float) -> str:
    return f"{rounding.short(100 * share, 2)}%"


def infinite_area(v: SimpleNamespace) -> str:
    names, first = _listed(v.variables), brief(v.variables[0])
    way = "approaches its limit" if v.is_at_limit else "increases" if v.is_rising else "decreases"
    seen = f"The density does not fall fast enough as {first} {way}.{_others(v.variables)}"
    advice = f"Give {names} a proper prior, or add data that limit the values."
    if v.is_ridge:
        seen = (
            f"The data do not determine {names}: they can change together, without limit, and fit "
            "the data equally well."
        )
        advice = (
            "Give them proper priors. Or look for a predictor that is a combination of the others, "
            "or one that predicts the response perfectly."
        )
    elif v.is_at_limit:
        seen = f"The density grows too fast as {first} {way}.{_others(v.variables)}"
        advice = "Use a proper prior in place of one such as 1/x, or move the limit."
    effect = (
        "So the area under the posterior is infinite, and the results have no meaning. A longer "
        "run does not help."
    )
    return f"{seen} {effect} {advice}"


def at_limit(v: SimpleNamespace) -> str:
    return (
        "Many chains are at the closest value to a variable's limit that the computer can "
        "represent. The estimate leaves out all values that are closer. The posterior may be "
        "improper: check that its area is finite at the limits."
    )


def divergent_paths(v: SimpleNamespace) -> str:
    seen = f"{v.divergences:,} of the {v.draws:,} moves diverged"
    if v.limit is not None:
        limit = (
            rounding.to_error(v.limit, v.sd) if abs(v.limit) > v.sd else rounding.short(v.limit, 2)
        )
        side = "below" if v.is_below else "above"
        seen += f", mostly where {brief(v.variables[0])} is {side} {limit}"
    advice = (
        "Rewrite a variable whose sd is another variable as mean + sd*z, or use narrower priors."
    )
    if v.is_centred or v.has_step:
        advice = _NON_CENTRE if v.is_centred else _ADAPT
    return (
        f"{seen}. The step size is too large for the curvature of the target there. The chains "
        f"avoid that region, so the results may be biased. {advice}"
    )


def not_mixed(v: SimpleNamespace) -> str:
    rhat = "over " * v.is_capped + rounding.short(v.rhat, 3)
    reason, advice = "They are too short, or stay in separate modes", "Make the chains longer."
    if v.is_improper:
        reason, advice = "They move away without limit", "Make the posterior proper first."
    elif v.modes > 1:
        reason = f"They do not move often enough between the posterior's {v.modes} modes"
        advice = (
            "Use Auto or tempered particles (smc), which give each mode its correct probability."
        )
    elif v.has_step or v.is_centred:
        advice = _ADAPT if v.has_step else _NON_CENTRE
    return (
        f"The chains disagree about {brief(v.variables[0])}: R-hat is {rhat}, and should be at "
        f"most {v.largest}.{_others(v.variables)} {reason}, so the results and their Monte Carlo "
        f"errors may be very inaccurate. {advice}"
    )


def stuck(v: SimpleNamespace) -> str:
    return (
        f"All {v.draws:,} draws are the same point, because every move was rejected. The results "
        "only repeat the start. Use a smaller step size, a longer warm-up, or another start."
    )


def short_warm_up(v: SimpleNamespace) -> str:
    return (
        f"After the warm-up of {rounding.several(v.warmup, 'step')}, the mean of "
        f"{brief(v.variables[0])} over the chains was still {rounding.short(abs(v.gap), 2)} sd too "
        f"{'high' if v.gap > 0 else 'low'}: Geweke's z is {rounding.short(v.score, 2)}. All chains "
        "have this same bias, so the Monte Carlo error does not show it. Use a longer warm-up."
    )


def missed_mode(v: SimpleNamespace) -> str:
    size = (
        f" It contains roughly {_percent(v.share)} of the probability"
        if v.share
        else " It affects the results"
    )
    draws = f"only {_percent(v.drawn_share)}" if v.drawn_share else "none"
    return (
        f"A separate search (the survey) found a mode near {format_point(v.point)}.{size}, but has "
        f"{draws} of the draws. The results and their Monte Carlo errors leave it out. Use Auto or "
        "tempered particles (smc), which give each mode its correct probability."
    )


def correlated_draws(v: SimpleNamespace) -> str:
    kind, affected = ("tail", "percentiles") if v.is_tail else ("bulk", "mean")
    return (
        f"The {v.draws:,} draws of {brief(v.variables[0])} have a {kind} effective sample size of "
        f"only {rounding.short(v.ess, 2 + (v.ess >= 100))}. It should be at least {v.fewest}. With "
        f"less, the {affected} and the Monte Carlo error may be very "
        f"inaccurate.{_others(v.variables)} {_ADAPT if v.has_step else 'Use more points.'}"
    )


def heavy_weights(v: SimpleNamespace) -> str:
    return (
        f"One of the {v.count:,} points has {_percent(v.share)} of the sum of the squared weights. "
        "The posterior has a heavier tail than the proposal, so the Monte Carlo errors of the "
        "results and of the evidence may be much too small. Use Hamiltonian chains (hmc), or "
        "tempered particles (smc) if you need the evidence."
    )


def heavy_draws(v: SimpleNamespace) -> str:
    k = f"about {v.pareto_k:.1f}" if v.pareto_k < 1.5 else "over 1"
    return (
        f"The posterior of {brief(v.variables[0])} has a heavy tail: its Pareto k is {k}."
        f"{_others(v.variables)} At 0.5 or more the sd is infinite, and at 1 or more there is no "
        f"mean. {HEAVY_POSTERIOR}"
    )


def no_mean(v: SimpleNamespace) -> str:
    return (
        f"In its tail, the density of {brief(v.variables[0])} falls no faster than 1/x², so its "
        f"mean and sd do not exist. A longer run does not help. {HEAVY_POSTERIOR}"
    )


def uneven_runs(v: SimpleNamespace) -> str:
    return (
        f"The {v.runs:,} independent runs of particles give very different values of the evidence. "
        "The estimate of the evidence is probably too low, and the confidence intervals may be too "
        "narrow. Use more points, so that each run has more particles."
    )


def collapsed(v: SimpleNamespace) -> str:
    return (
        f"The {v.count:,} particles have an effective sample size of only "
        f"{rounding.short(v.ess, 2)}, because they move very little after resampling. The estimate "
        "and its confidence interval may be very inaccurate. Use more points, or another method."
    )


def narrow_neck(v: SimpleNamespace) -> str:
    return (
        "The density is highest in a very narrow region, such as the neck of a funnel. The "
        "particles cannot reach all of it, so the estimate and its confidence interval may leave "
        "out a part of the posterior. If one variable sets the sd of others, give them a prior "
        "such as normal(0, sd), or write them as sd·z."
    )
