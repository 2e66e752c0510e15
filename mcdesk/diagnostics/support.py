"""support: the proposal q is 0 on a part of the target that matters, so the estimate is biased.

The statistic is the proportion of the area under |f|·p that q leaves out, from the survey.
"""

from mcdesk.diagnostics.base import Diagnosis, Plan, needs_whole_target

CODE = "support"

_NEGLIGIBLE = 1e-6


def check(plan: Plan) -> Diagnosis | None:
    if not (plan.gap and plan.gap.proportion > _NEGLIGIBLE):
        return None
    is_constant = not plan.model.integrand.program.varies  # as for the weights of outputs
    of_target = is_constant or needs_whole_target(plan.model, plan.algorithm)
    return Diagnosis(CODE, "gap", {**plan.gap._asdict(), "of_target": of_target}, field="proposal")
