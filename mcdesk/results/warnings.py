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
    "adapted-steps": "Have the steps adapted",
    "adapted-warm-up": "Have the warm-up chosen",
    "non-centring": "Switch non-centring on",
    "fitted-proposal": "Use a fitted proposal",
    "heavier-proposal": "Use a heavier-tailed proposal",
    "defensive-proposal": "Use a defensive proposal",
}
_MORE_ADAPTATION = "Use more points, so that the method adapts for longer, or give a proposal."
_POLE = (
    "The area under |f| is still growing as close to a limit as numbers can get, so the error bar "
    "is only a guess. The integral may diverge, or lose its digits in a subtraction. Try a change "
    "of variable."
)
_DIVERGENT = (
    "The area under |f| keeps growing as the survey follows its largest values, as at a pole such "
    "as 1/x: their Pareto k is about 1 or more. The integral may diverge. If so, the estimate "
    "means nothing, however long the run. Look for a division by 0, or a variable with no mean."
)
_UNFINISHED = (
    "The points for adaptation ran out while the proposal was still moving towards a rare case. It "
    "may miss a part of the answer, so the error bar may be much too short. Use more points."
)
_FOR_ALL_DRAWS = {
    "mean": "The run itself takes the mean. Run each mean as an integrand of its own, and put its "
    "value under Definitions. For mean(f·w)/mean(w), make f the integrand and w the weight.",
    "sum": "The run itself adds up the draws and divides by their number: write f for sum(f)/n. "
    "For sum(f·w)/sum(w), make f the integrand and w the weight.",
    "": "For the {name} of several draws, make the variable a vector, such as x[10]. Otherwise "
    "leave {name} out.",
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
        return f"For the sds and percentiles, which need the whole target: {message}"
    if diagnosis.spares_quantiles:
        message += " This is about the mean and the sd, and not about the percentiles or ranges."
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
            return f"Use a box from {value.replace(',', ' to')}" if value else "Have a box found"
        case "found-bound":
            return f"Raise the bound to {value}" if value else "Have a bound found"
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
        f"The proposal never reaches points such as {format_point(v.point)}, which hold {share} of "
        f"{'the target' if v.of_target else '|f|·p'}. They are left out, so the estimate is "
        "biased. Choose a proposal that covers them."
    )


def _where_outside(v: _Values) -> str:
    if hasattr(v, "proportion"):  # before a run
        return f"at about {rounding.short(100 * v.proportion, 2)}% of the points"
    where = f"at {v.outside:,} of {v.count:,} points"
    if v.box:
        return f"{where}: it ranged from {rounding.span(*v.range)}"
    return f"{where}: p/q reached {rounding.from_log(v.range[1], 5)}"


def _low_box(v: _Values) -> str:
    advice = "Widen the box, or leave it out to have one found."
    return (
        f"The integrand leaves the box, {rounding.span(*v.box)}, {_where_outside(v)}. What lies "
        "outside is cut off, so the estimate is biased. "
        + (advice if v.is_given else "The search for a box missed this; give one.")
    )


def _low_bound(v: _Values) -> str:
    advice = "Raise the bound, or leave it out to have one found."
    return (
        f"The target rises above the envelope c·q, with c = {rounding.from_log(v.log_bound, 5)}, "
        f"{_where_outside(v)}. Too few points are kept there, so the estimate is biased. "
        + (advice if v.is_given else "The search for a bound missed this; give one.")
    )


def _wrong_mean(v: _Values) -> str:
    found = rounding.to_error(v.stated + v.error, max(10 * v.std_error, abs(v.error)))
    amount = "" if v.bias is None else f" by about {rounding.short(v.bias, 2)}"
    cover = ", and that the proposal covers it" * (v.source == "proposal")
    return (
        f"Control {v.index + 1} has {'a mean' if v.is_mean else 'an integral'} of about {found}, "
        f"but it is given as {rounding.short(v.stated, 8)}. That biases the estimate{amount}. "
        f"Check that it is the exact result with this control as the integrand{cover}."
    )


def _every_point(count: int) -> str:
    return f"all {count:,} points" if count > 1 else "the only point"


def _meaning_of_no_hits(v: _Values) -> str:
    if v.bound is None:
        return "That says nothing about the value."
    assumed = ["|f| stays below 1"] * v.assumes_size
    assumed += ["no weight is larger than those seen"] * v.assumes_weights
    proviso = f", provided that {' and '.join(assumed)}" if assumed else ""
    bound, level = rounding.short(v.bound, 2), rounding.percent(v.confidence)
    only = f"within {bound} of it" if v.centre else f"smaller than {bound}"
    centre = rounding.short(v.centre)
    return f"That does not make the value {centre}, only {only} ({level}){proviso}."


def _all_zero(v: _Values) -> str:
    advice = {
        "proposal": "Move the proposal to where f·p is not 0.",
        "adapted": "Cross-entropy can follow a comparison whose sides draw closer gradually, such "
        "as load > strength. Failing that, use more points, or a proposal of your own.",
        "data": "Data cannot show what is rarer than one row: describe them by a distribution.",
    }.get(v.source, "Choose a proposal that puts points where the integrand is not 0.")
    seen = f"Nothing was found: the term was 0 at {_every_point(v.count)}."
    return f"{seen} {_meaning_of_no_hits(v)} {advice}"


def _no_darts(v: _Values) -> str:
    seen = f"None of the {v.count:,} darts fell under the curve."
    if v.is_outside:
        return f"{seen} Give a box that holds the curve."
    return f"{seen} {_meaning_of_no_hits(v)} Give a tighter box, or choose another method."


def _no_weight(v: _Values) -> str:
    seen = f"The weight was 0 at {_every_point(v.count)}, so there is no estimate."
    return f"{seen} Choose a proposal that puts points where it is not."


def _none_kept(v: _Values) -> str:
    expected = f"; about one in {rounding.roughly(1 / v.rate)} should be" if v.rate else ""
    return (
        f"None of the {v.count:,} points was kept{expected}, so there is no estimate. "
        f"Choose a proposal that is closer to the target{', or a lower bound' * v.is_given}."
    )


def _low_ess(seen: str, v: _Values) -> str:
    whole = "posterior" if v.is_posterior else "target"
    advice = f"Choose a proposal that is closer to the {whole}, or use more points."
    advice = {"adapted": _MORE_ADAPTATION, "laplace": posterior.POOR_FIT}.get(v.source, advice)
    return f"{seen}, so the estimate and its error bar may be far off. {advice}"


def _uneven_weights(v: _Values) -> str:
    size = rounding.short(v.ess, 2)
    return _low_ess(f"The weights make the {v.count:,} points worth only {size}", v)


def _few_kept(v: _Values) -> str:
    rate = rounding.short(v.ess / v.count, 2)
    return _low_ess(f"Only {v.ess:,.0f} of the {v.count:,} points were kept, a rate of {rate}", v)


def _tail_advice(v: _Values) -> str:
    best = "the posterior" if v.is_posterior else "|f|·p"
    advice = {
        "data": "Check the data's largest and smallest values for a mistake.",
        "adapted": _MORE_ADAPTATION,
        "proposal": f"Choose a proposal with heavier tails, or one closer to {best}.",
        "laplace": posterior.POOR_FIT,
        **({"chains": posterior.HEAVY_POSTERIOR} if v.is_posterior else {}),
    }.get(v.source, "Try importance sampling from a proposal that goes there more often.")
    controls = " The terms include the controls: check those too." if v.has_controls else ""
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
        advice = f"The mean itself may not exist. {advice}"
    return (
        f"A few terms are far larger than the rest: their Pareto k is {k}. At 0.5 or more, the "
        "variance is infinite. Still larger terms have probably not been drawn, so the error bar "
        f"may be much too short. {advice}"
    )


def _rare_terms(v: _Values) -> str:
    return (
        f"About {min(v.share, 0.99):.0%} of the variance lies in terms so rare that a run of "
        f"{v.count:,} points draws only about three of them. So the error bar may be too short. "
        f"{_tail_advice(v)}"
    )


def _effect(shift: float) -> str:
    return (
        f"They would {'raise' if shift > 0 else 'lower'} the estimate by roughly "
        f"{rounding.short(abs(shift), 1)} or more, which the error bar does not allow for."
    )


def _unseen(v: _Values) -> str:
    seen = f"The survey found terms more extreme than any of the run's {v.count:,}."
    return f"{seen} {_effect(v.shift)}"


def _few_terms(v: _Values) -> str:
    return (
        f"Nearly all of the estimate comes from a handful of the {v.count:,} points. They say "
        "little about how large a term can be, so the error bar may be much too short. "
        f"{_tail_advice(v)}"
    )


def _unvisited_region(v: _Values) -> str:
    return (
        f"The proposal draws points such as {format_point(v.point)} far too seldom for a run of "
        f"{v.count:,}. {_effect(v.shift)} Choose a proposal that goes there too."
    )


def _missed_mode(v: _Values) -> str:
    return (
        f"The survey found a peak near {format_point(v.point)}, which gets too few points. The "
        "estimate and its error bar may leave it out. The methods Auto and Cross-entropy follow "
        "several peaks."
    )


def _slow_decay(v: _Values) -> str:
    return (
        f"The area under |f| is still growing far out in {v.variable}, so neither the estimate nor "
        "its error bar can be trusted. The integral may diverge, converge only by oscillating, or "
        "lose its digits in a subtraction. Try finite limits, or a change of variable."
    )


def _unmet_condition(v: _Values) -> str:
    truth = "true" if v.truth else "false"
    seen = f"A condition in the integrand was never {truth} in {v.count:,} points. It is {truth}"
    if v.is_choice:
        seen = f"A min or max took the same argument at all {v.count:,} points. It takes the other"
    return (
        f"{seen} at points such as {format_point(v.point)}, with a probability of roughly "
        f"{rounding.short(v.probability, 1)}. {_effect(v.shift)} Use more points, or a proposal "
        "that goes there more often."
    )


def _lost_digits(v: _Values) -> str:
    return (
        f"The formula loses its precision near {format_point(v.point)}. Rounding may move the "
        f"estimate by up to about {rounding.short(v.error, 1)}. The error bar allows for that, and "
        "more points cannot reduce it. Rewrite the formula so that it does not subtract nearly "
        "equal numbers or take the sine of a huge one, or use a narrower range."
    )


def _one_number(v: _Values) -> str:
    name, where = v.function, v.field.replace(".", " ")
    advice = _FOR_ALL_DRAWS.get(name, _FOR_ALL_DRAWS[""]).format(name=name)
    if v.has_rows:
        advice = f"For all the rows, give {name} the column of data, not the variable."
    return (
        f"In the {where}, {name}(...) is given one number, the value at one point. It is not taken "
        f"over all draws, so the result is probably not what you mean. {advice}"
    )


def _not_converged(limit: str, advice: str) -> _Wording:
    def message(v: _Values) -> str:
        seen = f"the tolerance could be tested, which takes {FIRST_TESTED:,} points"
        if v.is_tested and v.half_width is None:
            seen = "the error could be measured"
        elif v.is_tested:
            wanted, width = (rounding.short(each, 2) for each in (v.wanted, v.half_width))
            seen = f"reaching ±{wanted}: the interval is ±{width}"
        zero = "The value may be 0, which no relative tolerance can reach; use an absolute one"
        hopeless = "No run can reach it if the integral does not exist"
        said = hopeless if v.may_not_exist else zero if v.may_be_zero else advice
        return f"The run used up its {limit} before {seen}. {said}."

    return _Wording("Not converged", "convergence", message)


_WORDINGS = {
    # reduction
    "one-number": _Wording("A function sees one draw only", "preview", _one_number),
    # precision
    "lost-digits": _Wording("The formula loses precision", "preview", _lost_digits),
    # rare-case
    "unmet-condition": _Wording("A case was never met", "points", _unmet_condition),
    # support
    "gap": _Wording("The proposal leaves a gap", "preview", _gap),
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
    "uneven-weights": _Wording("Few points count", "weights", _uneven_weights),
    "few-kept": _Wording("Few points count", "points", _few_kept),
    "correlated-draws": _Wording("Few draws count", "autocorrelation", posterior.correlated_draws),
    "uneven-runs": _Wording("Few runs count", "tempering", posterior.uneven_runs),
    "collapsed": _Wording("The particles have collapsed", "tempering", posterior.collapsed),
    "narrow-neck": _Wording("The particles miss a narrow neck", "pairs", posterior.narrow_neck),
    # heavy-tail
    "pareto-k": _Wording("Heavy tail", "tail", _pareto_k),
    "unseen-terms": _Wording("Heavy tail", "tail", lambda v: f"{_unseen(v)} {_tail_advice(v)}"),
    "few-points": _Wording("Too few points", "tail", lambda v: f"{_unseen(v)} Use more points."),
    "few-terms": _Wording("Heavy tail", "tail", _few_terms),
    "rare-terms": _Wording("Heavy tail", "tail", _rare_terms),
    "unvisited-region": _Wording("The proposal misses a part", "preview", _unvisited_region),
    "missed-mode": _Wording("A peak is missed", "points", _missed_mode),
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
    "few-distinct": _Wording("Few particles differ", "states", filters.few_distinct),
    # approximation
    "not-linear": _Wording(
        "The filter is an approximation", "states", lambda _: filters.NOT_LINEAR
    ),
    "inflated": _Wording("Inflation adds a bias", "states", lambda _: filters.INFLATED),
    "rough-likelihood": _Wording(
        "The log-likelihood is rough", "states", lambda _: filters.ROUGH_LIKELIHOOD
    ),
    "small-ensemble": _Wording("The ensemble is small", "states", filters.small_ensemble),
    # not-converged
    "out-of-samples": _not_converged("points", "Allow more points, or loosen the tolerance"),
    "out-of-time": _not_converged("time", "Allow more time, or loosen the tolerance"),
    "out-of-data": _not_converged("rows of data", "Only more data can narrow the interval"),
}
