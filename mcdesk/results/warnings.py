"""Warnings and remedies in words. A message says what was seen, its effect, and what to try."""

from collections.abc import Callable
from types import SimpleNamespace
from typing import Literal, NamedTuple, TypeAlias

from mcdesk import rounding
from mcdesk.algorithms.registry import METHODS
from mcdesk.diagnostics.base import Diagnosis, Remedy
from mcdesk.errors import brief
from mcdesk.estimands.design import FIRST_TESTED
from mcdesk.model.draws import format_point
from mcdesk.results import filter_warnings as filters
from mcdesk.results import posterior_warnings as posterior
from mcdesk.results.posterior import shown_name

Plot: TypeAlias = Literal[
    "convergence", "preview", "points", "tail", "weights",
    "traces", "autocorrelation", "pairs", "prior", "intervals", "tempering", "states",
]  # fmt: skip
_Values: TypeAlias = SimpleNamespace  # those of a diagnosis

_LABELS = {
    "wider-envelope": "Set the {option} to {value}",
    "exact-mean": "Set it to {value}",
    "every-row": "Use every row",
    "absolute-tolerance": "Stop at ±{value}",
    "more-time": "Allow {value} seconds",
    "more-points": "Allow {value} points",
    "more-particles": "Use more particles",
    "resample": "Resample",
    "backward-smoother": "Use the backward smoother",
    "marginal-chains": "Add Metropolis chains",
    "no-inflation": "Switch inflation off",
    "adapted-steps": "Adapt the step size",
    "adapted-warm-up": "Use an automatic warm-up",
    "non-centring": "Switch non-centring on",
    "fitted-proposal": "Use a fitted proposal",
    "heavier-proposal": "Use a heavier-tailed proposal",
    "defensive-proposal": "Use a defensive proposal",
}
_MORE_ADAPTATION = "Use more points, so that the method adapts for longer, or give a proposal."
_POLE = (
    "The area under |f| is still growing at the closest point to a limit that the computer can "
    "represent. So the confidence interval is unreliable. The integral may diverge, or a "
    "subtraction in the formula may lose precision. Try a change of variable."
)
_DIVERGENT = (
    "A separate search (the survey) found that the area under |f| keeps growing, as it does for "
    "1/x near 0. The Pareto k of the largest values is about 1 or more, so the integral may "
    "diverge. Then the estimate has no meaning, and a longer run does not help. Look for a "
    "division by 0, or a variable with no mean."
)
_UNFINISHED = (
    "The adaptation used all its points while the proposal was still moving towards a rare event. "
    "The proposal may miss a part of the integral, so the confidence interval may be much too "
    "narrow. Use more points."
)
_FOR_ALL_DRAWS = {
    "mean": (
        "The run already takes the mean of the integrand. Estimate each mean in a separate run, "
        "and put its value under Definitions. For mean(f·w)/mean(w), make f the integrand and w "
        "the weight."
    ),
    "sum": (
        "The run already adds up the draws and divides by their number: write f for sum(f)/n. For "
        "sum(f·w)/sum(w), make f the integrand and w the weight."
    ),
    "": (
        "For the {name} of several draws, make the variable a vector, such as x[10]. Otherwise "
        "remove {name}."
    ),
}


class _Wording(NamedTuple):
    """How one cause is told."""

    title: str
    plot: Plot  # the one that shows it
    message: Callable[[_Values], str]


def warning_title(diagnosis: Diagnosis) -> str:
    return _WORDINGS[diagnosis.cause].title


def warning_message(diagnosis: Diagnosis) -> str:
    values = SimpleNamespace(**diagnosis.values)
    if labels := diagnosis.values.get("labels"):
        values.variables = [shown_name(n, {"label": labels.get(n)}) for n in values.variables]
    message = _WORDINGS[diagnosis.cause].message(values)
    if diagnosis.of_distributions:
        return (
            "For the standard deviations and percentiles, which depend on the whole target: "
            f"{message}"
        )
    if diagnosis.spares_quantiles:
        message += (
            " This warning applies to the mean and the sd, but not to the percentiles or ranges."
        )
    return f"For {brief(diagnosis.output)}: {message}" if diagnosis.output else message


def warning_plot(diagnosis: Diagnosis) -> Plot:
    """Return the plot that shows a warning's cause."""
    return _WORDINGS[diagnosis.cause].plot


def remedy_label(remedy: Remedy) -> str:
    """Return the text of a remedy's button."""
    option, value = next(iter((remedy.settings or remedy.means).items()), ("", ""))
    match remedy.kind:
        case "remove-control":
            return f"Remove control {min(remedy.means) + 1}"
        case "found-box":
            return (
                f"Use a box from {value.replace(',', ' to')}"
                if value
                else "Find a box automatically"
            )
        case "found-bound":
            return f"Raise the bound to {value}" if value else "Find a bound automatically"
        case "proper-prior":
            (name, prior), *others = remedy.target.items()
            is_short = not others and prior.startswith("normal")
            return f"Use {brief(name)} ∼ {prior}" if is_short else "Use wide normal priors"
        case "other-method":
            return f"Try {METHODS[value].title}"
    return _LABELS[remedy.kind].format(option=option, value=value)


def _gap(v: _Values) -> str:
    bound = "at least" if v.is_lower_bound else "about"
    share = f"{bound} {rounding.short(100 * v.proportion, 2)}%"
    return (
        f"The proposal never draws points such as {format_point(v.point)}. Their region contains "
        f"{share} of {'the target' if v.of_target else '|f|·p'}. It is left out, so the estimate "
        "is biased. Choose a proposal that covers this region."
    )


def _where_outside(v: _Values) -> str:
    if hasattr(v, "proportion"):  # before a run
        return f"at about {rounding.short(100 * v.proportion, 2)}% of the points"
    where = f"at {v.outside:,} of {v.count:,} points"
    if v.box:
        return f"{where}: it ranged from {rounding.span(*v.range)}"
    return f"{where}: p/q reached {rounding.from_log(v.range[1], 5)}"


def _low_box(v: _Values) -> str:
    advice = "Make the box taller, or leave it empty so that mcdesk finds one."
    return (
        f"The integrand is outside the box ({rounding.span(*v.box)}) {_where_outside(v)}. The area "
        "outside the box is not counted, so the estimate is biased. "
        + (advice if v.is_given else "The automatic box is too small, so enter one.")
    )


def _low_bound(v: _Values) -> str:
    advice = "Raise the bound, or leave it empty so that mcdesk finds one."
    return (
        f"The target rises above the envelope c·q, with c = {rounding.from_log(v.log_bound, 5)}, "
        f"{_where_outside(v)}. Too few points are accepted there, so the estimate is biased. "
        + (advice if v.is_given else "The automatic bound is too low, so enter one.")
    )


def _wrong_mean(v: _Values) -> str:
    found = rounding.to_error(v.stated + v.error, max(10 * v.std_error, abs(v.error)))
    amount = "" if v.bias is None else f" by about {rounding.short(v.bias, 2)}"
    cover = ", and that the proposal covers the control" * (v.source == "proposal")
    return (
        f"Control {v.index + 1} has {'a mean' if v.is_mean else 'an integral'} of about {found}, "
        f"but it is given as {rounding.short(v.stated, 8)}. That biases the estimate{amount}. "
        "Check that the given value is the exact result when this control is the "
        f"integrand{cover}."
    )


def _every_point(count: int) -> str:
    return f"all {count:,} points" if count > 1 else "the only point"


def _meaning_of_no_hits(v: _Values) -> str:
    if v.bound is None:
        return "This gives no information about the true value."
    assumed = ["|f| stays below 1"] * v.assumes_size
    assumed += ["no weight is larger than those seen"] * v.assumes_weights
    proviso = f", provided that {' and '.join(assumed)}" if assumed else ""
    bound, level = rounding.short(v.bound, 2), rounding.percent(v.confidence)
    centre = rounding.short(v.centre)
    only = f"within {bound} of {centre}" if v.centre else f"smaller than {bound}"
    return (
        f"This does not prove that the value is {centre}. With {level} confidence, the value is "
        f"{only}{proviso}."
    )


def _all_zero(v: _Values) -> str:
    advice = {
        "proposal": "Move the proposal to where f·p is not 0.",
        "adapted": (
            "Write the event as a comparison of two continuous quantities, such as load > "
            "strength, so that Cross-entropy can move towards it. Or use more points, or your own "
            "proposal."
        ),
        "data": (
            "The data have no row in which this happens. Fit a distribution to them, and draw from "
            "that."
        ),
    }.get(v.source, "Choose a proposal that puts points where the integrand is not 0.")
    seen = f"The term was 0 at {_every_point(v.count)}."
    return f"{seen} {_meaning_of_no_hits(v)} {advice}"


def _no_darts(v: _Values) -> str:
    seen = f"None of the {v.count:,} points was under the curve."
    if v.is_outside:
        return f"{seen} Enter a box that contains the curve."
    return f"{seen} {_meaning_of_no_hits(v)} Enter a smaller box, or choose another method."


def _no_weight(v: _Values) -> str:
    seen = f"The weight was 0 at {_every_point(v.count)}, so there is no estimate."
    return f"{seen} Choose a proposal that puts points where the weight is above 0."


def _none_kept(v: _Values) -> str:
    expected = f" (the expected rate is one in {rounding.roughly(1 / v.rate)})" if v.rate else ""
    return (
        f"None of the {v.count:,} points was accepted{expected}, so there is no estimate. Choose a "
        f"proposal that is closer to the target{', or a lower bound' * v.is_given}."
    )


def _low_ess(seen: str, v: _Values) -> str:
    whole = "posterior" if v.is_posterior else "target"
    advice = f"Choose a proposal that is closer to the {whole}, or use more points."
    advice = {"adapted": _MORE_ADAPTATION, "laplace": posterior.POOR_FIT}.get(v.source, advice)
    return f"{seen}, so the estimate and its confidence interval may be very inaccurate. {advice}"


def _uneven_weights(v: _Values) -> str:
    size = rounding.short(v.ess, 2)
    return _low_ess(
        f"The weights are very unequal: the {v.count:,} points have an effective sample size of "
        f"only {size}",
        v,
    )


def _few_kept(v: _Values) -> str:
    rate = rounding.short(v.ess / v.count, 2)
    return _low_ess(
        f"Only {v.ess:,.0f} of the {v.count:,} points were accepted (an acceptance rate of {rate})",
        v,
    )


def _tail_advice(v: _Values) -> str:
    best = "the posterior" if v.is_posterior else "|f|·p"
    advice = {
        "data": "Check the data's largest and smallest values for a mistake.",
        "adapted": _MORE_ADAPTATION,
        "proposal": f"Choose a proposal with heavier tails, or one closer to {best}.",
        "laplace": posterior.POOR_FIT,
        **({"chains": posterior.HEAVY_POSTERIOR} if v.is_posterior else {}),
    }.get(
        v.source,
        "Try importance sampling, with a proposal that draws more points where the terms are "
        "large.",
    )
    controls = (
        " The terms include the control variates, so check those too." if v.has_controls else ""
    )
    return advice + controls


def _pareto_k(v: _Values) -> str:
    own, surveyed = v.pareto_k, v.surveyed_k
    # A very steep fit has often met the edge of a peak, so only the survey can confirm it.
    k = f"about {own:.1f}" if own < 1.5 else "over 1"
    if surveyed is not None and abs(surveyed - own) > 0.1:
        k += f" (the survey finds {surveyed:.2f})"
    advice = _tail_advice(v)
    if 0.95 < own < 1.5 if surveyed is None else surveyed > 0.92:
        advice = advice.replace(_MORE_ADAPTATION, "Look for a pole, or give a proposal.")
        advice = f"Even the mean may not exist. {advice}"
    return (
        f"A few terms are far larger than the rest: their Pareto k is {k}. At 0.5 or more, the "
        "variance is infinite. There are probably even larger terms that this run has not drawn, "
        f"so the confidence interval may be much too narrow. {advice}"
    )


def _rare_terms(v: _Values) -> str:
    return (
        f"About {min(v.share, 0.99):.0%} of the variance comes from very rare terms. A run of "
        f"{v.count:,} points draws only about three of them, so the confidence interval may be too "
        f"narrow. {_tail_advice(v)}"
    )


def _effect(shift: float) -> str:
    return (
        f"Such points would {'raise' if shift > 0 else 'lower'} the estimate by roughly "
        f"{rounding.short(abs(shift), 1)} or more. The confidence interval does not include this "
        "error."
    )


def _unseen(v: _Values) -> str:
    seen = (
        "A separate search (the survey) found points whose terms are more extreme than all "
        f"{v.count:,} terms of this run."
    )
    return f"{seen} {_effect(v.shift)}"


def _few_terms(v: _Values) -> str:
    return (
        f"Nearly all of the estimate comes from a few of the {v.count:,} points. These are too few "
        "to estimate the variance, so the confidence interval may be much too narrow. "
        f"{_tail_advice(v)}"
    )


def _unvisited_region(v: _Values) -> str:
    return (
        f"The proposal draws points such as {format_point(v.point)} much too rarely for a run of "
        f"{v.count:,} points. {_effect(v.shift)} Choose a proposal that also draws points there."
    )


def _missed_mode(v: _Values) -> str:
    return (
        f"A separate search (the survey) found a peak near {format_point(v.point)}. The run draws "
        "too few points there, so the estimate and its confidence interval may leave out this "
        "peak. Use Auto or Cross-entropy, which can sample several peaks."
    )


def _slow_decay(v: _Values) -> str:
    return (
        f"The area under |f| is still growing at very large values of |{v.variable}|, so the "
        "estimate and its confidence interval are unreliable. The integral may diverge, or "
        "converge only because f oscillates. Or a subtraction in the formula may lose precision. "
        "Try finite limits, or a change of variable."
    )


def _unmet_condition(v: _Values) -> str:
    truth = "true" if v.truth else "false"
    seen = f"A condition in the integrand was never {truth} in {v.count:,} points. It is {truth}"
    if v.is_choice:
        seen = (
            f"A min or max chose the same argument at all {v.count:,} points. It chooses the other"
        )
    return (
        f"{seen} at points such as {format_point(v.point)}, with a probability of roughly "
        f"{rounding.short(v.probability, 1)}. {_effect(v.shift)} Use more points, or a proposal "
        "that draws such points more often."
    )


def _lost_digits(v: _Values) -> str:
    return (
        f"The formula loses precision near {format_point(v.point)}. Rounding error may change the "
        f"estimate by up to about {rounding.short(v.error, 1)}. The confidence interval includes "
        "this error, and more points cannot reduce it. Rewrite the formula so that it does not "
        "subtract nearly equal numbers or take the sine of a very large number, or use a narrower "
        "range."
    )


def _one_number(v: _Values) -> str:
    name, where = v.function, v.field.replace(".", " ")
    advice = _FOR_ALL_DRAWS.get(name, _FOR_ALL_DRAWS[""]).format(name=name)
    if v.has_rows:
        advice = f"To use all the rows, apply {name} to the column of data, not to the variable."
    return (
        f"In the {where}, {name}(...) is applied to one number: the value at one point. It is not "
        f"applied to all the draws, so the result is probably not what you want. {advice}"
    )


def _not_converged(limit: str, advice: str) -> _Wording:
    def message(v: _Values) -> str:
        seen = f"the tolerance could be tested, which needs {FIRST_TESTED:,} points"
        if v.is_tested and v.half_width is None:
            seen = "the error could be measured"
        elif v.is_tested:
            wanted, width = (rounding.short(each, 2) for each in (v.wanted, v.half_width))
            seen = f"reaching ±{wanted}: the interval is ±{width}"
        zero = (
            "The true value may be 0, and then no run can reach a relative tolerance. Use an "
            "absolute tolerance"
        )
        hopeless = "No run can reach the tolerance if the integral does not exist"
        said = hopeless if v.may_not_exist else zero if v.may_be_zero else advice
        return f"The run used all its {limit} before {seen}. {said}."

    return _Wording("Not converged", "convergence", message)


_WORDINGS = {
    # reduction
    "one-number": _Wording("A function gets only one draw", "preview", _one_number),
    # precision
    "lost-digits": _Wording("The formula loses precision", "preview", _lost_digits),
    # rare-case
    "unmet-condition": _Wording("A rare case was never drawn", "points", _unmet_condition),
    # support
    "gap": _Wording("The proposal leaves out a region", "preview", _gap),
    # envelope
    "low-box": _Wording("The box is too small", "points", _low_box),
    "low-bound": _Wording("The bound is too low", "points", _low_bound),
    # control-mean
    "wrong-mean": _Wording("A control's mean is wrong", "points", _wrong_mean),
    # no-hits
    "all-zero": _Wording("No hits", "points", _all_zero),
    "no-darts": _Wording("No hits", "points", _no_darts),
    "no-weight": _Wording("No hits", "points", _no_weight),
    "none-kept": _Wording("No hits", "points", _none_kept),
    # low-ess
    "uneven-weights": _Wording("Low effective sample size", "weights", _uneven_weights),
    "few-kept": _Wording("Low effective sample size", "points", _few_kept),
    "correlated-draws": _Wording(
        "Low effective sample size", "autocorrelation", posterior.correlated_draws
    ),
    "uneven-runs": _Wording("Low effective sample size", "tempering", posterior.uneven_runs),
    "collapsed": _Wording("The particles have collapsed", "tempering", posterior.collapsed),
    "narrow-neck": _Wording("The particles miss a narrow region", "pairs", posterior.narrow_neck),
    # heavy-tail
    "pareto-k": _Wording("Heavy tail", "tail", _pareto_k),
    "unseen-terms": _Wording("Heavy tail", "tail", lambda v: f"{_unseen(v)} {_tail_advice(v)}"),
    "few-points": _Wording("Too few points", "tail", lambda v: f"{_unseen(v)} Use more points."),
    "few-terms": _Wording("Heavy tail", "tail", _few_terms),
    "rare-terms": _Wording("Heavy tail", "tail", _rare_terms),
    "unvisited-region": _Wording("A region is undersampled", "preview", _unvisited_region),
    "missed-mode": _Wording("A peak is undersampled", "points", _missed_mode),
    "slow-decay": _Wording("The integral may not exist", "preview", _slow_decay),
    "pole": _Wording("The integral may not exist", "preview", lambda _: _POLE),
    "divergent": _Wording("The integral may not exist", "tail", lambda _: _DIVERGENT),
    "unfinished-adaptation": _Wording(
        "The adaptation did not finish", "tail", lambda _: _UNFINISHED
    ),
    "undersampled-mode": _Wording("A mode is missed", "prior", posterior.missed_mode),
    "heavy-weights": _Wording("Heavy tail", "weights", posterior.heavy_weights),
    "heavy-draws": _Wording("Heavy tail", "prior", posterior.heavy_draws),
    "no-mean": _Wording("The mean does not exist", "prior", posterior.no_mean),
    # improper
    "infinite-area": _Wording("The posterior is improper", "traces", posterior.infinite_area),
    # divergences
    "divergent-paths": _Wording("Divergences", "pairs", posterior.divergent_paths),
    # r-hat
    "not-mixed": _Wording("The chains have not mixed", "traces", posterior.not_mixed),
    "stuck": _Wording("The chains have not moved", "traces", posterior.stuck),
    "short-warm-up": _Wording("The warm-up is too short", "traces", posterior.short_warm_up),
    "at-limit": _Wording("The posterior may be improper", "traces", posterior.at_limit),
    "unvisited-mode": _Wording("The chains miss a mode", "traces", posterior.missed_mode),
    # degeneracy
    "impossible-data": _Wording("No particle fits an observation", "states", filters.no_weight),
    "collapsed-weights": _Wording("The weights collapsed", "states", filters.collapsed_weights),
    "collapsed-ancestors": _Wording(
        "The ancestors collapsed", "states", filters.collapsed_ancestors
    ),
    "narrow-proposal": _Wording("The proposal is too narrow", "states", filters.narrow_proposal),
    "uneven-filters": _Wording("The filters disagree", "states", filters.uneven_filters),
    "few-distinct": _Wording("Few distinct particles", "states", filters.few_distinct),
    # approximation
    "not-linear": _Wording(
        "The filter is an approximation", "states", lambda _: filters.NOT_LINEAR
    ),
    "inflated": _Wording("Inflation adds a bias", "states", lambda _: filters.INFLATED),
    "rough-likelihood": _Wording(
        "The log-likelihood is unreliable", "states", lambda _: filters.ROUGH_LIKELIHOOD
    ),
    "small-ensemble": _Wording("The ensemble is small", "states", filters.small_ensemble),
    # not-converged
    "out-of-samples": _not_converged("points", "Allow more points, or use a larger tolerance"),
    "out-of-time": _not_converged("time", "Allow more time, or use a larger tolerance"),
    "out-of-data": _not_converged("rows of data", "Only more data can make the interval narrower"),
}
