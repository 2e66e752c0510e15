"""The kinds of distribution in the form, and conversion between their fields and text. No Qt here.

Text is split by its brackets and commas alone, so a half-typed parameter stays in its field.
"""

import inspect
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate, product

import numpy as np

from mcdesk import rounding
from mcdesk.arrays import quiet
from mcdesk.distributions.base import Family, Parameter, Parameterisation
from mcdesk.distributions.families import FAMILIES
from mcdesk.formula import limits
from mcdesk.gui.state.values import plain_number

_MOST_BRACKETS = 60  # in a text whose parts each get an editor
_SIMPLE = r"[\w.]+"
_SHIFTED = re.compile(
    rf"\s*(?:(-?{_SIMPLE})\s*\+\s*)?(?:(-?{_SIMPLE})\s*\*\s*)?(\w+\(.*\))\s*", re.DOTALL
)
_ARGUMENT = re.compile(r"\s*+(?:(\w++)\s*+=(?!=)\s*+)?(.*)", re.DOTALL)  # a name, and a value
_LEVELS = np.array([0.01, 0.5, 0.99])
_TOLERANCE = 1e-6  # in probability
_MOST_DIGITS = 15


@dataclass(frozen=True)
class FieldSpec:
    """The description of one field of a distribution's editor."""

    name: str
    example: str
    meaning: str
    nested: bool = False  # whether it contains a distribution
    wide: bool = False
    optional: bool = False
    others: tuple[Parameter, ...] = ()  # alternative parameters, such as a mean for a rate

    @property
    def meanings(self) -> dict[str, str]:
        """The meaning of each name that the field can take."""
        return {self.name: self.meaning} | {each.name: each.meaning for each in self.others}


@dataclass(frozen=True)
class Kind:
    """One choice in the list of distributions: a family, a combinator or an interval."""

    key: str
    title: str
    meaning: str
    specs: tuple[FieldSpec, ...] = ()
    by_name: bool = False  # whether its text names each value


@dataclass(frozen=True)
class Entry:
    """The contents of one field, and the position where they start in the whole text."""

    name: str
    text: str
    start: int = 0


def _of_family(family: type[Family]) -> Kind:
    specs = tuple(
        FieldSpec(
            p.name,
            p.example,
            p.meaning,
            wide=p.rank > 0,
            optional=p.optional,
            others=tuple(each.parameters[index] for each in family.alternatives),
        )
        for index, p in enumerate(family.parameters())
    )
    meaning = (inspect.getdoc(family) or "").splitlines()[0].replace("`", "")
    return Kind(family.name, family.name, meaning, specs, by_name=True)


def _limits(low: str, high: str) -> tuple[FieldSpec, FieldSpec]:
    lower = FieldSpec("low", low, "The lower limit; it may be -inf")
    return lower, FieldSpec("high", high, "The upper limit; it may be inf")


PART = FieldSpec("of", "normal(mean=0, sd=1)", "The distribution inside", nested=True)
NONE = Kind("", "same as the target", "This variable is drawn as it would be without a proposal.")
INTERVAL = Kind(
    "interval",
    "interval",
    "An ordinary integral dx. Its limits may be infinite, reversed, or use earlier variables.",
    _limits("0", "1"),
)
SAMPLES = Kind(
    "samples",
    "rows of data",
    "Draws that you have already: each row of a column is used once.",
    (FieldSpec("column", "", "The name of a column under Data", wide=True),),
)
DENSITY = Kind(
    "density",
    "density from a formula",
    "Any formula that is not negative. mcdesk scales it to an area of 1.",
    (FieldSpec("formula", "1 + {}", "The shape of the density", wide=True), *_limits("0", "1")),
)
SHIFTED = Kind(
    "shifted",
    "shifted and scaled",
    "shift + scale × a distribution, such as 25 + exponential.",
    (
        FieldSpec("shift", "0", "Added to each draw"),
        FieldSpec("scale", "1", "Multiplies each draw"),
        PART,
    ),
)
TRUNCATED = Kind(
    "truncated",
    "truncated",
    "A distribution kept between two limits, however far out in a tail.",
    (PART, *_limits("0", "inf")),
)
MIXTURE = Kind(
    "mixture",
    "mixture",
    "Each draw comes from one of several distributions, chosen at random.",
    (
        FieldSpec("weights", "[1, 1]", "One for each part; they are scaled to sum to 1", wide=True),
        PART,
        PART,
    ),
)
TYPED = Kind(
    "typed",
    "typed as text",
    "Write the distribution as in a problem file.",
    (FieldSpec("text", PART.example, "Such as 25 + exponential(rate=1)", wide=True),),
)

FAMILY_KINDS = tuple(map(_of_family, FAMILIES.values()))
BUILT_KINDS = (DENSITY, SHIFTED, TRUNCATED, MIXTURE, TYPED)
KINDS = {kind.key: kind for kind in (NONE, INTERVAL, SAMPLES, *FAMILY_KINDS, *BUILT_KINDS)}


def specs_of(kind: Kind, count: int) -> tuple[FieldSpec, ...]:
    """Return the fields of a kind. A mixture has `count` in all: its weights and its parts."""
    return kind.specs[:1] + (PART,) * (count - 1) if kind is MIXTURE else kind.specs


def compose(kind: Kind, entries: Sequence[Entry]) -> tuple[str, list[Entry]]:
    """Return the distribution's text, and the entries with their positions in it."""
    if kind is NONE:
        return "", []
    if kind is TYPED:
        return entries[0].text or " ", [Entry(entries[0].name, entries[0].text)]  # "" means none
    if kind is SHIFTED:
        pairs = zip(entries, kind.specs, strict=True)
        shift, scale, inner = (_brackets(entry.text, spec.nested) for entry, spec in pairs)
        separators = [shift[0], f"{shift[1]} + {scale[0]}", f"{scale[1]}*{inner[0]}", inner[1]]
    else:
        names = [f"{entry.name}=" if kind.by_name else "" for entry in entries]
        separators = [f"{kind.key}({names[0]}", *(f", {name}" for name in names[1:]), ")"]
        for index, entry in enumerate(entries):
            # In brackets, 1,5 is refused and 1,000,000 is a number. Bare, they are several values.
            if _has_bare_comma(entry.text):
                separators[index : index + 2] = f"{separators[index]}(", f"){separators[index + 1]}"
    text, placed = separators[0], []
    for entry, separator in zip(entries, separators[1:], strict=True):
        placed.append(Entry(entry.name, entry.text, len(text)))
        text += entry.text + separator
    return text, placed


def _has_bare_comma(text: str) -> bool:
    depths = list(accumulate((letter in "([") - (letter in ")]") for letter in text))
    return (",", 0) in zip(text, depths, strict=True) and min(depths) >= 0


def _as_typed(entry: Entry) -> Entry:
    """Return the entry without the brackets that `compose` puts around a comma."""
    inner = entry.text[1:-1]
    is_guarded = entry.text == f"({inner})" and _has_bare_comma(inner)
    return Entry(entry.name, inner, entry.start + 1) if is_guarded else entry


def _brackets(text: str, is_distribution: bool) -> tuple[str, str]:
    whole = _call(text) if is_distribution else re.fullmatch(f"-?{_SIMPLE}", text)
    return ("", "") if whole else ("(", ")")


def decompose(text: str) -> tuple[Kind, list[Entry]]:
    """Return a text's kind and entries: the inverse of `compose`. The fallback kind is TYPED."""
    if not text:
        return NONE, []
    kind, entries = _parts(text) if len(text) <= limits.LENGTH.most else (TYPED, [])
    is_large = any(spec.nested for spec in kind.specs) and text.count("(") > _MOST_BRACKETS
    return (TYPED, [Entry("text", text)]) if kind is TYPED or is_large else (kind, entries)


def _parts(text: str) -> tuple[Kind, list[Entry]]:
    if (call := _call(text)) and (kind := KINDS.get(call[0])) and kind not in (SHIFTED, TYPED):
        if entries := _assign(kind, call[1]):
            return kind, list(map(_as_typed, entries))
    elif match := _SHIFTED.fullmatch(text):
        inner = _call(match[3])
        if (match[1] or match[2]) and inner and inner[0] in KINDS:
            shift = Entry("shift", match[1] or "0", max(match.start(1), 0))
            scale = Entry("scale", match[2] or "1", max(match.start(2), 0))
            return SHIFTED, [shift, scale, Entry("of", match[3], match.start(3))]
    return TYPED, []


def _call(text: str) -> tuple[str, list[Entry]] | None:
    """Return the name and the arguments if the text is one call, or else None."""
    match = re.fullmatch(r"\s*(\w+)\s*\((.*)\)\s*", text, re.DOTALL)
    if not match:
        return None
    depth, start, arguments = 0, match.start(2), []
    for index in range(start, match.end(2) + 1):
        depth += (text[index] in "([") - (text[index] in ")]")
        if depth < 0 and index < match.end(2):
            return None
        if depth < 0 or (depth == 0 and text[index] == ","):
            argument = _ARGUMENT.fullmatch(text[start:index].rstrip())
            assert argument is not None
            name = (argument[1] or "").lower()
            arguments.append(Entry(name, argument[2], start + argument.start(2)))
            start = index + 1
    return (match[1].lower(), arguments) if depth == -1 else None


def _assign(kind: Kind, arguments: list[Entry]) -> list[Entry] | None:
    """Return an entry for each field, or None if the arguments do not match the fields."""
    unused, entries = list(arguments), []
    for position, spec in enumerate(specs_of(kind, max(len(arguments), 2))):
        by_position = [entry for entry in arguments[position : position + 1] if not entry.name]
        found = by_position + [entry for entry in unused if entry.name in spec.meanings]
        if len(found) == 1:
            unused.remove(found[0])
            entries.append(Entry(found[0].name or spec.name, found[0].text, found[0].start))
        elif spec.optional and not found:
            entries.append(Entry(spec.name, spec.example))
        else:
            return None
    return None if unused else entries


def starting_entries(kind: Kind, text: str, variable: str, inherited: str) -> list[Entry]:
    """Return the entries just after `kind` is picked, keeping as much of the last `text` as fits.

    If there is no text, a combinator starts from the `inherited` distribution.
    """
    was, entries = decompose(text)
    names = tuple(entry.name for entry in entries)
    if _is_alternative(was, names) and _is_alternative(kind, names):
        return entries
    kept = {entry.name: entry.text for entry in entries}
    if kind.key in FAMILIES and not _suits(FAMILIES[kind.key], kept):
        kept = {}
    if decompose(text or inherited)[0] not in (NONE, INTERVAL, SAMPLES):
        kept["of"] = kept["text"] = text or inherited
    elif text:
        kept["text"] = text
    examples = ((spec.name, spec.example.format(variable)) for spec in kind.specs)
    return [Entry(name, kept.pop(name, example)) for name, example in examples]


def _suits(family: type[Family], texts: Mapping[str, str]) -> bool:
    """Whether the family allows each plain number among these. A loguniform has no low of 0."""
    numbers = ((each, plain_number(texts.get(each.name, ""))) for each in family.parameters())
    return all(number is None or each.domain.contains(number) for each, number in numbers)


def _is_alternative(kind: Kind, names: tuple[str, ...]) -> bool:
    family = FAMILIES.get(kind.key)
    return family is not None and any(each.names == names for each in family.alternatives)


def resized_mixture(entries: Sequence[Entry], removed: int | None) -> list[Entry]:
    """Return a mixture's entries without the part at `removed`, or with one more if it is None."""
    weights, parts = entries[0], list(entries[1:])
    listed = _call(f"list({weights.text.strip()[1:-1]})")
    values = [value.text for value in listed[1]] if listed else []
    fits = len(values) == len(parts)
    if removed is None:
        parts, values = [*parts, Entry("of", PART.example)], [*values, "1"]
    else:
        del parts[removed - 1], values[removed - 1 : removed]
    return [Entry(weights.name, f"[{', '.join(values)}]") if fits else weights, *parts]


def reparameterised(
    family: type[Family], entries: Sequence[Entry], index: int, name: str
) -> list[Entry]:
    """Return the entries after `name` is picked for one field. Only plain numbers are converted."""
    names, texts = zip(*((entry.name, entry.text) for entry in entries), strict=True)
    old = family.parameterised_by(names)
    new = next(each for each in (old, *family.parameterisations()) if each.names[index] == name)
    converted = _converted(family, old, new, texts) if old.names == names else None
    return list(map(Entry, new.names, converted or texts))


@quiet
def _converted(
    family: type[Family], old: Parameterisation, new: Parameterisation, texts: Sequence[str]
) -> Sequence[str] | None:
    """Return the `new` parameters in the fewest digits that keep the distribution, or None."""
    distribution = _build(family, old, texts)
    if distribution is None:
        return None
    points = distribution.quantile(_LEVELS)
    probabilities = distribution.cdf(points)
    kept = dict(zip(old.names, texts, strict=True))
    choices = (
        [kept[name]] if name in kept else _roundings(float(value))
        for name, value in zip(new.names, new.read(distribution), strict=True)
    )
    for rounded in sorted(product(*choices), key=lambda each: len("".join(each))):
        near = _build(family, new, rounded)
        if near and np.all(np.abs(near.cdf(points) - probabilities) <= _TOLERANCE):
            return rounded
    return None


def _roundings(value: float) -> list[str]:
    return ["0", *(rounding.short(value, digits) for digits in range(1, _MOST_DIGITS + 1))]


def _build(family: type[Family], terms: Parameterisation, texts: Sequence[str]) -> Family | None:
    """Return the distribution, or None unless each text is a valid number for its parameter."""
    values = np.array([plain_number(text) for text in texts], dtype=float)  # a formula is NaN
    pairs = zip(terms.parameters, values, strict=True)
    is_valid = all(parameter.domain.contains(value) for parameter, value in pairs)
    return family(*terms.to_own(*values)) if is_valid else None
