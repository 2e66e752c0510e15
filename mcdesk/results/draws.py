"""The draws that a record keeps, as a table with a row for each."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from mcdesk.arrays import Array, quiet
from mcdesk.engine.record import Record
from mcdesk.estimands.cdfs import FEWEST_EFFECTIVE
from mcdesk.model.compiler import compile_model
from mcdesk.model.draws import Draws
from mcdesk.model.statement import Statement
from mcdesk.model.states.space import labels_of
from mcdesk.results.posterior import shown_name
from mcdesk.results.tables import Records, distinct


def kept_draws(record: Record, statement: Statement) -> Records | None:
    """Return `Result.draws`, chain after chain. So few that they would mislead give nothing."""
    if not record.draws:
        return None
    chains, length = next(iter(record.draws.values())).shape[:2]
    if chains * length < FEWEST_EFFECTIVE:
        return None
    flat = {name: values.reshape(chains * length, -1) for name, values in record.draws.items()}
    # An output such as x[100] is a step of a state too.
    columns = {
        key: column
        for name, values in record.draws.items()
        for key, column in zip(labels_of(name, values.shape[2:]), flat[name].T, strict=True)
    }
    keys = [*columns]
    names = [shown_name(key, record.outputs.get(key)) for key in keys]
    has_integrand = bool(statement.integrand.strip()) and not statement.state  # it needs the path
    headings = distinct(
        ["chain", "draw"], names if len({*names}) == len(keys) else keys, ["f"] * has_integrand
    )

    def rows() -> Iterator[Sequence[float]]:
        added = [_integrand(statement, record.draws)] if has_integrand else []
        for index, row in enumerate(np.column_stack([*columns.values(), *added])):
            yield index // length + 1, index % length + 1, *row.tolist()

    return Records("Draws", headings, rows)


@quiet
def _integrand(statement: Statement, draws: Mapping[str, Array]) -> Array:
    model = compile_model(statement)
    values = {v.name: draws[v.name].reshape(-1, *v.shape).T for v in model.variables}
    count = next(iter(values.values())).shape[-1]
    return np.broadcast_to(model.integrand_at(Draws(count, values, 0.0, 1.0)), count)
