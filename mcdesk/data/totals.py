"""Find the rows of a table that summarise its other rows, such as a total.

A sum is found by arithmetic, in any language. Data may add up by chance, as 1, 2, 3 do, so the
less a row stands out, the more unlikely that chance must be.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from enum import IntEnum
from functools import partial
from typing import Any

import numpy as np

from mcdesk.arrays import Array, quiet
from mcdesk.data.cells import Kind, kind_of

TOTAL = (
    r"(?:grand |sub-?)?totals?|sum|summe|(?:ins)?gesamt(?:ergebnis|summe)?|totale|(?:eind)?totaal"
    r"|totalt|i alt|yhteensä|kokku|razem|ogółem|celkem|spolu|összesen|ukupno|skupaj|toplam|jumlah"
    r"|σύνολο|итого?|всего|разом|всього|общо|合计|合計|总计|總計|総計|합계|총계|المجموع"
)
_TOTAL_LABEL = re.compile(rf"(?:{TOTAL}|mean|average):?")
# These could be a name or a rating too, so the row's value must equal the statistic.
_STATISTICS: dict[str, Callable[[Array], Any]] = {
    rf"{TOTAL}|s[ou]mm?[ae]|som|σ|∑|сумма|計|all|overall": np.sum,
    r"mean|average|avg|mittelwert|moyenne|m[eé]dia|promedio|gemiddelde|średnia|среднее|平均"
    r"|all|overall": np.mean,
    r"median": np.median,
    r"sd|std|stdev|standard deviation": partial(np.std, ddof=1),
    r"min|minimum": np.min,
    r"max|maximum": np.max,
}
_WORDS = (Kind.LABEL, Kind.OTHER)
_LAST_ROWS = 6  # among which a total is looked for
_TOLERANCE = 0.005  # relative, as a total may have been rounded
_LARGE = 20  # steps of the last digit; a smaller sum is too often met by chance
_MOST_SUBTOTALLED = 10_000  # rows

Rows = Mapping[int, Sequence[str]]  # the cells of the first and the last rows, by their places


@quiet
def find_totals(columns: Sequence[Array], rows: Rows, count: int) -> list[int]:
    """Return the places of the summaries among `count` rows.

    Each of `columns` has shape (count,), with NaN for a cell that is no number.
    """
    found = set(_labelled(columns, rows, count))
    if count <= _MOST_SUBTOTALLED and (subtotals := max(map(_subtotals, columns), key=len)):
        return sorted(found.union(subtotals))
    if count > 3 and _is_total(columns, rows, 0, count):
        found.add(0)
    for place in range(max(count - _LAST_ROWS + 1, 2), count):
        if _is_total(columns, rows, place, count):
            found.update(range(place, count))  # what follows a total is no data either
    return sorted(found)


def _labelled(columns: Sequence[Array], rows: Rows, count: int) -> Iterator[int]:
    """Yield the rows whose labels say what they are. Rounding may hide their arithmetic."""
    last = count - 1
    labels = {
        (place, cell.strip().lower())
        for place, cells in rows.items()
        for cell in (cells if place == last else cells[:20])
        if len(cell) < 40 and re.search(r"[a-z]{2}|[^ -~]", cell.lower())
    }
    uses, is_data = Counter(label for _, label in labels), np.full(count, True)
    for place, label in sorted(labels):
        is_lone = uses[label] == 1
        is_plain = _TOTAL_LABEL.fullmatch(label) and (is_lone or label != "average")  # not a rating
        is_last = place == last or (place > last - _LAST_ROWS and "total" in label)
        statistics = [
            statistic
            for pattern, statistic in _STATISTICS.items()
            if (is_lone or statistic is np.sum) and re.search(rf"(?<!\w)(?:{pattern})(?!\w)", label)
        ]
        if (is_plain and is_last) or any(
            _is_near(statistic, _others(np.where(is_data, values, np.nan), place), values[place])
            for statistic in statistics
            for values in columns
        ):
            is_data[place] = False
            yield place


def _others(values: Array, place: int) -> Array:
    """Return the numbers above a row; or below it, for the first row."""
    others = values[:place] if place else values[1:]
    return others[np.isfinite(others)]


def _is_near(statistic: Callable[[Array], Any], others: Array, value: float) -> bool:
    return len(others) > 1 and bool(abs(statistic(others) - value) < _TOLERANCE * abs(value))


def _step(values: Array) -> float:
    """Return the value of the last decimal place that the numbers use: 1 for whole numbers."""
    for step in 10.0 ** -np.arange(10):
        if np.allclose(values / step, np.round(values / step), rtol=0, atol=1e-4):
            return float(step)
    return 1e-10


class _Mark(IntEnum):
    """How much a row stands out from its neighbours."""

    NONE = 0
    NAMED = 1  # it has a name of its own, as they may have too
    LONGER = 2  # its name is much longer than theirs, which are all of one length
    UNLIKE = 3  # it has a word where they have numbers, or no name where they have one


def _mark_of(cells: Sequence[str], neighbours: Sequence[Sequence[str]]) -> _Mark:
    for index, cell in enumerate(map(str.strip, cells)):
        others = [other[index].strip() for other in neighbours if index < len(other)]
        kind, usual = kind_of(cell), {*map(kind_of, others)}
        # Below only two numbers, an empty cell may just be the end of a short column.
        is_filled = Kind.MISSING not in usual and len(others) > (2 if Kind.NUMBER in usual else 1)
        if index == 0 and not cell and is_filled:
            return _Mark.UNLIKE
        if kind in _WORDS:  # the first word is its name
            lengths = {*map(len, others)}
            are_alike = len(lengths) == 1 and len({*others}) == len(others)  # as a, b, c are
            if kind is Kind.LABEL and usual <= {Kind.NUMBER, Kind.DATE}:
                return _Mark.UNLIKE
            if are_alike and len(cell) - 2 >= 2 * max(lengths) > 0:
                return _Mark.LONGER
            return _Mark.NONE if _is_in_series(cell, others) else _Mark.NAMED
    return _Mark.NONE


def _is_in_series(name: str, others: Sequence[str]) -> bool:
    """Whether a name repeats another, or goes on as they do: S4 after S3, or d after c."""
    if len(name) == 1 and chr(ord(name) - 1) in others:
        return True
    return name in others or len({re.sub(r"\d+", "0", each) for each in (name, *others)}) == 1


def _is_sum(terms: Array, value: float, mark: _Mark) -> bool:
    """Whether a value is the sum of the terms, and hardly by chance."""
    terms = terms[terms != 0]
    if len(terms) < 2 or not abs(terms.sum() - value) <= 0.05 * abs(value):
        return False
    step = _step(np.append(terms[:1000], value))
    # Each term may have been rounded, which is credible only where it changes the sum little.
    credible = 0.001 if len(terms) == 2 or not mark else _TOLERANCE if step == 1 else 0.02
    rounding = min(step * (1 + np.sqrt(len(terms))) / 2, credible * abs(value))
    if abs(terms.sum() - value) > rounding + 1e-12 * abs(value):
        return False
    if mark >= _Mark.LONGER:
        return True
    is_large = abs(value) >= _LARGE * step
    if len(terms) == 2:  # such as 10, 20, 30 or 15, 15, 30
        return is_large and not np.isclose(terms.max() / terms.min(), [1, 2]).any()
    return is_large or (len(terms) > (2 if mark else 3) and value > 2 * terms.max())


def _is_total(columns: Sequence[Array], rows: Rows, place: int, count: int) -> bool:
    near = range(max(place - 8, 0), place) if place else range(1, 4)
    mark, is_last = _mark_of(rows[place], [rows[p] for p in near]), place == count - 1
    filled = [(_others(each, place), each[place]) for each in columns if np.isfinite(each[place])]
    if not is_last and not (mark is _Mark.UNLIKE and kind_of(rows[place][0]) in _WORDS):
        # Any row could be tried in this way, so more is asked of the numbers.
        is_near_end = place == 0 or count - 4 < place > 2
        are_sums = [_is_sum(*each, _Mark.NONE) for each in filled]
        return bool(mark and is_near_end and are_sums) and all(are_sums)
    sums = sum(_is_sum(*each, mark) for each in filled)
    if mark is _Mark.UNLIKE:
        return sums > 0 or (place >= count - 2 and any(_is_mean(*each) for each in filled))
    if mark:
        if any(len(others) > 4 and _is_sum(others, value, _Mark.NONE) for others, value in filled):
            return True
        # A total has a mean for such columns as prices.
        agreeing = sums + sum(_is_near(np.mean, *each) for each in filled)
        is_counted = any(_counts_on(*each) for each in filled)
        return sums > 0 and 2 * agreeing >= len(filled) and not is_counted
    # Without a name it is a total only if nothing in it is like data, such as a date or an index.
    is_bare = all(kind_of(cell) in (Kind.NUMBER, Kind.MISSING) for cell in rows[place])
    return is_bare and place > 2 and sums == len(filled) > 0


def _counts_on(others: Array, value: float) -> bool:
    """Whether a value continues an index, as that of a row of data does."""
    return len(others) > 2 and bool(np.all(np.diff([*others, value]) == 1))


def _is_mean(others: Array, value: float) -> bool:
    if not (_is_near(np.mean, others, value) and np.ptp(others) > 0):
        return False
    return bool(abs(others.mean() - value) <= _step(np.array([value])) / 2 < np.ptp(others) / 10)


def _subtotals(values: Array) -> list[int]:
    """Return the rows that part the whole column into groups, each closed by its sum."""
    places, start, total = list[int](), 0, 0.0
    for place, value in enumerate(np.nan_to_num(values).tolist()):
        if place > start + 1 and value and abs(value - total) <= 1e-9 * abs(value):
            places.append(place)
            start, total = place + 1, 0.0
        else:
            total += value
    if len(places) < 2 or np.abs(values[places]).max() < _LARGE * _step(values[places]):
        return []
    if start == len(values) - 1 and np.isclose(values[-1], values[places].sum(), 1e-9, 0):
        return [*places, start]
    return places if start == len(values) else []
