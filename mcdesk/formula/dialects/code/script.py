"""What the programming languages share: assignments, functions as values, and calls.

A script is a few assignments and then one expression. Each name is replaced by its value, and each
call of the script's own functions by the function's body, so that one formula remains.
"""

import re
from abc import abstractmethod
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import count
from typing import ClassVar

from mcdesk.errors import ProblemError, Span
from mcdesk.formula.dialects import trees
from mcdesk.formula.dialects.integrals import Integral
from mcdesk.formula.dialects.reader import DIGITS, OperatorReader, Token, Vocabulary
from mcdesk.formula.parser import parse
from mcdesk.formula.syntax import Expr, Name, Number, literal, ungrouped
from mcdesk.formula.writer import write

NUMBER = rf"(?P<number>{DIGITS}(?:[eE][-+]?[0-9]++)?)"
TEXT = r"(?P<text>\"[^\"\n]*+\"|'[^'\n]*+')"
_MARK = "#"  # between a parameter's name and its serial number, which keeps it apart from others


@dataclass(frozen=True, eq=False)
class Function(Expr):
    """A function as a value. Its parts are its body, then the last parameters' default values."""

    parameters: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Text(Expr):
    """Text in quotes, which can only be an option of an integrator."""

    text: str


@dataclass
class Arguments:
    """The arguments of a call."""

    span: Span  # of the whole call
    values: list[Expr] = field(default_factory=list)
    named: dict[str, Expr] = field(default_factory=dict)

    def take(self, *names: str) -> list[Expr]:
        """Remove and return these arguments, each given by its name or else by its place."""
        if len(self.values) < sum(name not in self.named for name in names):
            raise ProblemError(f"this call needs its {', '.join(names)}", span=self.span)
        return [self.named.pop(n) if n in self.named else self.values.pop(0) for n in names]

    def drop(self, options: Iterable[str]) -> None:
        """Remove the options that steer an integrator's method, and leave the value as it is."""
        for option in options:
            self.named.pop(option, None)

    def refuse_names(self) -> None:
        replace(self, values=[]).refuse_rest()

    def refuse_rest(self) -> None:
        if rest := [*self.values, *self.named.values()]:
            reason = "mcdesk does not read this argument; write what it does into the integrand"
            raise ProblemError(reason, span=rest[0].span)


def plain(parameter: str) -> str:
    return parameter.partition(_MARK)[0]


class Script(OperatorReader):
    """A reader of a short script."""

    pattern: ClassVar[re.Pattern[str]]  # of the tokens
    constants: ClassVar[Mapping[str, str]]  # as templates
    functions: ClassVar[Vocabulary]  # those that mcdesk lacks, or means otherwise
    assignments: ClassVar[Sequence[str]] = ("=",)
    has_blocks: ClassVar[bool] = False  # whether braces hold statements

    def tokenise(self) -> Iterable[Token]:
        """Yield the tokens, with a ";" for each line break that ends a statement."""
        brackets: list[str] = []
        can_end = False
        for token in self.scan(self.pattern):
            if token.text == "\n":
                if can_end and (not brackets or (self.has_blocks and brackets[-1] == "{")):
                    yield token._replace(text=";")
                continue
            if token.text in ("(", "[", "{"):
                brackets.append(token.text)
            elif token.text in (")", "]", "}"):
                del brackets[-1:]
            can_end = token.kind != "sign" or token.text in (")", "]", "}", "!")
            yield token

    def formula(self) -> Expr:
        self.values: dict[str, Expr] = {}  # of the names in scope
        self._assigned: dict[str, Span] = {}
        self._used: set[str] = set()
        self._serials = count()
        self._is_local = False
        tree = self.statements()
        for name, span in self._assigned.items():
            if name not in self._used and self.values.get(name) is not tree:
                raise ProblemError(f"the last line does not use {name}; omit it", span=span)
        if is_function := isinstance(tree, Function):
            required = tree.parameters[: len(tree.parameters) + 1 - len(tree.parts)]
            tree = self.applied(
                tree, Arguments(tree.span, [trees.name(p, tree.span) for p in required])
            )
        # A function may use a name that a later line assigns.
        late = {name: value for name, value in self.values.items() if name not in value.names()}
        tree = trees.substituted(tree, late)
        if early := [name for name in tree.names() if name in self.values]:
            reason = f"{early[0]} is used before it is assigned; move its line up"
            raise ProblemError(reason, span=self._assigned[early[0]])
        return replace(self._with_plain_names(tree), headed=is_function)

    def _with_plain_names(self, tree: Expr) -> Expr:
        names = set(tree.names())

        def renamed(expr: Expr) -> Expr:
            if isinstance(expr, Function | Text) or (isinstance(expr, Name) and "." in expr.name):
                reason = f"{self.typed(expr.span)} is not a number that mcdesk can compute"
                raise ProblemError(reason, span=expr.span)
            if not isinstance(expr, Name) or _MARK not in expr.name:
                return expr
            if (word := plain(expr.name)) in names:
                reason = f"{word} is both a function's argument and a name outside that function"
                raise ProblemError(f"{reason}; rename one", span=expr.span)
            return replace(expr, name=word)

        return trees.rebuilt(tree, renamed)

    def statements(self, closing: str = "") -> Expr:
        """Read assignments, up to the last statement. Return the value of that."""
        while True:
            self.skip_blank_lines()
            first, (value, is_assignment) = self.peek(), self.statement()
            if not self.at(";", closing, ""):
                raise self.unexpected("write * for a product")
            self.skip_blank_lines()
            if self.at(closing, ""):
                return value
            if not is_assignment:
                reason = "only the last line can be a formula or an integral; omit the others"
                raise ProblemError(reason, span=(first.span[0], value.span[1]))

    def skip_blank_lines(self) -> None:
        while self.accept(";"):
            pass

    def statement(self) -> tuple[Expr, bool]:
        """Read one statement. Return its value, and whether it is an assignment."""
        if self.peek().kind == "name" and self.peek(1).text in self.assignments:
            target = self.take()
            self.take()
            return self.assign(target, self.expression()), True
        return self.expression(), False

    def assign(self, target: Token, value: Expr) -> Expr:
        if target.text in self.values and not self._is_local:
            raise ProblemError(f"{target.text} is assigned twice; rename one", span=target.span)
        self.values[target.text] = value
        if not self._is_local:
            self._assigned[target.text] = target.span
        return value

    def function(self, first: Token, closing: str, read_body: Callable[[], Expr]) -> Function:
        """Read a function's parameters, up to `closing`, and then its body."""
        parameters, defaults = [], []
        while self.peek().kind == "name":
            parameters.append(self.fresh(self.take().text))
            if self.accept("="):
                defaults.append(self.expression())
            elif defaults:
                raise self.unexpected("put the arguments with default values last")
            self.accept(",")
        self.close(first, closing)
        with self.scope(parameters, first.span):
            body = read_body()
        return Function(self.since(first), (body, *defaults), tuple(parameters))

    def fresh(self, name: str) -> str:
        return f"{name}{_MARK}{next(self._serials)}"

    @contextmanager
    def scope(self, parameters: list[str], span: Span) -> Iterator[None]:
        outer = self.values, self._is_local
        self.values = self.values | {plain(name): trees.name(name, span) for name in parameters}
        self._is_local = True
        with self.nested():
            yield
        self.values, self._is_local = outer

    def value(self) -> Expr:
        """Read a number, a text, a name, a call, or an expression in round brackets."""
        token = self.peek()
        if token.kind == "number":
            return Number.of(self.take().text, token.span)
        if token.kind == "text":
            return Text(self.take().span, (), token.text[1:-1])
        if token.kind == "name":
            self.take()
            return self.call(token) if self.at("(") else self.name(token)
        group = self.bracketed()
        return group.parts[0] if isinstance(group.parts[0], Function) else group

    def name(self, token: Token) -> Expr:
        self._used.add(token.text)
        if value := self.values.get(token.text):
            return (
                replace(value, span=token.span)
                if isinstance(value, Name)
                else self.written_out(value)
            )
        if token.text in self.constants and token.text not in self.names:
            return trees.fill(self.constants[token.text], token.span)
        return trees.name(token.text, token.span)

    def arguments(self, first: Token) -> Arguments:
        opening, found = self.take(), Arguments(first.span)
        while not self.at(")", ""):
            if self.peek().kind == "name" and self.peek(1).text == "=":
                key = self.take()
                if key.text in found.named:
                    raise ProblemError(f"{key.text} is given twice", span=key.span)
                self.take()
                found.named[key.text] = self.expression()
            else:
                found.values.append(self.expression())
            if not self.accept(","):
                break
        self.close(opening, ")")
        found.span = self.since(first)
        return found

    def call(self, token: Token) -> Expr:
        return self.applied(self.name(token), self.arguments(token))

    def applied(self, function: Expr, arguments: Arguments) -> Expr:
        """Return the value of a function, which is the script's own or else a name."""
        if isinstance(function, Function):
            return self.written_out(_inlined(function, arguments))
        if not isinstance(function, Name) or _MARK in function.name:
            reason = f"{self.typed(function.span)} is not a function"
            raise ProblemError(reason, span=function.span)
        word = self.own_word(function.name)
        if word in self.context.functions:
            arguments.refuse_names()
            return trees.own_call(word, arguments.values, arguments.span)
        if special := self.special(word, arguments):
            return special
        if word in self.functions:
            return self.functions.apply(word, arguments.values, arguments.span, arguments.named)
        return self.native(word + "({})", arguments)

    def own_word(self, name: str) -> str:
        """Return a function's name as this dialect's tables have it."""
        return name

    @abstractmethod
    def special(self, word: str, arguments: Arguments) -> Expr | None:
        """Return the value of an integrator, or of another function that takes a function."""

    def native(self, outline: str, *lists: Arguments) -> Expr:
        """Return a call such as "dnorm({})", as mcdesk's own parser reads it."""
        values: dict[str, Expr] = {}

        def spelt(value: Expr) -> str:
            word = value.name if isinstance(value, Name) else ""
            is_flag = word in ("T", "F") and word not in self.names
            if is_flag or literal(value) is not None:  # the parser must see these for itself
                return write(value)
            values[f"_{len(values)}"] = value
            return f"_{len(values) - 1}"

        texts = (
            ", ".join(
                [*map(spelt, each.values), *(f"{k}={spelt(v)}" for k, v in each.named.items())]
            )
            for each in lists
        )
        text, span = outline.format(*texts), (lists[0].span[0], lists[-1].span[1])
        try:
            tree = parse(text, values)
        except ProblemError as error:
            raise ProblemError(error.reason, span=span) from None
        return trees.substituted(trees.rebuilt(tree, lambda e: replace(e, span=span)), values)

    def variables(self, function: Expr, number: int, given: Collection[str] = ()) -> list[Name]:
        """Return an integral's variables, named as the first parameters that are not `given`."""
        words = ["x", "y", "z"][:number]
        if isinstance(function, Function):
            words = [word for word in map(plain, function.parameters) if word not in given][:number]
        if len(words) < number:
            reason = f"this function needs an argument for each of {number} variables"
            raise ProblemError(reason, span=function.span)
        return [trees.name(self.fresh(word), function.span) for word in words]

    def limit(self, limit: Expr, outer: Sequence[Expr]) -> Expr:
        """Return a limit, which may be a function of the variables of the outer integrals."""
        is_function = isinstance(limit, Function) or (
            isinstance(limit, Name) and limit.name in self.context.functions
        )
        return self.applied(limit, Arguments(limit.span, list(outer))) if is_function else limit

    def is_variable(self, expr: Expr) -> bool:
        return isinstance(expr, Name) and (
            _MARK in expr.name or expr.name in self.context.variables
        )

    @staticmethod
    def is_result(expr: Expr) -> bool:
        """Whether it is what an integrator returns, whose value is taken with [0] or $value."""
        return isinstance(ungrouped(expr), Integral)


def _inlined(function: Function, arguments: Arguments) -> Expr:
    body, *defaults = function.parts
    given = dict(zip(reversed(function.parameters), reversed(defaults), strict=False))
    named = {name: arguments.named.get(plain(name)) for name in function.parameters}
    unnamed = [name for name, value in named.items() if value is None]
    given |= {name: value for name, value in named.items() if value}
    given |= dict(zip(unnamed, arguments.values, strict=False))
    is_too_many = len(arguments.values) + len(arguments.named) > len(named) or (
        len(arguments.named) > len(named) - len(unnamed)
    )
    if is_too_many or len(given) < len(named):
        listed = ", ".join(map(plain, function.parameters))
        reason = f"the arguments here do not fit the function's own, which are {listed or 'none'}"
        raise ProblemError(reason, span=arguments.span)
    return trees.substituted(body, given)
