"""Edits of a draft's variables that other parts of the draft must follow. No Qt here."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain, count
from typing import Any

from mcdesk.distributions.families import FAMILIES
from mcdesk.formula.builtins import CALLABLE, CONSTANTS
from mcdesk.formula.tokens import NAME, WORDS
from mcdesk.gui.forms import kinds
from mcdesk.gui.state.draft import Draft
from mcdesk.gui.state.pasting import translation_of
from mcdesk.gui.state.rows import VariableRow, bare_name
from mcdesk.model.statement import CORRELATIONS

# A number is matched so that the e5 of 1e5 is no name. The sd of sd=1 is a keyword.
_WORD = re.compile(
    rf"[0-9]++\.?[0-9]*+(?:[eE][-+]?[0-9]++)?|(?P<name>(?>{NAME}))(?!\s*+=(?!=)|\.[a-z])"
)
_APPLIED = re.compile(r"\s*+\(|\s++(?!and\b|or\b)\w")  # what follows the sin of sin(x) or sin x
_LONGEST = 50_000  # characters; a longer definition is a list of numbers


def _values(text: str) -> Iterator[re.Match[str]]:
    """Yield the names in a formula that stand for values, and not for functions or keywords."""
    for match in _WORD.finditer(text) if len(text) <= _LONGEST else ():
        name = (match["name"] or "").lower()
        is_function = name in CALLABLE and _APPLIED.match(text, match.end())
        if name and name not in WORDS and not is_function:
            yield match


def names_in(text: str) -> list[str]:
    """Return the names of the values that a formula uses, each once, in order."""
    return list(dict.fromkeys(match[0] for match in _values(text)))


def used_names(draft: Draft) -> set[str]:
    """Return every name that some formula of the draft uses."""
    texts = [draft.integrand, draft.steps, *(row.target for row in draft.variables)]
    tables = draft.outputs, draft.definitions, draft.weights, draft.observations, draft.states
    texts += [row.text for rows in tables for row in rows]
    return {name for text in texts for name in names_in(text)}


def unused_name(stem: str, taken: Collection[str]) -> str:
    """Return the stem, with a number after it if it is taken."""
    joint = "_" * stem[-1].isdigit()
    numbered = (f"{stem}{joint}{number}" for number in count(2))
    return next(name for name in chain([stem], numbered) if name not in taken)


def undeclared(text: str, draft: Draft) -> list[str]:
    """Return the names in a formula that the draft does not declare.

    They include E, which would be Euler's number, but beside other inputs is likely a modulus.
    """
    translation, known = translation_of(text, draft), set(draft.names)
    text = translation.formula if translation else text
    called = set(re.findall(rf"((?>{NAME}))\s*+[(\[]", text))
    return [
        name
        for name in names_in(text)
        if name not in known | called and (name == "E" or name.lower() not in CONSTANTS)
    ]


def new_target(draft: Draft) -> str:
    """Return the target of a new variable. Beside a distribution or an output, it is random.

    That is the last one that is a plain family and stands alone, or else a uniform.
    """
    if draft.observations:  # a prior that is copied from another parameter would seldom suit
        return kinds.FLAT.text
    names = {bare_name(each.key) for each in draft.variables}
    for variable in reversed(draft.variables):
        kind, entries = kinds.decompose(variable.target)
        words = {word for entry in entries for word in re.findall(r"\w+", entry.text)}
        if kind.key in FAMILIES and "[" not in variable.key and not words & names:
            return variable.target
    if draft.outputs or draft.states:
        return "normal(mean=0, sd=1)"
    return "uniform(low=0, high=1)" if draft.has_distribution else "interval(0, 1)"


def with_variables(draft: Draft, names: Sequence[str], target: str) -> Draft:
    added = (VariableRow(name, target) for name in names)
    return replace(draft, variables=(*draft.variables, *added))


def in_order_of_use(draft: Draft) -> tuple[VariableRow, ...]:
    """Return the variables, each after those that it uses. Only one that comes too late moves."""
    rows = {bare_name(row.key): row for row in draft.variables}
    texts = {row.key.partition("(")[0].strip(): row.text for row in draft.definitions}
    texts |= {name: row.target for name, row in rows.items()}
    order, seen, pending = list[str](), set[str](), [(name, False) for name in reversed(rows)]
    while pending:  # depth first
        name, has_its_needs = pending.pop()
        if has_its_needs:
            order.append(name)
        elif name in texts and name not in seen:
            seen.add(name)
            pending += [(name, True), *((used, False) for used in names_in(texts[name])[::-1])]
    ordered = tuple(rows[name] for name in order if name in rows)
    return ordered if len(rows) == len(draft.variables) else draft.variables


def renamed(draft: Draft, old: str, new: str) -> Draft:
    """Return the draft with its formulas and correlations using a name that has been changed.

    Nothing changes if the old name is still declared, or the new one has another meaning.
    """
    is_name = re.fullmatch(NAME, new) and new.lower() not in WORDS
    if not is_name or old in draft.names or draft.names.count(new) != 1:
        return draft
    if new in used_names(draft).union(*(row.arguments for row in draft.definitions)):
        return draft
    return with_name(draft, old, new)


def with_name(draft: Draft, old: str, new: str) -> Draft:
    """Return the draft with one name for another in every formula, and in the keys of states."""

    def fixed(text: str) -> str:
        is_latex = "\\" in text  # where xy is two names, and \pi is none
        for match in () if is_latex else reversed([m for m in _values(text) if m[0] == old]):
            is_factor = text[: match.start()][-1:].isdigit()  # 2x must not become 2e1
            text = text[: match.start()] + "*" * is_factor + new + text[match.end() :]
        return text

    return replace(
        draft,
        integrand=fixed(draft.integrand),
        outputs=tuple(replace(row, text=fixed(row.text)) for row in draft.outputs),
        variables=tuple(
            replace(row, target=fixed(row.target), proposal=fixed(row.proposal))
            for row in draft.variables
        ),
        definitions=tuple(
            row if old in row.arguments else replace(row, text=fixed(row.text))
            for row in draft.definitions
        ),
        weights=tuple(replace(row, text=fixed(row.text)) for row in draft.weights),
        observations=tuple(
            replace(row, key=fixed(row.key), text=fixed(row.text)) for row in draft.observations
        ),
        states=tuple(
            replace(row, key=fixed(row.key), text=fixed(row.text), proposal=fixed(row.proposal))
            for row in draft.states
        ),
        steps=fixed(draft.steps),
        controls=tuple(replace(row, formula=fixed(row.formula)) for row in draft.controls),
        correlations=tuple(
            {**table, "between": [*map(fixed, table["between"])]} for table in draft.correlations
        ),
    )


def without_variable(draft: Draft, index: int) -> Draft:
    """Return the draft without a variable, its correlations, and its term in any plain sum."""
    name = bare_name(draft.variables[index].key)
    draft = replace(draft, variables=draft.variables[:index] + draft.variables[index + 1 :])
    if name in draft.names:
        return draft
    outputs = (
        replace(row, text=" + ".join(term for term in terms if term != name))
        if name in (terms := terms_of(row.text))
        else row
        for row in draft.outputs
    )
    tables = (_uncorrelated(table, name) for table in draft.correlations)
    return replace(draft, outputs=tuple(outputs), correlations=tuple(filter(None, tables)))


def _uncorrelated(table: Mapping[str, Any], name: str) -> Mapping[str, Any] | None:
    """Return a [[correlation]] table without a variable, or None if no pair is left."""
    between = table["between"]
    kept = [place for place, each in enumerate(between) if bare_name(each) != name]
    if len(kept) == len(between):
        return table
    if len(kept) < 2:
        return None
    smaller = {**table, "between": [between[place] for place in kept]}
    for kind in CORRELATIONS:
        if _is_square(matrix := table.get(kind, ()), len(between)):
            smaller[kind] = [[matrix[row][column] for column in kept] for row in kept]
    return smaller


def _is_square(matrix: Any, size: int) -> bool:
    is_list = isinstance(matrix, list) and len(matrix) == size
    return is_list and all(isinstance(row, list) and len(row) == size for row in matrix)


def terms_of(text: str) -> list[str]:
    """Return the names in a plain sum such as a + b + c; none for any other formula."""
    terms = [term.strip() for term in text.split("+")]
    return terms if all(re.fullmatch(NAME, term) for term in terms) else []


def missing_terms(text: str, draft: Draft) -> list[str]:
    """Return the inputs that nothing uses, if the formula is empty or a plain sum of others."""
    if text.strip() and len(terms_of(text)) < 2:
        return []
    used = used_names(draft)
    unused = (row.key.strip() for row in draft.variables if row.key.strip() not in used)
    return [name for name in dict.fromkeys(unused) if re.fullmatch(NAME, name)]
