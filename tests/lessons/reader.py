"""Runs a lesson as the window does, and keeps track of the figures that its notes quote."""

import re
from decimal import Decimal
from functools import cache

from mcdesk.course.judge import expected
from mcdesk.course.questions import read_question
from mcdesk.data.columns import from_folder
from mcdesk.gui.labs.chains.settings import CHAINS
from mcdesk.gui.labs.filter.settings import FILTER
from mcdesk.gui.labs.task_types import DIMENSIONS, GENERATORS, SAMPLERS
from mcdesk.gui.notes.markup import page_of
from mcdesk.gui.notes.try_blocks import apply_try_block
from mcdesk.gui.state.draft import Draft
from mcdesk.gui.threads import task_types
from mcdesk.gui.threads.task_types import SWEEP, for_sweep
from mcdesk.paths import bundled
from mcdesk.problem.files import parse_toml, read_text
from mcdesk.results.warnings import remedy_label

FILES = sorted((bundled("resources") / "lessons").glob("*/*.toml"))
KINDS = {
    **{"estimate": task_types.ESTIMATE, "compare": task_types.COMPARE, "repeat": task_types.REPEAT},
    **{"samplers": SAMPLERS, "generators": GENERATORS, "dimensions": DIMENSIONS, "chains": CHAINS},
    "filter": FILTER,
}
_NUMBER = r"(?<![\w.,])\d+(?:,\d{3})*(?:\.\d+)?(?:e-?\d+)?%?"


@cache
def draft_of(file):
    return Draft.of(from_folder(parse_toml(read_text(file)), file.parent))


def questions_of(file):
    blocks = re.findall(r"^```question\n(.*?)^```", draft_of(file).notes, flags=re.S | re.M)
    return [read_question(parse_toml(block)) for block in blocks]


def finished(kind, draft):
    work = kind.start(draft)
    while not work.stopped:
        work.advance(None)
    return work.snapshot()


@cache
def outcome(file, changes):
    """The last frame of the lesson's tab, with these changes as in a block to try."""
    draft, view = apply_try_block(draft_of(file), changes)
    return finished(KINDS[view], draft)


def bar(snapshot):
    return snapshot.estimate.half_width


def relative_bar(snapshot):
    return bar(snapshot) / snapshot.record.estimate


def drawn(snapshot, name):
    """The latest values of "f", "term" or a coordinate such as "0", as the plots get them."""
    return snapshot.plot_data.latest[name]


def ratios(standings):
    """The variance ratios in Compare, after that of plain sampling."""
    return [each.variance_ratio for each in standings.entrants[1:]]


def coverage(replications):
    return replications.covered.mean()


class Lesson:
    """Leaving it fails if a block to try has not been run, or a figure has not been checked.

    Only figures with a decimal point, an exponent or a % sign are looked for.
    """

    def __init__(self, name):
        (self.file,) = (file for file in FILES if file.stem.partition("-")[2] == name)
        self.draft = draft_of(self.file)
        prose = re.sub(r"```(try|question).*?```", "", self.draft.notes, flags=re.S)
        self._figures, self._checked = set(re.findall(_NUMBER, prose)), {"95%"}
        self._trials = page_of(self.draft.notes).try_blocks
        self._untried = set(self._trials)
        self._questions = dict(enumerate(questions_of(self.file), start=1))
        self._unanswered = {n for n, each in self._questions.items() if each.kind == "number"}

    def run(self, changes=""):
        self._untried.discard(changes)
        return outcome(self.file, changes)

    def trial(self, number, more=""):
        """Counted from 1. `more` holds further changes."""
        return self.run(self._trials[number - 1] + (more and f"\n{more}"))

    def sweep(self, name, trial=None):
        """Of the slider with this name, in the lesson or after one of its blocks to try."""
        draft, _ = apply_try_block(self.draft, self._trials[trial - 1] if trial else "")
        return finished(SWEEP, for_sweep(draft, name))

    def remedied(self, label, trial=None):
        """After a click on the button in a warning whose label starts like this."""
        changes = self._trials[trial - 1] if trial else ""
        offered = (
            each for diagnosis in self.run(changes).record.diagnoses for each in diagnosis.remedies
        )
        (remedy,) = (each for each in offered if remedy_label(each).startswith(label))
        return finished(
            task_types.ESTIMATE, apply_try_block(self.draft, changes)[0].with_remedy(remedy)
        )

    def quotes(self, figure, value, rel=0.0):
        """The notes give this value to the digits shown, or to within `rel`. Signs are left out."""
        assert figure in self._figures
        quoted = Decimal(figure.replace(",", "").removesuffix("%"))
        quoted = quoted.scaleb(-2 * figure.endswith("%"))
        last_digit = 10.0 ** quoted.as_tuple().exponent
        assert abs(float(quoted) - value) <= max(0.5001 * last_digit, rel * abs(value)), value
        self._checked.add(figure)

    def measures(self, figure, truth, measured, rel):
        """The notes give the theory's value, and the run comes within `rel` of it."""
        self.quotes(figure, truth)
        assert abs(measured - truth) <= rel * abs(truth), (measured, truth)

    def answers(self, number, value):
        """The question with this number, from 1, has this answer, to a half of its tolerance."""
        right = expected(self._questions[number], self.draft.to_keys())
        assert right._replace(tolerance=right.tolerance / 2).accepts(value), (right, value)
        self._unanswered.discard(number)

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
            assert not self._untried, self._untried
            assert not self._unanswered, self._unanswered
