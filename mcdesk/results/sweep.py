"""A sweep in words and as a table."""

from mcdesk import rounding
from mcdesk.engine.sweep import Profile, Statistic, Subject, SweepPoint
from mcdesk.estimands.estimate import Estimate
from mcdesk.results.outputs import error_name, percentile_label, titled, with_error, with_unit
from mcdesk.results.tables import Records
from mcdesk.results.wording import doubts_about

_MEANS = {"integrand": "estimate", "condition": "probability", "integral": "integral"}


def statistic_label(subject: Subject, statistic: Statistic) -> str:
    """Return "mean", "probability", "sd" or "P80"."""
    if not isinstance(statistic, str):
        return percentile_label(statistic)
    return _MEANS.get(subject.kind, "mean") if statistic == "mean" else statistic


def answer_name(subject: Subject, statistic: Statistic) -> str:
    """Return "P80 of cost"; or "estimate", for the integrand."""
    label = statistic_label(subject, statistic)
    return f"{label} of {subject.name}" if subject.name else label


def answer_title(subject: Subject, statistic: Statistic) -> str:
    return titled(answer_name(subject, statistic), _unit(subject))


def slope_title(subject: Subject, statistic: Statistic, name: str) -> str:
    return f"slope of {answer_name(subject, statistic)} by {name}"


def _unit(subject: Subject) -> str:
    return "" if subject.kind == "condition" else subject.unit


def nearest_point(profile: Profile, value: float) -> SweepPoint | None:
    return min(profile.stops, key=lambda stop: abs(stop.value - value), default=None)


def point_lines(profile: Profile, stop: SweepPoint, statistic: Statistic) -> list[str]:
    """Return what is known at one value, a figure a line."""
    if stop.estimate is None:
        return []
    if not (subject := profile.subject):
        estimate = rounding.to_error(stop.estimate, stop.std_error)
        return [f"estimate {estimate}", f"standard error {rounding.short(stop.std_error, 2)}"]
    figure = with_unit(with_error(stop.figures.get(statistic, Estimate())), _unit(subject))
    slope = with_error(stop.slopes.get(statistic, Estimate()))
    return [f"{answer_name(subject, statistic)} {figure}", *[f"slope {slope}"] * profile.has_slopes]


def conclusion(profile: Profile, name: str, statistic: Statistic, value: float) -> str:
    """Return the answer and its slope near a value; or where the standard error is lowest."""
    if not profile.subject:
        return _lowest_error(profile, name)
    if not ((stop := nearest_point(profile, value)) and stop.estimate is not None):
        return ""
    figures = ", and ".join(point_lines(profile, stop, statistic))
    doubts = f" This value is unreliable: {doubts_about(stop)}." * stop.is_doubted
    errors = f"Each ± is the {error_name(profile.confidence)}."
    return f"At {name} = {rounding.short(stop.value)}: {figures}. {errors}{doubts}"


def _lowest_error(profile: Profile, name: str) -> str:
    if not (best := profile.best) or best.estimate is None:
        return ""
    among = " among the runs with no warning" * any(stop.is_doubted for stop in profile.stops)
    return (
        f"The lowest standard error{among} is {rounding.short(best.std_error, 2)}, "
        f"at {name} = {rounding.short(best.value)}, "
        f"where the estimate is {rounding.to_error(best.estimate, best.std_error)}."
    )


def sweep_records(profile: Profile, name: str) -> Records:
    """Return a row for each value; in a sweep of the answer, for each statistic at each value."""
    if not (subject := profile.subject):
        errors = [(*stop[:3], doubts_about(stop)) for stop in profile.stops]
        return Records("Sweep", (name, "estimate", "std_error", "warnings"), lambda: errors)
    figures = "estimate", "std_error", "low", "high"
    slopes = "slope", "slope_std_error", "slope_low", "slope_high"
    rows = [
        (
            *(stop.value, subject.name, _unit(subject), statistic_label(subject, statistic)),
            *stop.figures.get(statistic, Estimate()),
            *stop.slopes.get(statistic, Estimate()),
            doubts_about(stop),
        )
        for statistic in subject.statistics
        for stop in profile.stops
    ]
    headings = name, "output", "unit", "statistic", *figures, *slopes, "warnings"
    return Records("Sweep", headings, lambda: rows)
