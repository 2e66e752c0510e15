"""Match a call's arguments to names."""

from collections.abc import Collection, Sequence

from mcdesk.errors import ProblemError, unknown
from mcdesk.formula.digits import comma_hint
from mcdesk.formula.syntax import Call, Expr


def bind(call: Call, names: Sequence[str], others: Collection[str] = ()) -> dict[str, Expr]:
    """Each argument under its name. `names` may go by position; `others` only by name."""
    bound: dict[str, Expr] = {}
    usage = f"{call.name}({', '.join(names)})"
    for position, (keyword, argument) in enumerate(zip(call.keywords, call.parts, strict=True)):
        if keyword is None and any(call.keywords[:position]):
            reason = f"this value of {usage} needs a name{comma_hint(call)}"
        elif keyword is None and position >= len(names):
            reason = f"too many values for {usage}{comma_hint(call)}"
        elif (name := keyword or names[position]) not in (*names, *others):
            reason = unknown(f"{call.name} parameter", name, dict.fromkeys([*names, *others]))
        elif name in bound:
            reason = f"{call.name} is given {name} twice"
        else:
            bound[name] = argument
            continue
        raise ProblemError(reason, span=argument.span)
    return bound


def bind_all(call: Call, names: Sequence[str]) -> list[Expr]:
    """The arguments in the order of `names`, all of which are required."""
    bound = bind(call, names)
    for name in names:
        if name not in bound:
            raise ProblemError(f"{call.name}({', '.join(names)}) needs its {name}", span=call.span)
    return [bound[name] for name in names]
