"""The whole problem as LaTeX."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain, groupby
from typing import NamedTuple

from mcdesk.formula.builtins import bind_all
from mcdesk.formula.definitions import UserFunction
from mcdesk.formula.distributions import is_distribution
from mcdesk.formula.latex import (
    Omitted,
    abridged,
    bracketed,
    condition,
    fitted,
    indicator,
    latex,
    symbol,
    width,
)
from mcdesk.formula.syntax import Call, Chain, Expr, Group, is_condition
from mcdesk.model.correlation.tables import split_label
from mcdesk.model.names import Names, names_of
from mcdesk.model.statement import CorrelationTable, Statement, split_variable
from mcdesk.model.states.keys import split_step_key
from mcdesk.problem.row_index import RowWriter, is_joint
from mcdesk.rounding import several

_SPARE, _WIDEST_LIMIT = 4, 10  # ems; the integral may be wider by the first, a shared line narrower
_MOST_INTEGRALS, _MORE_FOR_A_MODEL = 4, 3  # the second in lines
_PROPOSAL, _BETWEEN, _MORE = r"\text{proposal}\;\;", r",\quad ", r"\ldots"
_WEIGHTS = {"weight": "w", "log_weight": r"\log w"}
_CORRELATIONS = {"rank": "rank corr", "linear": "corr"}


class Room(NamedTuple):
    """The space in which a problem is typeset."""

    lines: int
    width: float  # in ems


IN_THE_FORM = Room(3, 30)  # where a line so wide is 12 pixels high
ON_PAPER = Room(12, 46)


def problem_latex(statement: Statement, room: Room = IN_THE_FORM) -> list[str]:
    """Return the integral, outputs or observations, then targets, definitions and proposals."""
    names = names_of(statement)
    declared = zip(names.shapes, statement.target, strict=True)
    targets = {name: names.parse(text, name) for name, (_, text) in declared}
    weights = [(f"{_WEIGHTS[key]} = ", names.parse(text)) for key, text in statement.weights[:1]]
    random = {name: expr for name, expr in targets.items() if not _is_interval(expr)}
    given = [(_distributed_as(name, names), expr) for name, expr in random.items()]
    given += [_correlation(table, names) for table in statement.correlations]
    outputs = dict.fromkeys(output.name for output in statement.outputs)
    shown = _defined(names, (name for name in outputs if name in names.definitions), indicates=True)
    defined = _defined(names, (name for name in names.definitions if name not in outputs))
    local, has_integrand = _with_arguments(names), statement.integrand.strip() or not outputs
    if (
        statement.state
        or statement.observe
        or (weights and not (statement.integrand.strip() or outputs))
    ):
        lines = _mean(statement, names, room)
        priors = [(_distributed_as(name, names), _as_prior(expr)) for name, expr in targets.items()]
        model = chain(_states(statement, names), _observations(statement, names))
        # The likelihood, with the definitions that it may use, has lines apart from the priors.
        for part, spared in (
            (chain(model, weights, defined), 1),
            (chain(priors, given[len(random) :], shown), 0),
        ):
            left = room._replace(lines=room.lines + _MORE_FOR_A_MODEL - spared - len(lines))
            lines += _lines("", part, local, left)
    elif not (has_integrand or weights) and len(random) == len(targets):
        lines = _lines("", shown, local, room._replace(lines=room.lines - 1))
        left = room._replace(lines=room.lines - len(lines))
        if _lines("", given, local, left)[-1].endswith(_BETWEEN + _MORE):
            lines.append(_inputs(statement, names, room))
        else:
            lines += _lines("", chain(given, defined), local, left)
    else:
        write = partial(_ratio if weights else _integral, targets=targets, names=names)
        expr = names.parse(statement.integrand if has_integrand else next(iter(outputs)))
        lines = [
            fitted(expr, write, room.width + _SPARE),
            *_lines("", chain(weights, shown, given, defined), local, room),
        ]
    proposed = [_distribution(key, text, names) for key, text in statement.proposal]
    lines += _lines(_PROPOSAL, proposed, names, room._replace(lines=room.lines - 1))
    return list(map(abridged, lines))


def _distribution(key: str, text: str, names: Names) -> tuple[str, Expr]:
    if "[" in key and key.partition("[")[0].strip() not in names.shapes:
        return rf"{_at_step(key, names)}\;\sim\; ", names.parse(text, split_step_key(key).name)
    name = split_variable(key)[0]
    return _distributed_as(name, names), names.parse(text, name)


def _at_step(key: str, names: Names) -> str:
    """Return xₜ for x[t], and x₁ for x[1]."""
    name, step, _ = split_step_key(key)
    return f"{{{symbol(name, names.all)}}}_{{{'t' if step is None else step}}}"


def _states(statement: Statement, names: Names) -> Iterator[tuple[str, Expr]]:
    """Yield each line of [state]: a distribution after ~, or a formula after =."""
    for key, text in statement.state:
        expr = names.parse_line(text, split_step_key(key).name)
        yield _at_step(key, names) + (r"\;\sim\; " if is_distribution(expr) else " = "), expr


def _mean(statement: Statement, names: Names, room: Room) -> list[str]:
    """Return the line E[f | y], or E[f] without observations, if there is an integrand."""
    if not statement.integrand.strip():
        return []
    observed = (key.partition("[")[0].strip() for key, _ in statement.observe[:3])
    data = r",\,".join(symbol(name, names.all) for name in observed)
    data = data and r"\;|\;" + data
    data += (r",\," + _MORE) * (len(statement.observe) > 3)

    def write(integrand: Expr) -> str:
        if is_condition(integrand):
            return "P" + bracketed(condition(integrand, names.all) + data)
        return rf"\text{{E}}\left[{latex(integrand, names.all)}{data}\right]"

    return [fitted(names.parse(statement.integrand), write, room.width + _SPARE)]


def _observations(statement: Statement, names: Names) -> Iterator[tuple[str, Expr]]:
    """Yield each line of [observe], as the distribution of row i or of step t."""
    rows = RowWriter(names)
    for name, text in statement.observe:
        if "[" in name:
            yield _distribution(name, text, names)
            continue
        observed, expr = names.parse(name), names.parse(text, name)
        if not is_joint(expr):
            observed, expr = rows.at_row(observed), rows.at_row(expr)
        yield rf"{latex(observed, names.all)}\;\sim\; ", expr


def _as_prior(target: Expr) -> Expr:
    """Return a target, with an interval called by its name as a prior."""
    if isinstance(target, Call) and _is_interval(target):
        return replace(target, name="flat", written="")
    return target


def _inputs(statement: Statement, names: Names, room: Room) -> str:
    """Return one line that names the variables, where their distributions do not all fit."""
    head = rf"\text{{{several(len(names.shapes), 'input')}:}}\;\;"
    tail = r"\;\;\text{(with correlation)}" * bool(statement.correlations)
    return head + _listed(names.shapes, names, room.width - _SPARE - width(head + tail)) + tail


def _listed(labels: Iterable[str], names: Names, room: float) -> str:
    """Return names such as x and z[2] with commas between, and an ellipsis for what is too many."""
    listed: list[str] = []
    for label in labels:
        name, index = split_label(label)
        text = symbol(name, names.all) if name in names.shapes else "?"
        text = text if index is None else f"{{{text}}}_{{{index}}}"
        if listed and width(r",\,".join([*listed, text])) > room:
            return r",\,".join([*listed, _MORE])
        listed.append(text)
    return r",\,".join(listed)


def _correlation(table: CorrelationTable, names: Names) -> tuple[str, Expr]:
    head = rf"\text{{{_CORRELATIONS[table.kind]}}}"
    head += bracketed(_listed(table.between, names, _WIDEST_LIMIT)) + " = "
    return head, Omitted((0, 0), ()) if "[[" in table.value else names.parse(table.value)


def _with_arguments(names: Names) -> Names:
    """Count the arguments of functions as the user's names, so that an E is not Euler's number."""
    functions = (each for each in names.definitions.values() if isinstance(each, UserFunction))
    return replace(names, all=names.all.union(*(each.arguments for each in functions)))


def _defined(
    names: Names, chosen: Iterable[str], indicates: bool = False
) -> Iterator[tuple[str, Expr]]:
    """Yield definitions. If it `indicates`, a condition is written as its indicator."""
    for name in chosen:
        if isinstance(definition := names.definitions[name], UserFunction):
            arguments = ",".join(
                symbol(each, definition.arguments) for each in definition.arguments
            )
            yield f"{symbol(name, names.all)}{bracketed(arguments)} = ", definition.body
        elif isinstance(definition, Expr):
            is_bare = indicates and is_condition(definition) and not isinstance(definition, Group)
            body = Group(definition.span, (definition,)) if is_bare else definition
            yield f"{symbol(name, names.all)} = ", body


def _lines(start: str, items: Iterable[tuple[str, Expr]], names: Names, room: Room) -> list[str]:
    """Pack items into lines. Those that there is no room for become an ellipsis."""
    lines: list[str] = []
    for head, expr in items:
        item = head + _within(room.width - width(start + head), expr, names)
        if lines and width(shared := lines[-1] + _BETWEEN + item) <= room.width - _SPARE:
            lines[-1] = shared
        elif len(lines) < room.lines:
            lines.append(start + item)
        else:
            lines[-1] += _BETWEEN + _MORE
            break
    return lines


def _within(room: float, expr: Expr, names: Names) -> str:
    return fitted(expr, partial(latex, names=names.all), room)


def _is_interval(expr: Expr) -> bool:
    return isinstance(expr, Call) and expr.name == "interval"


def _distributed_as(name: str, names: Names) -> str:
    length = "".join(rf"\in\mathbb{{R}}^{{{k}}}" for k in names.shapes.get(name, ()))
    return rf"{symbol(name, names.all)}{length}\;\sim\; "


def _integral(integrand: Expr, targets: dict[str, Expr], names: Names) -> str:
    if is_condition(integrand) and not any(map(_is_interval, targets.values())):
        return "P" + bracketed(condition(integrand, names.all))
    return _over_targets(*_body(integrand, names), targets, names)


def _ratio(integrand: Expr, targets: dict[str, Expr], names: Names) -> str:
    text, is_sum = _body(integrand, names)
    weighted = rf"{bracketed(text) if is_sum else text}\cdot w"
    return r"\,/\,".join(_over_targets(part, False, targets, names) for part in (weighted, "w"))


def _body(integrand: Expr, names: Names) -> tuple[str, bool]:
    """Return the integrand's LaTeX, and whether it is a sum."""
    text = (indicator if is_condition(integrand) else latex)(integrand, names.all)
    return text, isinstance(integrand, Chain) and integrand.operators[0] in "+-"


def _over_targets(text: str, is_sum: bool, targets: dict[str, Expr], names: Names) -> str:
    """Wrap the text in ∫ and E, from the inside out, as limits may use earlier variables."""
    for intervals, group in groupby(reversed(targets), lambda name: _is_interval(targets[name])):
        if not intervals:
            text, is_sum = rf"\text{{E}}\left[{text}\right]", False
            continue
        run, text, is_sum = list(group), bracketed(text) if is_sum else text, False
        if len(run) > _MOST_INTEGRALS:
            inner = _over_interval(text, run[0], targets, names)
            run, text = run[-1:], rf"\cdots {inner}\cdots "
        for name in run:
            text = _over_interval(text, name, targets, names)
    return text


def _over_interval(text: str, name: str, targets: dict[str, Expr], names: Names) -> str:
    interval, shape = targets[name], names.shapes[name]
    assert isinstance(interval, Call)
    low, high = (_within(_WIDEST_LIMIT, end, names) for end in bind_all(interval, ["low", "high"]))
    region = f"_{{[{low},{high}]^{{{shape[0]}}}}}" if shape else f"_{{{low}}}^{{{high}}}"
    return rf"\int{region} {text}\;d{symbol(name, names.all)}"
