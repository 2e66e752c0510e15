"""R's dnorm, pexp, qbeta and the rest, with R's own argument names and defaults."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class RFamily:
    family: str
    parameters: dict[str, str]  # R's name to ours, in R's order
    defaults: dict[str, float] = field(default_factory=dict)  # under our names
    offset: int = 0  # R's value plus this is ours
    noncentral: bool = False  # R takes ncp next, so a further value by position is no switch


_LOCATION_SCALE = {"location": "location", "scale": "scale"}, {"location": 0.0, "scale": 1.0}

_FAMILIES = {
    "norm": RFamily("normal", {"mean": "mean", "sd": "sd"}, {"mean": 0, "sd": 1}),
    "unif": RFamily("uniform", {"min": "low", "max": "high"}, {"low": 0, "high": 1}),
    "exp": RFamily("exponential", {"rate": "rate"}, {"rate": 1}),
    "gamma": RFamily("gamma", {"shape": "shape", "rate": "rate", "scale": "scale"}, {"rate": 1}),
    "beta": RFamily("beta", {"shape1": "a", "shape2": "b"}, noncentral=True),
    "lnorm": RFamily(
        "lognormal", {"meanlog": "meanlog", "sdlog": "sdlog"}, {"meanlog": 0, "sdlog": 1}
    ),
    "cauchy": RFamily("cauchy", *_LOCATION_SCALE),
    "logis": RFamily("logistic", *_LOCATION_SCALE),
    "t": RFamily("student_t", {"df": "df"}, noncentral=True),
    "chisq": RFamily("chi2", {"df": "df"}, noncentral=True),
    "weibull": RFamily("weibull", {"shape": "shape", "scale": "scale"}, {"scale": 1}),
    "binom": RFamily("binomial", {"size": "n", "prob": "p"}),
    "pois": RFamily("poisson", {"lambda": "mean"}),
    "geom": RFamily("geometric", {"prob": "p"}, offset=1),  # R counts failures, from 0
}

R_FUNCTIONS = {prefix + name: family for name, family in _FAMILIES.items() for prefix in "dpq"}
