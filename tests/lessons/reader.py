"""Runs a lesson as the window does, and keeps track of the figures that its notes quote."""

import re
from decimal import Decimal
from functools import cache

from mcdesk.gui import works
from mcdesk.gui.draft import Draft
from mcdesk.gui.labs.dimensions.work import DIMENSIONS
from mcdesk.gui.labs.generators.work import GENERATORS
from mcdesk.gui.labs.samplers.work import SAMPLERS
from mcdesk.gui.notes.markup import trials_in
from mcdesk.gui.notes.trial import set_up
from mcdesk.paths import bundled
from mcdesk.problem.data import from_folder
from mcdesk.problem.files import parse_toml, read_text

FILES = sorted((bundled("resources") / "lessons").glob("*/*.toml"))
KINDS = {
    **{"estimate": works.ESTIMATE, "compare": works.COMPARE, "repeat": works.REPEAT},
    **{"samplers": SAMPLERS, "generators": GENERATORS, "dimensions": DIMENSIONS},
}
_NUMBER = r"(?<![\w.,])\d+(?:,\d{3})*(?:\.\d+)?(?:e-?\d+)?%?"


@cache
def draft_of(file):
    return Draft.of(from_folder(parse_toml(read_text(file)), file.parent))


@cache
def outcome(file, changes):
    """The last frame of the lesson's tab, with these changes as in a block to try."""
    draft, view = set_up(draft_of(file), changes)
    work = KINDS[view].start(draft)
    while not work.stopped:
        work.advance(None)
    return work.snapshot()


class Lesson:
    """Leaving it fails if a figure with a decimal point or a % sign has not been checked."""

    def __init__(self, name):
        (self.file,) = (file for file in FILES if file.stem.partition("-")[2] == name)
        self.draft = draft_of(self.file)
        prose = re.sub(r"```try.*?```", "", self.draft.notes, flags=re.S)
        self._figures, self._checked = set(re.findall(_NUMBER, prose)), {"95%"}

    def run(self, changes=""):
        return outcome(self.file, changes)

    def trial(self, number):
        """Counted from 1."""
        return self.run(trials_in(self.draft.notes)[number - 1])

    def quotes(self, figure, value, rel=0.0):
        """The notes give this value to the digits shown, or to within `rel`. Signs are left out."""
        assert figure in self._figures
        quoted = Decimal(figure.replace(",", "").removesuffix("%"))
        quoted = quoted.scaleb(-2 * figure.endswith("%"))
        last_digit = 10.0 ** quoted.as_tuple().exponent
        assert abs(float(quoted) - value) <= max(0.5001 * last_digit, rel * abs(value)), value
        self._checked.add(figure)

    def gives(self, *figures):
        """These are inputs, such as a parameter to type, and no results."""
        assert set(figures) <= self._figures
        self._checked.update(figures)

    def __enter__(self):
        return self

    def __exit__(self, failure, *_):
        if not failure:
            unchecked = {each for each in self._figures - self._checked if re.search("[.%e]", each)}
            assert not unchecked, unchecked
