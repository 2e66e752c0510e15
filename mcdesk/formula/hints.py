"""Advice for a sign or a name that the language lacks. It must never change the answer."""

from collections.abc import Collection

from mcdesk.errors import brief, mistyped

_REMAINDER = "write mod(a, b) for a remainder"
_REMEDIES = {
    "%": f"{_REMAINDER}, or 0.05 for 5%",
    "%%": _REMAINDER,
    "// %/%": "write floor(a/b) for a whole quotient",
    "%*% @": "write dot(a, b) for a product of vectors or of a matrix",
    "<>": "write != for 'is not equal to'",
    "=> =<": "write >= or <=",
    "{ }": "use round brackets",
    "\\": "a formula in LaTeX must be LaTeX throughout",
    ".": "a name may have a prefix such as np. or stats., but no other point",
    ";": "separate values with commas, and give each definition a line of its own",
    "°": "angles are in radians, so write 30*pi/180 for 30°",
    "' ’ ′": "write a derivative out, and use dot(a, b) for a'*b; there is no text in quotes",
    '" “ ”': "type the formula without quotes; there is no text inside one",
    "‰": "write 0.005 for 5‰",
    "∓": "write the two cases as two problems",
    "∑": "write sum(...) of a vector, as in sum((1:10)^2)",
    "∏": "write prod(...) of a vector",
    "∫": "type only the integrand, and give the limits as an interval in the target",
    "∂ ∇": "write the derivative out",
    "∛": "write cbrt(x)",
    "∜": "write x^(1/4)",
    "⌊ ⌋": "write floor(x)",
    "⌈ ⌉": "write ceil(x)",
    "‖ ∥": "write norm(x)",
    "∧": "write 'and' for conditions, or min(a, b) for numbers",
    "∨": "write 'or' for conditions, or max(a, b) for numbers",
    "∩": "write 'and'",
    "∪": "write 'or'",
    "∈ ∉": "write a condition such as 0 < x < 1",
    "∼": "a distribution belongs in the target",
    "#": "put a comment in the notes",
    "$ € £": "write the number without its currency",
}
SIGNS = {sign: remedy for signs, remedy in _REMEDIES.items() for sign in signs.split()}

_STD = "NumPy's std divides by n; write sd(y) for n − 1, or sqrt(mean((y - mean(y))^2)) for n"
_VAR = "NumPy's var divides by n; write var(y) for n − 1, or mean((y - mean(y))^2) for n"
# What other programs call our functions, or use our name for and mean otherwise.
LOOKALIKES = {
    **dict.fromkeys(["std", "np.std", "numpy.std"], _STD),
    **dict.fromkeys(["np.var", "numpy.var"], _VAR),
    **dict.fromkeys(["stdev", "stddev"], "write sd(y) for a standard deviation, with n − 1"),
    "variance": "write var(y) for a variance, with n − 1",
}

# Our name for each of these, which means the same.
_SYNONYMS = {
    "sin": "sen seno sine sinus",
    "cos": "cosine cosinus coseno",
    "tan": "tg tang tangent",
    "cot": "ctg cotg cotan",
    "sinh": "senh sh",
    "cosh": "ch",
    "tanh": "tgh th",
    "coth": "cth",
    "asin": "arcsen asen",
    "atan": "arctg atg",
    "asinh": "arsinh",
    "acosh": "arcosh",
    "atanh": "artanh",
    "sqrt": "raiz racine wurzel",
    "mean": "average avg",
    "prod": "product",
    "sign": "signum",
    "gamma": "γ tgamma",
    "choose": "ncr combin",
    "factorial": "fact",
    "max": "fmax amax",
    "min": "fmin amin",
    "clip": "clamp",
    "expit": "inv_logit invlogit ilogit",
    "uniform": "uniforme rectangular",
    "exponential": "exponencial exponentielle",
    "gumbel": "gumble",
    "integers": "discreteuniform",
}
_MEANT = {other: ours for ours, others in _SYNONYMS.items() for other in others.split()}
_INSTEAD = {
    "i ind indicator boole": (
        "a condition in brackets is already an indicator, with the value 1 or 0"
    ),
    "p pr prob": "type the condition alone, because its mean is its probability",
    "n phi φ": "for the standard normal, write pnorm(x) for its cdf or dnorm(x) for its density",
    "c": "write c(1, 2) for a list, or choose(n, k); for a product, define it and write *",
    "logcdf logsf": "write log(cdf(D, x)) or log(sf(D, x))",
    "random sample": "for a random number, add a variable with that distribution",
    "lg": "write log10(x) or log2(x)",
}
# Distributions of Stan and PyMC, in lower case and without "_", as they are written here.
_WRITTEN_AS = {
    "bernoullilogit": "bernoulli(expit(...))",
    "binomiallogit": "binomial(n, expit(...))",
    "poissonlog": "poisson(exp(...))",
    "halfnormal": "truncated(normal(0, sd), 0, inf)",
    "halfcauchy": "truncated(cauchy(0, scale), 0, inf)",
    "halfstudentt": "truncated(student_t(df, 0, scale), 0, inf)",
    "flat": "interval(-inf, inf) for a flat prior",
    "halfflat": "interval(0, inf) for a flat prior",
}
_ADVICE = {word: advice for words, advice in _INSTEAD.items() for word in words.split()}
_ELEMENTARY = ("sin", "cos", "tan", "ln", "log", "exp", "sqrt")
_LONGEST_PRODUCT = 30  # characters


def for_sign(sign: str) -> str:
    """Return the message for characters that are no part of the language."""
    unknown = "write its meaning as a formula" if sign.isprintable() else "remove it"
    return f"{sign!r} has no meaning in a formula; {SIGNS.get(sign, unknown)}"


def suggestion(word: str, known: Collection[str]) -> str | None:
    """Return the advice for a slip of typing or a synonym, if the word is one."""
    meant = _MEANT.get(word.lower(), "")
    match = meant if meant in known else mistyped(word, known)
    return match and f"did you mean '{match}'?"


def for_distribution(name: str) -> str | None:
    """Return the advice for another program's distribution, if the name is one."""
    own = _WRITTEN_AS.get(name.lower().replace("_", ""))
    return own and f"write {own}"


def for_name(name: str, known: Collection[str]) -> str:
    """Return the remedy for an unknown name, given the user's own."""
    if name[0] == "d" and name[1:] in known:
        return f"if it is the {name} of an integral, remove it; otherwise define it"
    if factors := _factors(name, [*known, "pi"]) or _factors(name, known, last="e"):
        return f"for a product, write {brief('*'.join(factors))}"
    for function in _ELEMENTARY:
        if name.startswith(function) and name.removeprefix(function) in known:
            return f"for the function, write {function}({brief(name.removeprefix(function))})"
    return suggestion(name, [*known, "pi", "inf"]) or "add it as a variable or a definition"


def _factors(word: str, known: Collection[str], last: str = "") -> list[str]:
    """Return the names that a word is made of, as x_1x_2 is, before this `last`. Or else none."""
    if not word.endswith(last) or len(word) > _LONGEST_PRODUCT:
        return []
    rest, factors = word.removesuffix(last), []
    while start := max((name for name in known if rest.startswith(name)), key=len, default=""):
        rest = rest.removeprefix(start)
        factors.append(start)
    return [] if rest or not factors else [*factors, last] if last else factors


def for_function(name: str, known: Collection[str], values: Collection[str]) -> str:
    """Return the remedy for an unknown function, given those known and the user's `values`."""
    for function in _ELEMENTARY:
        if factors := _factors(name, values, last=function):
            return f"for a product, write {brief('*'.join(factors))}(...)"
    if advice := _ADVICE.get(name.lower()) or suggestion(name, known):
        return advice
    if "." in name:
        return "write it as in pdf(normal(0, 1), x), or give its formula"
    word = brief(name)
    return f"define it with the name {word}(x); or for a product, define {word} and write *"
