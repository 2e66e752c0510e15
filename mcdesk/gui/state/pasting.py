"""What a pasted text becomes in the form: a formula, a whole integral or a distribution. No Qt."""

import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import accumulate
from typing import NamedTuple

from mcdesk.algorithms.registry import OPTIONS
from mcdesk.distributions.families import FAMILIES
from mcdesk.errors import ProblemError, brief
from mcdesk.formula import limits
from mcdesk.formula.declarations import read_declaration
from mcdesk.formula.dialects import Translation, translate
from mcdesk.formula.distributions import is_distribution
from mcdesk.formula.functions import FUNCTIONS
from mcdesk.formula.parser import parse
from mcdesk.formula.syntax import Call
from mcdesk.formula.tokens import NAME, NUMPY_SIGN
from mcdesk.formula.writer import write
from mcdesk.gui.state.draft import Draft
from mcdesk.gui.state.rows import DefinitionRow, VariableRow, bare_name

# Characters. Translating more would hold up the window, and a run reads a dialect as it stands.
_LONGEST = 5000
_COUNTED_FROM_ONE = (
    "Here [1] is the first component. If this is from Python, add 1 to each position."
)
_OPERATORS = tuple("+-−*×·/^")


class Insertion(NamedTuple):
    """A text for a field, and a sentence on how it came from what the user gave."""

    text: str
    remark: str = ""
    must_declare: tuple[str, ...] = ()  # as in a Translation


def translation_of(
    text: str, draft: Draft, arguments: Collection[str] = (), longest: int = _LONGEST
) -> Translation | None:
    """Return the text in mcdesk's spelling. None if it is so already, or has a fault to be shown.

    `arguments` are those of the definition that the text belongs to.
    """
    if len(text) <= longest:
        with suppress(ProblemError):
            names = [*draft.names, *arguments, *(f"{name}[t]" for name in draft.state_names)]
            return translate(text, names, draft.shapes, draft.functions)
    return None


def fitted(
    text: str, surroundings: tuple[str, str], draft: Draft, arguments: Collection[str] = ()
) -> Insertion:
    """Return what to insert for a pasted formula, so that it keeps its meaning in its place."""
    before, after = surroundings
    found = translation_of(text, draft, arguments)
    # Inside a spreadsheet's formula, for one, our log(x) would be read with base 10.
    if not found or found.limits or _is_in_a_dialect(f"{before} 1 {after}", draft):
        may_be_numpy = NUMPY_SIGN.search(text) and re.search(r"\w\[\s*[0-9]", text)
        return Insertion(text.strip("\r\n"), _COUNTED_FROM_ONE if may_be_numpy else "")
    is_alone = before.rstrip()[-1:] in "([," and after.lstrip()[:1] in ")],"
    is_touched = re.search(r"[\w.]", before[-1:] + after[:1])
    is_safe = is_alone or (_is_one_value(found.formula) and not is_touched)
    formula = found.formula if is_safe else f"({found.formula})"
    remark = f"Translated from {found.dialect}.{_request(found)}"
    return Insertion(formula, remark, found.must_declare)


def with_blank_definitions(draft: Draft, names: Collection[str]) -> Draft:
    """Return the draft with an empty definition for each name, which then cannot be a constant."""
    blanks = (DefinitionRow(name, "") for name in names)
    return replace(draft, definitions=(*draft.definitions, *blanks))


def _request(translation: Translation) -> str:
    names = " and ".join(translation.must_declare)
    return f" Give {names} a value under Definitions." if names else ""


def _is_in_a_dialect(text: str, draft: Draft) -> bool:
    try:
        return translate(text[:_LONGEST], draft.names) is not None
    except ProblemError:
        return True


def _is_one_value(formula: str) -> bool:
    """Whether it is a name, a number or a call: it has no operator outside its brackets."""
    depths = accumulate((letter in "([") - (letter in ")]") for letter in formula)
    outside = (letter for letter, depth in zip(formula, depths, strict=True) if not depth)
    return bool(re.fullmatch(r"[\w.]*[)\]]?", "".join(outside)))


def is_joined(surroundings: tuple[str, str]) -> bool:
    """Whether an operator or a bracket waits for what is pasted, so that it is only a part."""
    before, after = surroundings
    return before.rstrip().endswith((*_OPERATORS, *"([{,")) or after.lstrip().startswith(_OPERATORS)


def distribution_in(text: str, variable: str, draft: Draft) -> str | None:
    """Return the distribution that a text states, in mcdesk's spelling; None if it states none.

    One with several readings is returned as it is, so that its error offers them.
    """
    if len(text) > _LONGEST:
        return None
    try:
        tree = read_declaration(text, variable, draft.names, draft.shapes, draft.functions)
    except ProblemError as error:
        start, end = error.span or (0, len(text))
        readings = (text[:start] + each.text + text[end:] for each in error.readings)
        return text if any(distribution_in(each, variable, draft) for each in readings) else None
    return write(tree, draft.names) if is_distribution(tree) else None


def is_arithmetic(text: str, draft: Draft) -> bool:
    """Whether a text calls only plain functions. In a parameter, exp(2) is then a number."""
    if re.search(r"\bExp\b(?!\[)", text):  # the family, which a translation would write as exp
        return False
    found = translation_of(text, draft)
    try:
        tree = parse((found.formula if found else text)[:_LONGEST], draft.names)
    except ProblemError:
        return False
    called = {part.written.rpartition(".")[2] for part in tree.walk() if isinstance(part, Call)}
    return bool(called) and called <= FUNCTIONS.keys() - FAMILIES.keys()


def whole_integral(text: str, draft: Draft, longest: int = _LONGEST) -> Translation | None:
    """Return the integral that a text for the integrand states, if it has its own limits."""
    found = translation_of(text, draft, longest=longest)
    return found if found and found.limits else None


def pasted_integral(text: str, surroundings: tuple[str, str], draft: Draft) -> Translation | None:
    """Return the whole integral that a paste gives, however long, or old variables would stay.

    It replaces the old integrand, unless an operator joins the two, as in a factor "2*".
    """
    whole = text.join(surroundings) if is_joined(surroundings) else text
    return whole_integral(whole, draft, limits.LENGTH.most)


def with_new_integral(draft: Draft, integral: Translation) -> Draft:
    """Return the draft of a pasted integral, without what belonged to the old one.

    An old variable stays only if it is random and the integral uses it: an interval would be
    integrated over, and so multiply the result.
    """
    new = [VariableRow(name, f"interval({low}, {high})") for name, low, high in integral.limits]
    declared = {row.key for row in new}
    draft = with_blank_definitions(draft, integral.must_declare)
    variables = [row for row in draft.variables if bare_name(row.key) not in declared]
    variables = [replace(row, proposal="") for row in variables if not row.is_interval]
    definitions = [row for row in draft.definitions if bare_name(row.key) not in declared]

    uses = {bare_name(row.key): _words(row.target) for row in variables}
    uses |= {bare_name(row.key): _free_words(row) for row in definitions}
    used = _reached(_words(" ".join([integral.formula, *(row.target for row in new)])), uses)
    kept = [row for row in variables if bare_name(row.key) in used]

    # An unused definition may be wanted again, unless it needs a variable that has gone.
    gone = {bare_name(row.key) for row in draft.variables} - declared
    gone -= {bare_name(row.key) for row in kept}
    users: dict[str, set[str]] = {}
    for name, words in uses.items():
        for word in words:
            users.setdefault(word, set()).add(name)
    broken = _reached(gone, users) - used

    bare = draft.without("proposal").without("control") if draft.methods else draft
    return replace(
        draft,
        integrand=integral.formula,
        variables=(*kept, *new),
        definitions=tuple(row for row in definitions if bare_name(row.key) not in broken),
        strays=(),
        weights=(),
        observations=(),
        states=(),
        steps="",
        controls=(),
        exact="",
        exact_on=False,
        run={key: text for key, text in bare.run.items() if key not in OPTIONS},
    ).with_view("compare", proposals="")


def _words(text: str) -> set[str]:
    return set(re.findall(rf"(?>{NAME})(?!\s*=[^=])", text))  # not the keyword in sd=1


def _free_words(row: DefinitionRow) -> set[str]:
    is_list = len(row.text) > _LONGEST and row.text.startswith("[")
    return set() if is_list else _words(row.text) - set(row.arguments)


def _reached(start: set[str], links: dict[str, set[str]]) -> set[str]:
    """Return these names, and all that the links lead to from them."""
    reached, pending = set(start), list(start)
    while pending:
        further = links.get(pending.pop(), set()) - reached
        reached |= further
        pending += further
    return reached


def describe_integral(integral: Translation, before: Draft, after: Draft) -> str:
    """Return the remark on a pasted integral, which names all that it has removed."""
    removed = ", ".join(_removed(before, after))
    return f"Translated from {integral.dialect}, with its limits.{_request(integral)}" + (
        f" Removed: {removed}." if removed else ""
    )


def _removed(before: Draft, after: Draft) -> Iterator[str]:
    for rows, left in (
        (before.variables, after.variables),
        (before.definitions, after.definitions),
    ):
        names = {bare_name(row.key) for row in left}
        if lost := [row.key for row in rows if bare_name(row.key) not in names]:
            yield brief(", ".join(lost))
    parts = {
        "the exact value": before.exact,
        "the weight": before.weights,
        "the states": before.states,
        "the observations": before.observations,
        "the proposal": any(row.proposal for row in before.proposable),
        "the controls": before.controls,
        "the method's options": before.run.keys() & OPTIONS,
    }
    yield from (name for name, was_given in parts.items() if was_given)
