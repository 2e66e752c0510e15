"""The kinds of distribution in the form, and conversion between their fields and text. No Qt here.

Text is split by its brackets and commas alone, so a half-typed parameter stays in its field.
"""

import inspect
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate

from mcdesk.distributions.base import Domain, Family
from mcdesk.distributions.families import FAMILIES
from mcdesk.distributions.statistics import level_of, parameter_named
from mcdesk.formula import limits
from mcdesk.gui.forms import ways
from mcdesk.gui.forms.ways import Way

_MOST_BRACKETS = 60  # in a text whose parts each get an editor
_SIMPLE = r"[\w.]+"
_SHIFTED = re.compile(
    rf"\s*(?:(-?{_SIMPLE})\s*\+\s*)?(?:(-?{_SIMPLE})\s*\*\s*)?(\w+\(.*\))\s*", re.DOTALL
)
_ARGUMENT = re.compile(
    r"\s*+(?:(\w++(?:\.[0-9]++)?)\s*+=(?!=)\s*+)?(.*)", re.DOTALL
)  # a name, and a value
_TABLE_WAYS = ("values", "probabilities"), ("values", "weights")
_WEIGHTS = "Counts or percentages, one for each value; they are scaled to add up to 1"


@dataclass(frozen=True)
class FieldSpec:
    """The description of one field of a distribution's editor."""

    name: str
    example: str
    meaning: str
    nested: bool = False  # whether it contains a distribution
    wide: bool = False
    optional: bool = False


@dataclass(frozen=True)
class Kind:
    """One choice in the list of distributions: a family, a combinator or an interval."""

    key: str
    title: str
    meaning: str
    specs: tuple[FieldSpec, ...] = ()
    by_name: bool = False  # whether its text names each value
    text: str = ""  # of a kind that has no fields


@dataclass(frozen=True)
class Entry:
    """The contents of one field, and the position where they start in the whole text."""

    name: str
    text: str
    start: int = 0


def _of_family(family: type[Family]) -> Kind:
    specs = tuple(
        FieldSpec(p.name, p.example, p.meaning, wide=p.rank > 0, optional=p.optional)
        for p in family.parameters()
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
FLAT = Kind(
    "flat",
    "flat",
    "All values have the same density. This prior is improper, so the data alone must limit the "
    "parameter.",
    text="interval(-inf, inf)",
)
FLAT_POSITIVE = Kind(
    "flat positive",
    "flat, positive",
    "Flat from 0 upwards, for a standard deviation or a rate.",
    text="interval(0, inf)",
)
SAMPLES = Kind(
    "samples",
    "rows of data",
    "Draws that you have already: each row of a column is used once.",
    (FieldSpec("column", "", "The name of a column under Data", wide=True),),
)
TABLE = Kind(
    "table",
    "table",
    "A few values, each with its probability.",
    (
        FieldSpec("values", "[0, 1, 2]", "Any numbers, in any order", wide=True),
        FieldSpec(
            "probabilities", "[0.7, 0.2, 0.1]", "One for each value; they add up to 1", wide=True
        ),
    ),
    by_name=True,
)
RESAMPLED = Kind(
    "resampled",
    "resampled data",
    "Each draw is a row of a column, chosen at random and with replacement: table(y).",
    (FieldSpec("values", "[1, 2, 4]", "The name of a column under Data, or a list", wide=True),),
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
    "A distribution restricted to the values between two limits. The limits may be far in its "
    "tail.",
    (PART, *_limits("0", "inf")),
)
MIXTURE = Kind(
    "mixture",
    "mixture",
    "Each draw comes from one of several distributions, chosen at random.",
    (
        FieldSpec(
            "weights", "[1, 1]", "One for each component; they are scaled to sum to 1", wide=True
        ),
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

FLATS = FLAT, FLAT_POSITIVE
FAMILY_KINDS = tuple(map(_of_family, FAMILIES.values()))
BUILT_KINDS = (TABLE, RESAMPLED, DENSITY, SHIFTED, TRUNCATED, MIXTURE, TYPED)
KINDS = {kind.key: kind for kind in (NONE, *FLATS, INTERVAL, SAMPLES, *FAMILY_KINDS, *BUILT_KINDS)}
_NOT_CALLS = FLAT, RESAMPLED, SHIFTED, TYPED  # their keys are no functions


def specs_of(kind: Kind, count: int) -> tuple[FieldSpec, ...]:
    """Return the fields of a kind. A mixture has `count` in all: its weights and its parts."""
    return kind.specs[:1] + (PART,) * (count - 1) if kind is MIXTURE else kind.specs


def compose(kind: Kind, entries: Sequence[Entry]) -> tuple[str, list[Entry]]:
    """Return the distribution's text, and the entries with their positions in it."""
    if not kind.specs:
        return kind.text, []
    if kind is TYPED:
        return entries[0].text or " ", [Entry(entries[0].name, entries[0].text)]  # "" means none
    if kind is SHIFTED:
        pairs = zip(entries, kind.specs, strict=True)
        shift, scale, inner = (_brackets(entry.text, spec.nested) for entry, spec in pairs)
        separators = [shift[0], f"{shift[1]} + {scale[0]}", f"{scale[1]}*{inner[0]}", inner[1]]
    else:
        names = [f"{entry.name}=" if kind.by_name else "" for entry in entries]
        function = (TABLE if kind is RESAMPLED else kind).key
        separators = [f"{function}({names[0]}", *(f", {name}" for name in names[1:]), ")"]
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
    if (call := _call(text)) and (kind := KINDS.get(call[0])) and kind not in _NOT_CALLS:
        kind = RESAMPLED if kind is TABLE and len(call[1]) == 1 else kind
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
    specs = specs_of(kind, max(len(arguments), 2))
    if len(arguments) > len(specs):
        return None
    pairs = zip(arguments, specs, strict=False)
    named = [replace(entry, name=entry.name or spec.name) for entry, spec in pairs]
    if kind is MIXTURE:
        is_in_order = [entry.name for entry in named] == [spec.name for spec in specs]
        return named if is_in_order else None
    defaults = {spec.name: Entry(spec.name, spec.example) for spec in specs if spec.optional}
    given = {entry.name: entry for entry in named}
    if len(given) < len(named):
        return None
    for way in ways_of(kind, [Entry(spec.name, "") for spec in specs]):
        if set(way) - set(defaults) <= set(given) <= set(way):
            return [(defaults | given)[name] for name in way]
    family = FAMILIES.get(kind.key)
    is_known = family and all(parameter_named(family, entry.name) for entry in arguments)
    return named if is_known and len(named) == len(specs) else None


def domains_of(name: str, texts: Sequence[str]) -> Iterator[Domain]:
    """Yield the domain of each parameter of these distributions that is just this name."""
    for text in texts:
        kind, entries = decompose(text) if name in text else (NONE, [])
        pairs = zip(entries, specs_of(kind, len(entries)), strict=True)
        yield from domains_of(name, [entry.text for entry, spec in pairs if spec.nested])
        if family := FAMILIES.get(kind.key):
            used = (parameter_named(family, e.name) for e in entries if e.text.strip() == name)
            yield from (each.domain for each in used if each)


def starting_entries(kind: Kind, text: str, variable: str, inherited: str) -> list[Entry]:
    """Return the entries just after `kind` is picked, keeping as much of the last `text` as fits.

    If there is no text, a combinator starts from the `inherited` distribution.
    """
    was, entries = decompose(text)
    if _carries_over(was, entries, kind):
        return entries
    kept = {entry.name: entry.text for entry in entries}
    if {was, kind} == {SAMPLES, RESAMPLED}:
        return [Entry(kind.specs[0].name, entries[0].text)]
    if RESAMPLED in (was, kind) or (kind.key in FAMILIES and not _suits(FAMILIES[kind.key], kept)):
        kept = {}
    if decompose(text or inherited)[0] not in (NONE, INTERVAL, SAMPLES):
        kept["of"] = kept["text"] = text or inherited
    elif text:
        kept["text"] = text
    examples = ((spec.name, spec.example.format(variable)) for spec in kind.specs)
    return [Entry(name, kept.pop(name, example)) for name, example in examples]


def _suits(family: type[Family], texts: Mapping[str, str]) -> bool:
    """Whether the family allows each plain number among these. A loguniform has no low of 0."""
    return all(ways.allows(family, p.name, texts.get(p.name, "")) for p in family.parameters())


def _carries_over(was: Kind, entries: Sequence[Entry], kind: Kind) -> bool:
    """Whether the entries are statistics, such as p10 and p90, that can give the new kind too."""
    if not (was.key in FAMILIES and kind.key in FAMILIES):
        return False
    family, names = FAMILIES[kind.key], tuple(entry.name for entry in entries)
    _, *others = ways.ways_of(family)
    is_way = names in others or (all(map(level_of, names)) and len(names) == len(kind.specs))
    is_allowed = all(ways.allows(family, entry.name, entry.text) for entry in entries)
    return is_way and is_allowed and names != ways.ways_of(FAMILIES[was.key])[0]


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


def ways_of(kind: Kind, entries: Sequence[Entry]) -> list[Way]:
    """Return the sets of names that the fields can have, among them the present one."""
    offered = ways.ways_of(FAMILIES[kind.key]) if kind.key in FAMILIES else ()
    present = tuple(entry.name for entry in entries)
    return list(dict.fromkeys([*(_TABLE_WAYS if kind is TABLE else offered), present]))


def restated(kind: Kind, entries: Sequence[Entry], way: Way) -> tuple[list[Entry], bool]:
    """Return the entries with the names of `way`, and whether their values could be converted."""
    names, texts = zip(*((entry.name, entry.text) for entry in entries), strict=True)
    new = texts if kind is TABLE else ways.converted(FAMILIES[kind.key], names, texts, way)
    return list(map(Entry, way, new or texts)), new is not None


def meaning_of(kind: Kind, spec: FieldSpec, name: str) -> str:
    """Return what a field means while it has this name."""
    if kind.key in FAMILIES and (parameter := parameter_named(FAMILIES[kind.key], name)):
        return parameter.meaning
    return spec.meaning if name == spec.name else _WEIGHTS
