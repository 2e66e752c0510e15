"""Groups: the vectors that a column of text labels indexes, and the names of their components."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from mcdesk.errors import ProblemError, brief
from mcdesk.formula.graph import Node, in_order
from mcdesk.formula.scope import Grouping


def check_groups(groupings: Sequence[Grouping]) -> None:
    """Refuse a vector whose components are not the labels of its index, one for one."""
    firsts: dict[Node, Grouping] = {}
    for grouping in groupings:
        vector, name, column = grouping
        if (length := vector.shape[0]) != (count := len(column.labels)):
            reason = f"{column.name} has {count:,} labels, but {name} has the length {length}"
            remedy = f"give it the length {count}; a new group needs a variable of its own"
            raise ProblemError(f"{reason}; {remedy}", _field(vector, name))
        first = firsts.setdefault(vector, grouping).column
        if odd := sorted(set(column.labels).symmetric_difference(first.labels)):
            reason = f"{first.name} and {column.name} both index {name}, but only one of them has"
            reason += f" the label '{brief(odd[0])}', so their numbers mean different groups"
            raise ProblemError(f"{reason}; number the groups in the table", f"data.{column.name}")


def _field(vector: Node, name: str) -> str:
    return f"target.{name}[{vector.shape[0]}]" if vector.name else ""


def component_names(groupings: Sequence[Grouping], named: Mapping[str, Node]) -> dict[str, str]:
    """Return the label of each component of the `named` vectors, as {"a[3]": "Anoka"}.

    Vectors that are combined component by component share their labels, as in a = mu + tau*z.
    """
    labels = {each.vector: each.column.labels for each in reversed(groupings)}
    labels = {vector: own for vector, own in labels.items() if vector.shape == (len(own),)}
    neighbours = _combined([*labels, *named.values()]) if labels else {}
    pending = list(labels)
    while pending:
        for other in neighbours.get(vector := pending.pop(), ()):
            if other not in labels:
                labels[other] = labels[vector]
                pending.append(other)
    return {
        f"{name}[{number}]": label
        for name, node in named.items()
        for number, label in enumerate(labels.get(node, ()), start=1)
    }


def _combined(outputs: Iterable[Node]) -> dict[Node, list[Node]]:
    """Map each vector to those that it is made from, or is a part of, component by component."""
    neighbours = defaultdict[Node, list[Node]](list)
    for node in in_order(outputs):
        is_elementwise = node.shape and node.operation and node.operation.takes is None
        for argument in node.arguments if is_elementwise else ():
            if argument.varies and argument.shape == node.shape:
                neighbours[node].append(argument)
                neighbours[argument].append(node)
    return neighbours
