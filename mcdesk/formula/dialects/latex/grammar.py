"""The grammar of LaTeX: sums, products without a sign, scripts, fractions and brackets."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from mcdesk.errors import ProblemError, Span, ambiguity_error
from mcdesk.formula.dialects import trees
from mcdesk.formula.dialects.latex import calculus, conditions, functions, symbols
from mcdesk.formula.dialects.latex.lexer import Lexer
from mcdesk.formula.dialects.reader import SIGNS, Reader, Token
from mcdesk.formula.distributions import is_distribution
from mcdesk.formula.notation import Translator
from mcdesk.formula.syntax import Call, Expr, Group, List, Name, Number, literal, ungrouped

# Each bracket that is a function, with its closing bracket and its meaning.
_ENCLOSING = {
    "|": ("|", "abs(a)"),
    r"\lvert": (r"\rvert", "abs(a)"),
    r"\|": (r"\|", "norm(a)"),
    r"\lVert": (r"\rVert", "norm(a)"),
    r"\lfloor": (r"\rfloor", "floor(a)"),
    r"\lceil": (r"\rceil", "ceil(a)"),
}
_OF_TWO = {r"\frac": "a/b", r"\over": "a/b", r"\binom": "choose(a, b)", r"\choose": "choose(a, b)"}
_HEADING = re.compile(r"\{*n'*(?:_(?:[n0]|\{[n0,]+\}))?\}*(?:[(\[][n0,;|_{}]+[)\]])?[=~]")
_STARTS_WITH_D = re.compile(r"\{\s*(?:d|\\mathrm\s*\{?d)")
_REMEDIES = {
    **dict.fromkeys([r"\mathbb{E}", r"\mathbb{P}", r"\Pr"], symbols.ONLY_THE_INSIDE),
    **dict.fromkeys([r"\dots", r"\ldots", r"\cdots"], r"write every term, or use \sum"),
    **dict.fromkeys(["'", r"\prime", r"\partial", r"\nabla"], "write the derivative itself"),
    **dict.fromkeys([r"\hat", r"\bar", r"\tilde", r"\dot", r"\overline"], "use a plain name"),
    r"\lg": r"write \log_{10} or \log_2",
    r"\mod": r"write \operatorname{mod}(a, b)",
    r"\approx": "paste only one side of it",
    "=": "paste only one side of the equation",
    ",": "write a decimal as 1.5, and give one formula only",
}


class Latex(Reader):
    """LaTeX. Letters side by side are a product, unless they are a name of the user's."""

    title = "LaTeX"

    def tokenise(self) -> Iterable[Token]:
        lexer = Lexer(self.text, self.names)
        self._spaced = lexer.spaced
        return calculus.side_with_integral(_unwrapped(list(_without_lone_braces(lexer.tokens))))

    def formula(self) -> Expr:
        self.indices: list[str] = []  # of the sums around the cursor
        self.limits: list[str] = []  # of the integrals around it, as typed
        self.equates = False  # whether "=" compares
        self._bar = ""  # the bar that would close the innermost bracket
        self._bars_may_nest = False
        self._is_plain_text = not re.search(r"[\\{$]", self.text)  # so it was not written for TeX
        heading = self._skip_heading()
        tree = self.quotient()
        calculus.refuse_stray_differentials(tree)
        if heading.endswith("~") and not (isinstance(tree, Call) or is_distribution(tree)):
            raise ProblemError(r"a distribution should follow \sim", span=tree.span)
        context = self.context
        tree = Translator(context.names, context.variables, context.functions).formula(tree)
        return replace(tree, headed=heading.endswith(")="))

    def _skip_heading(self) -> str:
        """Skip a leading f(x) =, I = or X ∼, and return its outline."""
        letters = {"name": "n", "number": "0"}
        signs = {r"\sim": "~", r"\mid": "|"}
        outline = "".join(
            letters.get(kind) or signs.get(text, text if len(text) == 1 else "?")
            for kind, text, _ in self.tokens[:40]
        )
        match = _HEADING.match(outline)
        if not match or (match[0] == "n=" and self.peek().text in self.context.variables):
            return ""
        self.position = match.end()
        return match[0]

    def unexpected(self, remedy: str = "") -> ProblemError:
        token = self.peek()
        is_unknown = token.text.startswith("\\") and token.text not in _KNOWN
        if token.text in _REMEDIES or is_unknown:
            what = f"'{self.typed(token.span)}'" + " here" * (not is_unknown)
            return self.unsupported(what, token.span, _REMEDIES.get(token.text, ""))
        return super().unexpected(remedy)

    def is_spaced(self) -> bool:
        """Whether a space such as \\, comes before the next token."""
        return self.peek().span[0] in self._spaced

    def quotient(self) -> Expr:
        """Read the inside of braces, which may have TeX's own fraction: {a \\over b}."""
        left = conditions.either(self)
        if sign := self.accept(r"\over", r"\choose"):
            right = self.sum()
            return trees.fill(_OF_TWO[sign.text], trees.covering(left, right), a=left, b=right)
        return left

    def sum(self, is_last: Callable[[Expr], bool] = lambda term: False) -> Expr:
        terms, signs = [self.product()], []
        while not is_last(terms[-1]) and (sign := self.accept("+", "-")):
            signs.append(sign.text)
            terms.append(self.product())
        left = trees.chain(terms, signs)
        if self.accept(r"\pm"):
            return trees.call("±", [left, self.product()], self.since(left))
        return left

    def product(self, stops: Callable[[], bool] = lambda: False) -> Expr:
        factors, signs = [self._signed()], list[str]()
        while not stops():
            if sign := self.accept("*", "/"):
                factor = self._signed()
            elif self.accept(r"\bmod"):
                left = trees.chain(factors, signs)
                right = self._signed()
                factors, signs = [trees.call("mod", [left, right], self.since(left))], []
                continue
            elif self.at_factor():
                factor = self._next_factor(factors, signs)
            else:
                break
            factors.append(factor)
            signs.append(sign.text if sign else " ")
        return trees.chain(factors, signs)

    def _signed(self) -> Expr:
        with self.nested():
            if sign := self.accept(*SIGNS):
                operand = self._signed()
                return trees.fill(SIGNS[sign.text], self.since(sign), a=operand)
            return self.factor()

    def _next_factor(self, factors: list[Expr], signs: list[str]) -> Expr:
        """Read a factor that has no sign before it. Refuse 1/2x, 2 3 and 2½."""
        last, first = factors[-1], self.peek()
        if first.text == "|" and self._bars_may_nest:
            reason = r"these | signs can form pairs in two ways; write \left| and \right|"
            raise ProblemError(reason, span=first.span)
        with self.nested():
            factor = self.factor()
        if signs[-1:] == ["/"] and not isinstance(factor, calculus.Differential):
            raise self.two_scopes(factors[-2].span[0], last.span, factor.span[1])
        are_numbers = isinstance(last, Number) and (
            first.kind == "number" or all(isinstance(part, Number) for part in factor.parts)
        )
        if are_numbers and (first.kind == "number" or first.text == r"\frac"):
            between = f"{self.typed(last.span)} and {self.typed(factor.span)}"
            reason = rf"an operator is missing between {between}; write \cdot or +"
            raise ProblemError(reason, span=trees.covering(last, factor))
        if isinstance(last, Name) and first.kind == "number":
            self._refuse_numbered_name(last, first, factor)
        return factor

    def _refuse_numbered_name(self, letter: Name, number: Token, factor: Expr) -> None:
        """Refuse x2, which may be a name that is not declared. x2^x is a product."""
        typed = self.text[letter.span[0] : number.span[1]]
        if typed.isalnum() and letter.name not in factor.names():
            readings = f"{letter.name}_{{{number.text}}}", rf"{letter.name}\cdot {number.text}"
            raise ambiguity_error((letter.span[0], number.span[1]), *readings)

    def two_scopes(self, owner: int, operand: Span, end: int) -> ProblemError:
        """Return the error for an operand that may end with its span, or go on to `end`.

        `owner` is where the function, the quotient or the power that it belongs to starts.
        """
        head, short = self.text[owner : operand[0]].rstrip(), self.text[slice(*operand)]
        rest = self.text[operand[1] : end]
        closed = short if short.startswith("(") else f"({short})"
        times = "" if re.match(r"\s*(?:[*/]|\\cdot|\\times)", rest) else r"\cdot "
        readings = f"{head}{closed}{times}{rest.strip()}", f"{head}({short}{rest})"
        return ambiguity_error((owner, end), *readings)

    def at_factor(self) -> bool:
        token = self.peek()
        is_value = token.kind in ("number", "name", "word")
        return is_value or (token.text in _ATOMS and token.text != self._bar)

    def factor(self) -> Expr:
        """Read a value, with its power and its factorial."""
        if calculus.at_differential(self):
            return calculus.differential(self)
        value = self.atom()
        while sign := self.accept("^", "_", "!", r"\%"):
            if sign.text == "!" and self.at("!"):
                raise self.unsupported("the double factorial", sign.span, "for two, write (n!)!")
            if sign.text in ("^", "_"):
                value = self.scripted(value, sign)
            else:
                value = trees.fill(
                    "a!" if sign.text == "!" else "a/100", self.since(value), a=value
                )
        return value

    def scripted(self, value: Expr, sign: Token) -> Expr:
        """Read what follows the ^ or _ after a value."""
        if self.accept_script("+"):
            return trees.fill("max(a, 0)", self.since(value), a=value)
        if sign.text == "_":
            raise self.unsupported("a subscript on this", self.since(value), "use a plain name")
        if self.accept_script(r"\circ"):
            return trees.fill("a*pi/180", self.since(value), a=value)
        first, exponent = self.peek(), self.script()
        if self.at("^"):
            reason = "a power of a power needs braces; write a^{b^c} or (a^b)^c"
            raise ProblemError(reason, span=self.peek().span)
        # TeX raises only the 2 of e^2x, but people who type that often mean more.
        end = exponent.span[1]
        is_exponential = isinstance(value, Name) and value.name == "e" and first.text not in "{("
        is_close = self.text[end : end + 1].isalpha() and self.peek().kind == "name"
        is_new = self.at("e") or calculus.at_differential(self)
        if (is_exponential or first.text == "-") and is_close and not is_new:
            raise self.two_scopes(value.span[0], exponent.span, self.peek().span[1])
        return replace(trees.power(value, exponent), span=self.since(value))

    def accept_script(self, text: str) -> bool:
        """Take a script that is this one sign, in braces or not."""
        if [self.peek(ahead).text for ahead in range(3)] == ["{", text, "}"]:
            self.position += 3
            return True
        is_signed_number = text == "+" and self.peek(1).kind == "number"
        return not is_signed_number and bool(self.accept(text))

    def script(self) -> Expr:
        """Read a power or a limit: a group or one token, which may have a sign."""
        with self.nested():
            if sign := self.accept(*SIGNS):
                operand = self.script()
                return trees.fill(SIGNS[sign.text], self.since(sign), a=operand)
        token = self.peek()
        # TeX takes one digit. What is left of 10 or 2.5 is no factor, so all of it was meant.
        is_clear = re.fullmatch(r".(?:0[0-9]*|\.[0-9]+)?", token.text) or (
            self._is_plain_text and not self.text[token.span[1] :][:1].isalpha()
        )
        if token.kind == "number" and not is_clear:
            readings = f"{{{token.text}}}", f"{{{token.text[0]}}} {token.text[1:]}"
            raise ambiguity_error(token.span, *readings)
        return self._one_token()

    def argument(self) -> Expr:
        """Read an argument of \\frac or the like: a group or one token, such as the 1 of 12."""
        token = self.peek()
        if token.kind == "number" and token.text.isdigit() and len(token.text) > 1:
            start, end = token.span
            self.tokens[self.position] = Token("number", token.text[1:], (start + 1, end))
            return Number.of(token.text[0], (start, start + 1))
        return self._one_token()

    def _one_token(self) -> Expr:
        with self.nested():
            if self.peek().kind == "name":
                return symbols.letter(self, self.take())
            return self.take_number() if self.peek().kind == "number" else self.atom()

    def take_number(self) -> Expr:
        token = self.take()
        return Number.of(token.text, token.span)

    def atom(self) -> Expr:
        token = self.peek()
        if conditions.at_indicator(self):
            return conditions.indicator(self)
        if token.kind == "number":
            return self.take_number()
        if token.kind == "name":
            return symbols.symbol(self)
        if token.kind == "word":
            return functions.function(self)
        if token.text not in _ATOMS:
            raise self.unexpected()
        return _ATOMS[token.text](self)

    def within(self, read: Callable[[], Expr], *, bar: str = "", equates: bool = False) -> Expr:
        """Read inside a bracket. `bar` closes it, and `equates` says whether "=" compares in it."""
        outer = self._bar, self.equates
        self._bar, self.equates = bar, equates or self.equates
        inside = read()
        self._bar, self.equates = outer
        return inside

    def item(self) -> Expr:
        return self.within(self.quotient)

    def _group(self) -> Expr:
        opening = self.take()
        inside = self.item()
        self.close(opening, "}" if opening.text == "{" else ")")
        return Group(self.since(opening), (inside,))

    def _square_brackets(self) -> Expr:
        if self.token_at(self.partner(self.position) + 1).text != "^":
            conditions.refuse_needless_brackets(self, r"\lfloor {}\rfloor ", "the floor")
        opening = self.take()
        items = [self.within(self.quotient, equates=True)]
        while self.accept(","):
            items.append(self.item())
        self.close(opening, "]")
        return (Group if len(items) == 1 else List)(self.since(opening), tuple(items))

    def _enclosed(self) -> Expr:
        opening = self.take()
        closing, meaning = _ENCLOSING[opening.text]
        inside = self.within(self.sum, bar=closing)
        self.close(opening, closing)
        # In |a|b|c|, the second bar might have opened instead.
        self._bars_may_nest |= closing == "|" and not self.at("|") and self.at_factor()
        if closing == "|" and isinstance(inside, Call) and inside.name == "abs":
            inside, meaning = inside.parts[0], "norm(a)"
        if meaning == "norm(a)" and self.accept("_"):
            return _norm(inside, ungrouped(self.script()), self.since(opening))
        return trees.fill(meaning, self.since(opening), a=inside)

    def _fraction(self) -> Expr:
        command = self.take()
        above, below = self.argument(), self.argument()
        span = self.since(command)
        have_d = all(_STARTS_WITH_D.match(self.typed(part.span)) for part in (above, below))
        if have_d and "d" not in self.names:
            raise self.unsupported("a derivative", span, "write the derivative itself")
        return trees.fill(_OF_TWO[command.text], span, a=above, b=below)

    def _constant(self) -> Expr:
        token = self.take()
        return trees.constant("inf" if token.text == r"\infty" else "e", token.span)


def _norm(vector: Expr, order: Expr, span: Span) -> Expr:
    if isinstance(order, Name) and order.name == "inf":
        return trees.fill("max(abs(a))", span, a=vector)
    meanings: dict[float | None, str] = {1: "sum(abs(a))", 2: "norm(a)"}
    meaning = meanings.get(literal(order), "sum(abs(a)^p)^(1/p)")
    return trees.fill(meaning, span, a=vector, p=order)


def _without_lone_braces(tokens: list[Token]) -> Iterator[Token]:
    r"""Drop the braces of {x}_{1}, {\sin}^2 and {\mathrm d}x, which group nothing."""
    texts, dropped = ["", *(token.text for token in tokens), "", "", ""], set[int]()
    for place, token in enumerate(tokens):
        before, opening, _, closing, script = texts[place : place + 5]
        if (opening, closing) == ("{", "}") and before not in ("^", "_"):
            inner = tokens[place + 1]
            is_operator = inner.kind == "word" or inner.text == r"\int"
            if script == "_" or (script == "^" and is_operator) or inner.text == r"\mathrm{d}":
                dropped = {place, place + 2}
        if place not in dropped:
            yield token


def _unwrapped(tokens: list[Token]) -> list[Token]:
    """Drop a sentence's punctuation, and braces around everything, as Wikipedia has them."""
    depths, depth = [], 0
    for token in tokens:
        depth += (token.text == "{") - (token.text == "}")
        depths.append(depth)
    if depths and depths[-1] == 0 and tokens[0].text == "{" and all(depths[:-1]):
        tokens = tokens[1:-1]
    return tokens[:-1] if tokens and tokens[-1].text in (".", ",", ";") else tokens


# The readers of the values that start with a sign.
_ATOMS: dict[str, Callable[[Latex], Expr]] = {
    **dict.fromkeys(["{", "("], Latex._group),
    **dict.fromkeys(_ENCLOSING, Latex._enclosed),
    **dict.fromkeys([r"\frac", r"\binom"], Latex._fraction),
    **dict.fromkeys([r"\infty", r"\mathrm{e}"], Latex._constant),
    **dict.fromkeys([r"\sum", r"\prod"], calculus.sum_or_product),
    **dict.fromkeys(calculus.INTEGRALS, calculus.integral),
    **dict.fromkeys(conditions.ENVIRONMENTS, conditions.cases),
    "[": Latex._square_brackets,
    "√": functions.function,
    r"\{": conditions.braces,
    r"\mathbb{1}": conditions.indicator,
    r"\mathrm{d}": symbols.symbol,
}
_KNOWN = {*_ATOMS, *_OF_TWO, *(closing for closing, _ in _ENCLOSING.values()), r"\}", r"\in"}
