"""Recognise a row of units below a header."""

import re
import unicodedata
from collections.abc import Collection, Sequence

from mcdesk.data.cells import is_number

# Without T and M, which mark a trace and a missing value in records of the weather.
_METRIC_UNITS = (
    "m g t s l L N Pa bar J Wh eV cal W VA V A Ah Ω ohm F H S Hz K mol Gy Sv Bq B bit rad Nm"
)
_OTHER_UNITS = (
    "% ‰ ° °C °F degC degF C deg degree ppm ppb pH dB dBA rpm sec second min minute h hr hour d "
    "day week month a y yr year in inch ft yd mi mile mph kph kn kt knot ha acre gal oz lb lbf kip "
    "psi ksi psf atm mmHg hp tonne ton metre meter gram litre liter cycle count unit pc "
    "$ € £ ¥ USD EUR GBP CHF JPY"
)
_SYMBOL = "(?:[pnμumcdhkMG]?(?:{})|(?i:(?:{})s?))".format(
    *("|".join(map(re.escape, symbols.split())) for symbols in (_METRIC_UNITS, _OTHER_UNITS))
)
_FACTOR = re.compile(rf"{_SYMBOL}(?:\^?[-−]?[1-4])?")
_CALENDAR = re.compile(r"(?:(?:yyyy|yy|mm|dd|hh|ss)[-/.: ]?){2,6}", re.IGNORECASE)
_MISSING = re.compile(r"N[./ ][AD]|.*\.", re.IGNORECASE)  # and any abbreviation, such as n.m.
_NO_UNIT = ("", "-", "–", "—")
_LONGEST_UNIT = 30


def bare_unit(cell: str) -> str:
    """Return a unit without its brackets, or "" for a dash."""
    unit = cell.strip()
    unit = unit[1:-1].strip() if unit[:1] + unit[-1:] in ("()", "[]") else unit
    return "" if unit in _NO_UNIT else unit


def are_units(cells: Sequence[str], names: Sequence[str], numbered: Collection[int]) -> bool:
    """Whether `cells` is a row of units. `numbered` lists the columns that have numbers below.

    Only known units count, since a row of data that is taken for units would be lost unseen.
    """
    given = {index: unit for index, unit in enumerate(map(bare_unit, cells)) if unit}
    named = {index for index, name in enumerate(names) if name.strip()}
    known = {index for index, unit in given.items() if is_unit(unit)}
    return (
        not any(map(is_number, (*names, *cells)))
        and given.keys() <= named
        and all(index in known or index in numbered for index in given)
        and any(index in numbered for index in known)
    )


def is_unit(text: str) -> bool:
    if len(text) > _LONGEST_UNIT or _MISSING.fullmatch(text):
        return False
    plain = unicodedata.normalize("NFKC", text).removeprefix("1/")
    factors = re.findall(r"[^/*·⋅.() ]+", plain)
    return bool(_CALENDAR.fullmatch(text) or (factors and all(map(_FACTOR.fullmatch, factors))))
