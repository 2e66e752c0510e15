"""A control's sample mean is too far from the mean that was stated for it."""

from mcdesk import rounding
from mcdesk.diagnostics.evidence import Evidence
from mcdesk.methods.control_variates import FIRST_CONTROL
from mcdesk.summaries.estimate import student_factor

CODE = "control-mean"

_CONFIDENCE = 1 - 1e-6
_FEWEST = 20  # points


def check(evidence: Evidence) -> str | None:
    if evidence.tally.count < _FEWEST:
        return None
    reading, coefficients = evidence.reading, evidence.details.get("coefficients", ())
    for index, stated in enumerate(evidence.model.control_means):
        average = reading.average(FIRST_CONTROL + index)
        if not (coefficients[index] and average and average.std_error):
            continue
        gap, freedom = average.value, average.freedom
        std_error = max(average.std_error, reading.blind_spot(FIRST_CONTROL + index))
        if abs(gap) > std_error * student_factor(freedom, _CONFIDENCE) + 1e-12 * abs(stated):
            cause = ", and that the proposal covers it" if evidence.model.proposed else ""
            return (
                f"Control {index + 1} averaged {rounding.to_error(stated + gap, std_error)}, with "
                f"a standard error of {rounding.short(std_error, 2)}, but its mean is given as "
                f"{rounding.short(stated, 8)}. A wrong mean biases the estimate. Check that it is "
                f"the exact result with this control as the integrand{cause}."
            )
    return None
