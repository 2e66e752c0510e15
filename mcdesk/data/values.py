"""Convert the cells of one column to numbers: as amounts, as truth values, or as labels."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from mcdesk.arrays import Array
from mcdesk.data.cells import (
    OTHER_MARK,
    TRUTH_WORDS,
    TRUTHS,
    Amount,
    Kind,
    Stored,
    amount_in,
    is_missing,
    kind_of,
    plain,
)
from mcdesk.data.options import Question
from mcdesk.errors import ProblemError, allow_interruption

UNCOMPUTED = "=…"  # stands for a workbook's formula that has no stored value
_ERROR = re.compile(r"#\S+[!?]|Err:\d+")  # as a spreadsheet shows one
_TRAILING_UNIT = re.compile(r"(?<=[0-9])\s?[^0-9.,\s][^0-9]{0,12}[23]?$")
# Currencies that are written with a decimal point, and those that have no small coin.
_POINT_CURRENCY = re.compile(r"(?!R\$)[A-Z]*[$¥]|[£￥₹₱₪₦฿]|Rs\.?|RM|USD|GBP|AUD|CAD|INR|CNY")
_WHOLE_CURRENCY = re.compile(r"[円₩원₫]|Rp|Ft|JPY|KRW|IDR|VND|HUF|CLP|ISK")


class Values(NamedTuple):
    """The numbers of a column, with NaN for each missing one."""

    numbers: Array
    decimal: str = ""  # the decimal mark, if any cell depends on one
    labels: tuple[str, ...] = ()  # for which the numbers 1, 2, ... stand


class Notation(NamedTuple):
    """What is known of how a column is written, from its link and from the rest of its table."""

    given: str = ""  # the decimal mark
    elsewhere: frozenset[str] = frozenset()  # the marks that the table's columns certainly use
    separator: str = ""
    has_labels: bool = False  # a column without numbers is one of labels, whatever its texts


class Cells(NamedTuple):
    """The texts of a column, and the number of the row of each."""

    texts: Sequence[str]
    rows: Sequence[int]

    def quote(self, index: int) -> str:
        return f"row {self.rows[index]} has '{' '.join(self.texts[index].split())[:30]}'"


def decimal_marks(columns: Iterable[Sequence[str]]) -> frozenset[str]:
    """Return the decimal marks that some cell certainly uses, in columns mostly of numbers.

    A number with a unit counts too, as 1,5 kg shows the mark as well as 1,5 does.
    """
    marks = set[str]()
    for cells in columns:
        filled = (cell for cell in cells if not is_missing(cell))
        amounts = [amount_in(cell) or amount_in(_TRAILING_UNIT.sub("", cell)) for cell in filled]
        if 2 * amounts.count(None) <= len(amounts):
            marks.update(each.marks for each in amounts if each and len(each.marks) == 1)
    return frozenset(marks)


def read_values(cells: Cells, notation: Notation) -> Values:
    """Return a column's numbers. One number among its cells makes it a column of numbers."""
    values = _plain_numbers(cells.texts, notation)
    if values is None:
        amounts = {}
        for index, text in enumerate(cells.texts):
            if index % 4096 == 0:
                allow_interruption()
            if (amount := amount_in(text)) or not is_missing(text):
                amounts[index] = amount
        is_numeric = any(amounts.values()) or not amounts
        if is_numeric:
            values = _amounts(cells, amounts, notation)
        else:
            filled = [*amounts]
            values = _truths(cells, filled) or _labels(cells, filled, notation.has_labels)
    if (is_infinite := np.isinf(values.numbers)).any():
        raise ProblemError(f"{cells.quote(int(is_infinite.argmax()))}, which is beyond 1e308")
    return values


def read_levels(cells: Cells, notation: Notation) -> Values:
    """Number a column's distinct values. Numbers and truth values keep their own order."""
    with suppress(ProblemError):
        numbers, decimal, labels = read_values(cells, notation._replace(has_labels=True))
        if not labels:
            levels, firsts = np.unique(numbers, return_index=True)
            labels = tuple(plain(cells.texts[i]) for i in firsts[~np.isnan(levels)])
            places = np.where(np.isnan(numbers), np.nan, np.searchsorted(levels, numbers) + 1)
            return Values(places, decimal, labels)
    filled = [index for index, text in enumerate(cells.texts) if not is_missing(text)]
    return _labels(cells, filled, is_given=True)


def read_listed(texts: Sequence[str]) -> Values:
    """Return the numbers of a problem's own list of truth values or labels."""
    cells, places = Cells(texts, range(1, len(texts) + 1)), list(range(len(texts)))
    with suppress(ProblemError):  # yes, no and maybe are labels
        if truths := _truths(cells, places):
            return truths
    return _labels(cells, places, is_given=True)


def _plain_numbers(texts: Sequence[str], notation: Notation) -> Values | None:
    """Convert the usual column quickly, where nothing is in doubt."""
    typed = " ".join(text for text in texts if text != "NA" and not isinstance(text, Stored))
    has_points = {*(notation.given or notation.elsewhere)} == {"."}
    has_points |= not notation.given and bool(re.search(r"\.(?![0-9]{3}(?![0-9]))", typed))
    if not re.search(r"[^-+.0-9eE ]" if has_points else r"[^-+0-9eE ]", typed):
        with suppress(ValueError):
            numbers = np.array(["nan" if text in ("", "NA") else text for text in texts], float)
            return Values(numbers, "." * ("." in typed))
    return None


def _amounts(cells: Cells, found: dict[int, Amount | None], notation: Notation) -> Values:
    amounts = {}
    for index, amount in found.items():
        if amount is None:
            raise _no_number(cells, index)
        amounts[index] = amount
    _check_units(cells, amounts)
    _check_brackets(cells, amounts)
    mark = _decimal_mark(cells, amounts, notation)
    numbers = np.full(len(cells.texts), np.nan)
    numbers[[*amounts]] = [amount.value(mark or ".") for amount in amounts.values()]
    return Values(numbers, mark)


def _no_number(cells: Cells, index: int) -> ProblemError:
    if cells.texts[index] == UNCOMPUTED:
        reason = f"row {cells.rows[index]} has a formula whose value the workbook does not store"
        return ProblemError(f"{reason}; recalculate it in a spreadsheet, and save it")
    what = "a date or a time" if kind_of(cells.texts[index]) is Kind.DATE else "not a number"
    if _ERROR.fullmatch(cells.texts[index].strip()):
        what = "a formula's error"
    return ProblemError(f"{cells.quote(index)}, which is {what}; correct it, or remove the row")


def _check_units(cells: Cells, amounts: dict[int, Amount]) -> None:
    """Refuse two currencies, or percentages among other numbers, where 5 could mean 5%."""
    firsts: dict[str, int] = {}
    for index, amount in amounts.items():
        if amount.unit not in firsts and amount.value("."):
            firsts[amount.unit] = index
    if not firsts.keys() & {"%", "‰"}:
        firsts.pop("", None)  # accounts give the currency in the first row alone
    if len(firsts) > 1:
        one, other, *_ = map(cells.quote, firsts.values())
        raise ProblemError(f"{one}, but {other}; write the whole column in one unit")


def _check_brackets(cells: Cells, amounts: dict[int, Amount]) -> None:
    """Refuse brackets that may not mean a loss, such as those around standard errors."""
    signs = {amount.sign for amount in amounts.values()}
    if "(" in signs and signs != {"(", ""} and not any(each.unit for each in amounts.values()):
        first = next(index for index, amount in amounts.items() if amount.sign == "(")
        reason = f"{cells.quote(first)}, which may or may not be negative"
        raise ProblemError(f"{reason}; write it without brackets")


def _decimal_mark(cells: Cells, amounts: dict[int, Amount], notation: Notation) -> str:
    """Return the column's decimal mark, or "" if no cell depends on one."""
    sure: dict[str, int] = {}  # the first cell that shows each mark
    for index, amount in amounts.items():
        if len(amount.marks) == 1:
            sure.setdefault(amount.marks, index)
    if len(sure) > 1:
        one, other = map(cells.quote, sure.values())
        raise ProblemError(f"{one}, but {other}; use decimal points or decimal commas, not both")
    for mark, index in sure.items():
        if notation.given == OTHER_MARK[mark]:
            reason = f"{cells.quote(index)}, which is not a number if the decimal mark is"
            raise ProblemError(f'{reason} "{notation.given}"; set decimal to "{mark}"')
        return mark
    for index, amount in amounts.items():
        if amount.is_open:
            if mark := notation.given or _likely_mark(amount, [*amounts.values()], notation):
                return mark
            readings = {mark: f"it is {amount.value(mark):.12g}" for mark in OTHER_MARK}
            raise Question(
                f"{cells.quote(index)}, which can be read in two ways", "decimal", readings
            )
    return ""


def _likely_mark(amount: Amount, column: Sequence[Amount], notation: Notation) -> str:
    """Return the decimal mark for a number like 1,234 or 1.234, or "" if it stays open."""
    elsewhere, separator = notation.elsewhere, notation.separator
    written = "." if "." in amount.digits else ","
    other = OTHER_MARK[written]
    is_money = amount.unit not in ("", "%", "‰")
    if is_money and _is_grouped_money(amount, column, separator):
        return "" if written in elsewhere else other
    if elsewhere == {written}:
        return written
    if elsewhere == {other}:
        # Where the separator suggests otherwise, the table may mix two conventions.
        return "" if separator == {".": ";", ",": ","}[other] else other
    if elsewhere or is_money:
        return ""
    if amount.unit and written == ".":  # percentages are seldom in the thousands
        return written
    # Beside 950, 1.200 may be 1200.
    digits = max((len(each.digits) for each in column if each.digits.isdigit()), default=0)
    if written == "," and separator != ";" and digits == 3:
        # With three fixed decimals 950 would be 950,000, and without them 1,200 would be 1,2.
        return other if any(each.is_open and each.digits.endswith("0") for each in column) else ""
    if separator == ";":
        is_usual = digits != 3 if written == "," else digits not in (1, 2, 3)
    else:
        is_usual = written == "." and (separator == "," or digits != 3)
    return written if is_usual else ""


def _is_grouped_money(amount: Amount, column: Sequence[Amount], separator: str) -> bool:
    """Whether the mark in an amount such as €1,234 separates thousands.

    It usually does, but a price of fuel or a rate of exchange has three decimals.
    """
    if _WHOLE_CURRENCY.fullmatch(amount.unit):
        return True
    has_comma = "," in amount.digits
    if amount.is_prefixed and _POINT_CURRENCY.fullmatch(amount.unit):
        return has_comma
    wholes = [each.digits for each in column if each.digits.isdigit() and each.digits != "0"]
    is_usual = amount.is_prefixed == has_comma  # as in €1,234 and 1.234 €
    if 3 in map(len, wholes) or (is_usual and (wholes or (has_comma and separator == ","))):
        return True
    return all(each.digits.endswith("00") for each in column if each.is_open)


def _truths(cells: Cells, filled: Sequence[int]) -> Values | None:
    """Read the cells at `filled` as 1 and 0, if they are truth values."""
    words = {index: plain(cells.texts[index]).lower() for index in filled}
    used = set(words.values())
    for true, false in TRUTHS:
        if used <= {true, false}:
            numbers = np.full(len(cells.texts), np.nan)
            numbers[filled] = [word == true for word in words.values()]
            return Values(numbers)
    if used & TRUTH_WORDS:
        stray = next((i for i, word in words.items() if word not in TRUTH_WORDS), None)
        if stray is None:
            raise ProblemError("true and false are written in several languages; use one")
        reason = f"{cells.quote(stray)}, which is neither true nor false"
        raise ProblemError(f"{reason}; correct it, or remove the row")
    return None


def _labels(cells: Cells, filled: Sequence[int], is_given: bool) -> Values:
    """Number the cells at `filled` in alphabetical order. `is_given` allows any text."""
    texts = [" ".join(unicodedata.normalize("NFC", plain(cells.texts[i])).split()) for i in filled]
    firsts: dict[str, int] = {}
    for index, text in zip(filled, texts, strict=True):
        firsts.setdefault(text, index)
    for text, index in firsts.items():
        is_fault = text == UNCOMPUTED or _ERROR.fullmatch(text)
        if is_fault or not (is_given or kind_of(text) is Kind.LABEL):
            raise _no_number(cells, index)
    if not is_given and (doubt := _doubt_about_labels(cells, firsts)):
        raise Question(doubt, "labels", {True: "number the texts as they are"})
    labels = sorted(firsts, key=_alphabetical)
    places = {label: place for place, label in enumerate(labels, start=1)}
    numbers = np.full(len(cells.texts), np.nan)
    numbers[filled] = [places[text] for text in texts]
    return Values(numbers, labels=tuple(labels))


def _doubt_about_labels(cells: Cells, firsts: Mapping[str, int]) -> str:
    """Return why texts may not be labels, or "". `firsts` has the first cell with each."""
    spellings: dict[str, int] = {}
    for text, index in firsts.items():
        bare = unicodedata.normalize("NFKC", text).casefold().rstrip(".")
        if (other := spellings.setdefault(bare, index)) != index:
            return f"{cells.quote(other)} and {cells.quote(index)}, which may be one label"
    numbers = [int(digits[:20]) for text in firsts for digits in re.findall(r"\d+", text)]
    stems = {re.sub(r"[\W\d]", "", text) for text in firsts}
    # Site 1 to Site 9 are labels, but R 120 may be a price, and "maj 24" a month.
    are_names = len(stems) == 1 and len(min(stems)) > 3
    if len(numbers) == len(firsts) < max(numbers, default=0) and not are_names:
        return f"{cells.quote(min(firsts.values()))}, which may be an amount or a date"
    return ""


def _alphabetical(label: str) -> tuple[list[str], str]:
    """A sort key that ignores case and accents, and puts Site 2 before Site 10, in any locale."""
    letters = unicodedata.normalize("NFKD", label.casefold())
    parts = re.split(r"(\d+)", "".join(c for c in letters if not unicodedata.combining(c)))
    return [part.zfill(30) if part.isdigit() else part for part in parts], label
