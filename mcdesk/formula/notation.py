"""Rewrite the notation of textbooks and other programs in a syntax tree, as our own.

The meanings are in `spellings`. N(0, 1) and Exp(1) name distributions only where one is expected.
"""

import math
import re
import unicodedata
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace

from mcdesk.distributions.families import FAMILIES
from mcdesk.errors import ProblemError, Reading, allow_interruption, ambiguity_error
from mcdesk.formula import spellings
from mcdesk.formula.builtins import OF_DISTRIBUTION, R_FUNCTIONS
from mcdesk.formula.distributions import is_distribution
from mcdesk.formula.syntax import Call, Chain, Expr, Group, List, Name, Unary, literal
from mcdesk.formula.templates import Form, as_operand, base_of_square, best_form, filled, forms_of
from mcdesk.formula.writer import write

_TEXTBOOK, _SCIPY, _NUMPY = map(forms_of, (spellings.TEXTBOOK, spellings.SCIPY, spellings.NUMPY))
_FUNCTIONS, _SPECIAL = map(forms_of, (spellings.FUNCTIONS, spellings.SPECIAL))
_EXACT, _STEPPED = forms_of(spellings.EXACT), forms_of(spellings.STEPPED)["seq"]
_FAMILY_OF = {name: name for name in FAMILIES} | {
    alias: family for family, aliases in spellings.ALIASES.items() for alias in aliases.split()
}
_KEYWORDS = {
    family: {other: own for own, others in keywords.items() for other in others.split()}
    for family, keywords in spellings.KEYWORDS.items()
}
R_FORMS = forms_of(spellings.R)
_R_DRAWS = {f"r{stem}": [form.after("n") for form in forms] for stem, forms in R_FORMS.items()}
# Names such as norm.pdf and normpdf, each with its forms and SciPy's name for the method.
_METHODS = {
    f"{stem}.{method}": (forms, method)
    for stem, forms in _SCIPY.items()
    for method in spellings.SCIPY_METHODS
} | {
    stem + ending: (forms, method)
    for stem, forms in forms_of(spellings.MATLAB).items()
    for ending, method in spellings.MATLAB_ENDINGS.items()
}
_NUMPY_REDUCTION = re.compile(r"(?:np|numpy)\.(?:sum|prod|mean|median|all|any|cumsum|cumprod)")
_NORMS = {1: "sum(abs(x), axis=a)", 2: "norm(x, axis=a)", math.inf: "max(abs(x), axis=a)"}
_BARE_DRAWS = ("rand", "randn")  # MATLAB needs no brackets after them
_MANY_DRAWS = 1000
_TRUTH = {"T": "true", "F": "false"}
_FLAGS = ("log", "log.p", "lower.tail")
_SHORT_FLAGS = {"lower": "lower.tail", "log": "log.p"}  # R completes the name of an argument

FOREIGN_FUNCTIONS = tuple(name for name in (*_METHODS, *_FUNCTIONS) if len(name) > 2)


def _library(call: Call) -> str:
    """Return "scipy" or "numpy" if the call's prefix selects that library's distributions."""
    modules = re.split(r"\.|::", call.written.lower()[: -len(call.name)])[:-1]
    return spellings.MODULES.get(modules[-1], "numpy") if modules else ""


def is_random(call: Call) -> bool:
    """Whether a call draws random numbers, as rnorm(n) and np.random.beta(2, 3) do."""
    is_prefixed = _library(call) == "numpy" or "stats." in call.written
    is_function = call.name in R_FUNCTIONS or "." in call.name
    return (is_prefixed and not is_function) or bool(_sampler(call))


def _sampler(call: Call) -> list[Form]:
    """Return the forms of a call whose name alone shows that it draws random numbers."""
    forms, method = _METHODS.get(call.name, ([], ""))
    if method == "rvs":
        return [replace(form, sized=True) for form in forms]
    return _NUMPY[call.name] if call.name in _BARE_DRAWS else _R_DRAWS.get(call.name, [])


def _order_of_norm(call: Call) -> float | None:
    """Return the p of np.linalg.norm(x, p) or norm(x, ord=p). norm(0, 1) is a distribution."""
    if "ord" in call.keywords:
        order = call.parts[call.keywords.index("ord")]
    elif call.keywords[:2] == (None, None) and re.search(r"(?i)\b(?:linalg|la)\.", call.written):
        order = call.parts[1]
    else:
        return None
    is_infinite = isinstance(order, Name) and order.name.lower() == "inf"
    if (p := math.inf if is_infinite else literal(order) or 0) < 1:
        remedy = "for any other, write sum(abs(x)^p)^(1/p)"
        reason = f"the order of a norm must be a number from 1 up, or inf; {remedy}"
        raise ProblemError(reason, span=order.span)
    return p


def _norm(call: Call, order: float) -> Expr:
    """Return a vector's norm of this order. The axis refuses a matrix, whose norms differ."""
    given = Form(("x", "ord", "axis"), (), {"axis": 1}, False, "").arguments(call)
    template = _NORMS.get(order, "sum(abs(x)^p, axis=a)^(1/p)")
    return filled(template, {"x": given["x"], "p": given["ord"], "a": given["axis"]}, call.span)


def _with_parts(expr: Expr, parts: Iterable[Expr]) -> Expr:
    """Return an expression with these parts. If none has changed, it is the same object."""
    new = tuple(parts)
    if new == expr.parts:
        return expr
    if not isinstance(expr, Call | Group | List):
        pairs = zip(expr.parts, new, strict=True)
        new = tuple(as_operand(part) if isinstance(old, Call) else part for old, part in pairs)
    return replace(expr, parts=new)


@dataclass(frozen=True)
class Translator:
    """A rewriter of trees, for a problem with these names. The user's own names come first."""

    names: Collection[str]
    variables: Collection[str]
    functions: Collection[str]

    def formula(self, expr: Expr) -> Expr:
        """Translate each call of a function, from the leaves up."""
        if not expr.parts and not isinstance(expr, Call):
            return expr
        allow_interruption()
        expr = _with_parts(expr, map(self.formula, expr.parts))
        if isinstance(expr, Call) and expr.written not in self.functions:
            return self._function(expr)
        if isinstance(expr, Call) and expr.name == "table":
            return replace(expr, name="")  # a file from before it was built in may define it
        return expr

    def _function(self, call: Call) -> Expr:
        if call.name in OF_DISTRIBUTION and call.parts:
            return self._in_arguments(call, "distribution")
        if call.name in R_FUNCTIONS and call.name[0] != "d":
            keywords = tuple(key and _SHORT_FLAGS.get(key, key) for key in call.keywords)
            call = replace(call, keywords=keywords)
        if call.name in R_FUNCTIONS or call.name in ("if", "ifelse"):
            return self._with_truth_values(call)
        if call.name == "log" and call.keywords == (None, "base"):
            return replace(call, keywords=(None, None))
        if call.name == "norm" and (order := _order_of_norm(call)) is not None:
            return _norm(call, order)
        if _NUMPY_REDUCTION.fullmatch(call.written) and call.keywords == (None, None):
            return replace(call, keywords=(None, "axis"))
        if call.name == "seq":
            return self._range(call)
        if forms := _EXACT.get(call.written):
            return self._meaning(forms, call)
        if call.name in _METHODS and not _sampler(call):
            return self._method(call, *_METHODS[call.name])
        has_prefix = call.written.lower() not in (call.name, "")
        forms = _FUNCTIONS.get(call.name) or (_SPECIAL.get(call.name) if has_prefix else None)
        may_be_family = call.name in _SCIPY and "special" not in call.written  # stats.binom
        return self._meaning(forms, call) if forms and not may_be_family else call

    def _range(self, call: Call) -> Expr:
        """Translate R's seq(0, 1, 0.25), and its 5:1. In 1:n, counting down would be a slip."""
        if len(call.parts) == 3:
            return self._meaning(_STEPPED, call)
        match [literal(part) for part in call.parts if not any(call.keywords)]:
            case [float(first), float(last)] if first > last and (first - last).is_integer():
                ends = dict(zip("ab", call.parts, strict=True))
                return filled("a - seq(0, a - b)", ends, call.span)
        return call

    def _method(self, call: Call, forms: list[Form], method: str) -> Expr:
        """Translate norm.pdf(x, 0, 1), normpdf(x, 0, 1) and the like."""
        keywords = tuple("x" if key in ("q", "k") else key for key in call.keywords)
        form = forms[0].after("x")
        arguments = form.arguments(replace(call, keywords=keywords))
        distribution = self._reading(form, call, arguments)
        is_step = method == "isf" and "scale" not in arguments  # a discrete family has none
        template = spellings.DISCRETE_ISF if is_step else spellings.SCIPY_METHODS[method]
        return filled(template, {"D": distribution, "x": arguments["x"]}, call.span)

    def _with_truth_values(self, call: Call) -> Expr:
        """Read R's T and F where a truth value belongs. Elsewhere they are undefined names."""
        if call.name in R_FUNCTIONS:
            count = len(R_FORMS[call.name[1:]][0].positional)
            keys = enumerate(call.keywords)
            places = [place for place, key in keys if (key in _FLAGS if key else place > count)]
        else:
            branches = {part.name for part in call.parts[1:] if isinstance(part, Name)}
            places = [1, 2] if branches == set(_TRUTH) else []

        def read(place: int, part: Expr) -> Expr:
            word = part.name if place in places and isinstance(part, Name) else ""
            is_truth = word in _TRUTH and word not in self.names
            return Name(part.span, (), _TRUTH[word], True, False) if is_truth else part

        return _with_parts(call, (read(*each) for each in enumerate(call.parts)))

    def distribution(self, expr: Expr, may_be_formula: bool = False) -> Expr:
        """Translate a tree that has been through `formula`, and stands for a distribution."""
        translated = self._terms(expr, has_own=is_distribution(expr), eager=False)
        if is_distribution(translated):
            return translated
        return expr if may_be_formula else self._terms(expr, False, eager=True)

    def _terms(self, expr: Expr, has_own: bool, eager: bool) -> Expr:
        """Translate each distribution in a sum or product.

        exp(1) and t(5) may be numbers too, so they are distributions only if `eager`: when nothing
        else is one. Exp(1) is a number if the tree `has_own`, a distribution in our own spelling.
        """
        match expr:
            case Call(name="truncated"):
                return self._in_arguments(expr, "distribution")
            case Call(name="mixture"):
                return _with_parts(expr, [*expr.parts[:1], *map(self.distribution, expr.parts[1:])])
            case Call(name="exp") if has_own or expr.written not in ("Exp", "EXP"):
                has_call = any(isinstance(part, Call) for part in list(expr.walk())[1:])
                is_plain = expr.written == "exp" and not (has_call or self._varies(expr))
                return self._family(expr) if eager and is_plain else expr
            case Call():
                return self._family(expr) if eager or expr.written not in self.functions else expr
            case Name(name=name) if name in _BARE_DRAWS and name not in self.names:
                return self._family(Call(expr.span, (), name, ()))
            case Chain(parts=(Name(before_bracket=True) as name, Group(parts=inside))) if eager:
                call = Call(expr.span, inside, name.name.lower(), (None,), written=name.name)
                return self._family(call) if call.name in _FAMILY_OF else expr
            case Chain() | Group() | Unary():
                return _with_parts(expr, (self._terms(part, has_own, eager) for part in expr.parts))
        return expr

    def _in_arguments(self, call: Call, keyword: str) -> Expr:
        """Translate the argument that is a distribution: the first, or that with this keyword."""
        place = call.keywords.index(keyword) if keyword in call.keywords else 0
        parts = enumerate(call.parts)
        return _with_parts(call, (self.distribution(p) if i == place else p for i, p in parts))

    def _family(self, call: Call) -> Expr:
        """Translate one call that may name a distribution. Any other is returned as it is."""
        if forms := _sampler(call):
            if call.name in _R_DRAWS:
                self._check_count(call, best_form(forms, call))
            return self._meaning(forms, call)
        library = _library(call)
        if call.written == "random.randint":  # Python's module, or NumPy's?
            library = ""
        if forms := {"scipy": _SCIPY, "numpy": _NUMPY}.get(library, {}).get(call.name, []):
            return self._meaning([replace(form, sized=library == "numpy") for form in forms], call)
        return call if library else self._without_prefix(call)

    def _check_count(self, call: Call, form: Form) -> None:
        """Refuse rnorm(0, 1) and rnorm(50, 5), whose number of draws may have been left out."""
        count = form.arguments(call)["n"]
        value = literal(count)
        if value is not None and (value < 1 or not value.is_integer()):
            listed = ", ".join(form.positional)
            reason = f"R's first value is the number of draws; write {call.name}({listed})"
            raise ProblemError(reason, span=count.span)
        has_own = any(name in self.names and name.lower()[0] != "n" for name in count.names())
        may_be_parameter = has_own or (value is not None and 1 < value < _MANY_DRAWS)
        uncounted = replace(form, positional=form.positional[1:])
        if may_be_parameter and call.keywords == (None,) * len(uncounted.positional):
            in_r, other = (self._text(self._meaning([each], call)) for each in (form, uncounted))
            first = Reading(in_r, "R's meaning, where the number of draws comes first")
            raise ambiguity_error(call.span, first, Reading(other, "parameters alone"))

    def _without_prefix(self, call: Call) -> Expr:
        word = unicodedata.normalize("NFKC", call.name).lower()  # 𝒩 is N
        word = "n" if call.written == "Norm" else word  # a textbook's, where norm is SciPy's
        family = _FAMILY_OF.get(word, "")
        synonyms = _KEYWORDS.get(family, {})
        keywords = tuple(key and synonyms.get(key, key) for key in call.keywords)
        own = replace(call, name=family, keywords=keywords, written="")
        match call.parts:
            case (_, List(parts=(List(), *_))) if word == "n":
                return replace(own, name="mvnormal", keywords=(None, None))
        for form in (*_TEXTBOOK.get(word, ()), *_TEXTBOOK.get(family, ())):
            if form.fits(own):
                return self._meaning([form], own)
        if word in _SCIPY and not _is_complete(own):
            # Without a prefix, nothing shows that a value by position is SciPy's loc or scale.
            form = _SCIPY[word][0].naming("loc", "scale")
            if form.fits(call) and (any(keywords) or not family):
                return self._meaning([form], call)
            if not family and word != "norm":
                listed = ", ".join([*form.positional, *(f"{name}=" for name in form.named)])
                reason = f"{word} has SciPy's parameters; write {word}({listed}), with those names"
                raise ProblemError(reason, span=call.span)
        is_unchanged = not family or (family, keywords) == (call.name, call.keywords)
        return call if is_unchanged else own

    def _meaning(self, forms: list[Form], call: Call) -> Expr:
        form = best_form(forms, call)
        return self._reading(form, call, form.arguments(call))

    def _reading(self, form: Form, call: Call, arguments: dict[str, Expr]) -> Expr:
        """Return what a call means. If it has several readings, it is refused with them."""
        if isinstance(form.meaning, str):
            return filled(form.meaning, arguments, call.span)
        first = next(iter(form.meaning.values()))
        if "nu" in arguments and self._is_r_bessel(call, arguments["x"], arguments["nu"]):
            return filled(first, arguments, call.span)
        if spellings.VARIANCE in form.meaning and (sd := base_of_square(arguments["v"])):
            sd = filled("abs(sd)", {"sd": sd}, sd.span) if self._varies(sd) else sd
            return filled(first, arguments | {"v": sd}, call.span)
        last = literal(arguments[(*form.positional, *form.named)[-1]])
        if last == 1 and list(form.meaning)[-1] in spellings.SAME_AT_ONE:
            return filled(first, arguments, call.span)
        trees = {name: filled(text, arguments, call.span) for name, text in form.meaning.items()}
        texts = {name: self._text(tree) for name, tree in trees.items()}
        raise ambiguity_error(call.span, *(Reading(text, name) for name, text in texts.items()))

    def _text(self, tree: Expr) -> str:
        """Return text that can stand in the place of a call."""
        text = write(tree, self.names)
        return text if isinstance(tree, Call) else f"({text})"

    def _is_r_bessel(self, call: Call, x: Expr, order: Expr) -> bool:
        """Whether besselJ(x, order) is clearly R's, and not ours with a capital letter."""
        if any(call.keywords) or (literal(order) is not None and literal(x) is None):
            return True
        return self._varies(x) and not self._varies(order)

    def _varies(self, expr: Expr) -> bool:
        return any(name in self.variables for name in expr.names())


def _is_complete(call: Call) -> bool:
    """Whether a call gives exactly the parameters of one of our families."""
    if call.name not in FAMILIES:
        return False
    family = FAMILIES[call.name]
    by_position = [each.name for each in family.parameters()]
    given = {key or own for key, own in zip(call.keywords, by_position, strict=False)}
    parameters = family.parameterised_by(given).parameters
    required = {each.name for each in parameters if not each.optional}
    return len(given) == len(call.parts) and required <= given <= {each.name for each in parameters}
