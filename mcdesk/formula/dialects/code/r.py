"""The reader of R: integrate(...), function(x) ..., and R's own operators."""

import re
from dataclasses import replace
from typing import ClassVar

from mcdesk.errors import ProblemError
from mcdesk.formula.dialects import trees
from mcdesk.formula.dialects.code.script import NUMBER, TEXT, Arguments, Script
from mcdesk.formula.dialects.integrals import Range, integral
from mcdesk.formula.dialects.reader import COMPARISONS, SIGNS, SUMS, Level, Token, Vocabulary
from mcdesk.formula.syntax import Expr, Index, literal

_OPTIONS = ("subdivisions", "rel.tol", "abs.tol", "stop.on.error", "keep.xy")


class R(Script):
    """R. Its max and min go by component, as one who integrates them means pmax and pmin."""

    title = "R"
    assignments = ("=", "<-")
    has_blocks = True
    pattern = re.compile(
        r"^[ \t]*+(?:> |library\(\w++\))|[^\S\n]++|#.*+|\w++::"
        rf"|{NUMBER}|(?<=[0-9])L\b|{TEXT}|(?P<name>[^\W\d][\w.]*+)"
        r"|(?P<sign><-|[<>=!]=|&&|\|\||\*\*|%[^%\s]*+%|[\s\S])",
        re.MULTILINE,
    )
    levels = (
        Level({"|": "or", "||": "or"}),
        Level({"&": "and", "&&": "and"}),
        Level(prefix={"!": "not a"}),
        Level({**COMPARISONS, "!=": "!="}),
        Level(SUMS),
        Level({"*": "*", "/": "/"}),
        Level({"%%": "mod(a, b)", "%/%": "floor(a/b)", "%*%": "dot(a, b)"}),
        Level({":": "seq(a, b)"}),
        Level(prefix=SIGNS),
        Level({"^": "a^b", "**": "a^b"}, from_right=True),
    )
    constants: ClassVar = {"pi": "pi", "Inf": "inf", "TRUE": "1", "FALSE": "0"}
    functions = Vocabulary(
        {
            "print as.numeric as.double Vectorize(x)": "x",
            "as.integer(x)": "trunc",
            "log(x)": "log",
            "log logb(x, base)": "log",
            "round(x)": "round",
            "round(x, 0)": "round(x)",
            "round(x, digits)": "round(x*10^digits)/10^digits",
            "sinpi(x)": "sin(pi*x)",
            "cospi(x)": "cos(pi*x)",
            "lfactorial(x)": "lgamma(x + 1)",
            "lchoose(n, k)": "log(abs(choose(n, k)))",
            **{f"bessel{kind}(x, nu)": f"bessel{kind.lower()}(nu, x)" for kind in "JYIK"},
        }
    )

    def operand(self) -> Expr:
        first = self.peek()
        if self.accept("function", "\\"):
            self.close(first, "(")
            return self.function(first, ")", self._body)
        if self.accept("return"):
            return self._returned(first)
        if self.accept("if"):
            return self._conditional(first)
        value = self._block() if self.at("{") else self.value()
        while sign := self.accept("[", "$"):
            if sign.text == "[":
                value = self._component(value, sign)
            elif not (self.is_result(value) and self.accept("value", "val")):
                raise self.unsupported("this use of $", sign.span, "use a plain name")
        return value

    def _body(self) -> Expr:
        """Read a function's body, which alone may have assignments in its braces."""
        self.skip_blank_lines()
        if not (opening := self.accept("{")):
            return self.expression()
        value = self.statements("}")
        self.close(opening, "}")
        return value

    def _block(self) -> Expr:
        opening = self.take()
        value = self._branch()
        self.skip_blank_lines()
        self.close(opening, "}")
        return value

    def _branch(self) -> Expr:
        self.skip_blank_lines()
        return self.expression()

    def _returned(self, first: Token) -> Expr:
        """Read return(...). It ends the function, so it cannot be part of a longer expression."""
        is_first = self.peek(-2).text in ("{", ";", ")", "else")
        value = self.value()
        if not (is_first and self.at("}", ";", ",", ")", "else", "")):
            reason = "return(...) must contain the whole result; move its brackets"
            raise ProblemError(reason, span=self.since(first))
        return value

    def _conditional(self, first: Token) -> Expr:
        if not self.at("("):
            raise self.unexpected("put the condition in brackets")
        condition, value = self.value(), self._branch()
        self.skip_blank_lines()
        if not self.accept("else"):
            raise self.unsupported("an if without else", first.span, "add the else")
        otherwise = self._branch()
        return trees.branches([(condition, value)], otherwise, self.since(first))

    def _component(self, vector: Expr, opening: Token) -> Expr:
        inner = self.accept("[")
        if self.is_variable(vector):
            self.accept(",")  # x[, 1] is the first coordinate of each point
        position = self.expression()
        for bracket in filter(None, (inner, opening)):
            self.close(bracket, "]")
        if literal(position) == 1 and self.is_result(vector):
            return vector
        return Index(self.since(vector), (vector, position))

    def special(self, word: str, arguments: Arguments) -> Expr | None:
        if word == "sapply":
            x, function = arguments.take("X", "FUN")
            if not self.is_variable(x):
                raise self.unsupported("sapply over a vector", arguments.span, "use the vector")
            return self.applied(function, replace(arguments, values=[x, *arguments.values]))
        if word != "integrate":
            return None
        function, low, high = arguments.take("f", "lower", "upper")
        arguments.drop(_OPTIONS)
        (x,) = self.variables(function, 1, given=arguments.named)
        body = self.applied(function, replace(arguments, values=[x, *arguments.values]))
        return integral(body, [Range(x, low, high)], arguments.span)
