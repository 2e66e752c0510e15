"""The five points of a lesson's calculation by hand, and the table that lists them."""

import re

from tests.lessons.reader import KINDS, apply_try_block


def five_steps(lesson, view="estimate", changes=""):
    """The frame after Step has been pressed five times. `changes` are as in a block to try."""
    work = KINDS[view].start(apply_try_block(lesson.draft, changes)[0])
    for count in range(1, 6):
        work.advance(count)
    assert work.count == 5
    return work.snapshot()


def quotes_all(lesson, figures, values):
    """The notes give these values, as the figures of a text in which spaces separate them."""
    for figure, value in zip(figures.split(), values, strict=True):
        lesson.quotes(figure, value)


def quotes_table(lesson, *columns):
    """The table under By hand has these columns, after the one that numbers its rows."""
    section = lesson.draft.notes.partition("## By hand")[2].partition("\n## ")[0]
    rows = re.findall(r"^\| \d \|(.*)\|$", section, flags=re.M)
    for row, values in zip(rows, zip(*columns, strict=True), strict=True):
        for cell, value in zip(map(str.strip, row.split("|")), values, strict=True):
            assert cell.startswith("−") == (value < 0)
            lesson.quotes(cell.removeprefix("−"), abs(value))


def quotes_tables(lesson, *tables):
    """The tables under By hand have these columns of numbers, after their first."""
    section = lesson.draft.notes.partition("## By hand")[2].partition("\n## ")[0]
    found = re.findall(r"(?:^\| \d \|.*\n)+", section, flags=re.M)
    for text, columns in zip(found, tables, strict=True):
        for row, values in zip(text.splitlines(), zip(*columns, strict=True), strict=True):
            for (sign, cell), value in zip(
                re.findall(r"(−?)([\d.]+)", row)[1:], values, strict=True
            ):
                assert bool(sign) == (value < 0)
                lesson.quotes(cell, abs(value))
