"""Each kind of export, chosen in the menu, written to a file, and read back."""

import csv
import io
import json
import re
import runpy
from collections.abc import Callable, Iterator, Sequence
from contextlib import redirect_stdout
from functools import partial
from pathlib import Path
from statistics import fmean

from PySide6.QtGui import QAction, QImage
from PySide6.QtWidgets import QMenu, QWidget

from mcdesk.engine.result import Result
from mcdesk.gui.selftest.judging import agreement
from mcdesk.gui.selftest.problems import problem
from mcdesk.gui.selftest.tester import Check, Failure, Tester, coloured, expect

_Reader = Callable[[Path, Result], str]


def checks() -> Iterator[Check]:
    readers: dict[str, tuple[str, _Reader]] = {
        "PNG": ("as &PNG", _picture),
        "SVG": ("as &SVG", _picture),
        "trace": ("Trace", _trace),
        "samples": ("Samples", _samples),
        "JSON": ("&JSON", _json),
        "script": ("&Script", _script),
    }
    for name, (words, read) in readers.items():
        yield Check(f"export {name}", partial(_from_menu, words, read))
    yield Check("export table", _table)
    yield Check("export report", _report)


def _from_menu(words: str, read: _Reader, tester: Tester) -> str:
    tester.open(tester.write(problem()))
    result = tester.run().result
    return read(_exported(tester, _entry(tester, words).trigger), result)


def _entry(tester: Tester, words: str) -> QAction:
    top = tester.window.exports.menu
    top.aboutToShow.emit()
    submenus = (each for each in top.findChildren(QMenu) if each.menuAction() in top.actions())
    for menu in (top, *submenus):
        for action in menu.actions():
            if words in action.text() and action.isEnabled():
                return action
    raise Failure(f"the menu offers no {words.replace('&', '')}")


def _exported(tester: Tester, begin: Callable[[], object]) -> Path:
    saver, files = tester.window.exports.saver, []

    def answer(
        parent: QWidget, title: str, suggestion: Path, kinds: Sequence[str], suffix: str
    ) -> tuple[Path, str]:
        files.append(file := tester.folder / suggestion.name)
        file.unlink(missing_ok=True)
        return file, min(kinds)  # commas, in any country

    saver.ask = answer
    begin()
    tester.wait(lambda: not saver.writer.waiting, "the file")
    expect(files and files[0].exists(), tester.window.tabs.notice.text() or "nothing was saved")
    return files[0]


def _picture(file: Path, _result: Result) -> str:
    image = QImage(str(file))
    expect(coloured(image), "it shows no curve")
    return f"{image.width()} x {image.height()}, with a curve"


def _rows(file: Path) -> list[dict[str, str]]:
    with file.open(encoding="utf-8-sig", newline="") as lines:
        return list(csv.DictReader(lines))


def _same(estimate: float, result: Result, subject: str) -> str:
    agreement(result.estimate, 0, estimate)
    return f"{subject} is the window's estimate"


def _trace(file: Path, result: Result) -> str:
    return _same(float(_rows(file)[-1]["estimate"]), result, "its last row")


def _samples(file: Path, result: Result) -> str:
    terms = [float(row["term"]) for row in _rows(file)]
    return _same(fmean(terms), result, f"the mean of its {len(terms):,} terms")


def _json(file: Path, result: Result) -> str:
    return _same(json.loads(file.read_bytes())["estimate"], result, "its estimate")


def _script(file: Path, result: Result) -> str:
    with redirect_stdout(io.StringIO()):
        names = runpy.run_path(str(file))
    return _same(names["result"].estimate, result, "what it computes")


def _table(tester: Tester) -> str:
    tester.open(tester.write(problem("importance")))
    entrants = tester.run("compare").entrants
    rows = _rows(_exported(tester, _entry(tester, "as CSV").trigger))
    expect(len(rows) == len(entrants), f"{len(rows)} rows for {len(entrants)} methods")
    for row, entrant in zip(rows, entrants, strict=True):
        agreement(float(row["estimate"]), 0, entrant.snapshot.result.estimate)
    return f"its {len(rows)} rows are those of Compare"


def _report(tester: Tester) -> str:
    tester.open(tester.write(problem("importance")))
    tester.run("estimate")
    tester.run("compare")
    dialog = tester.window.exports.dialog
    dialog.offer()
    try:
        pdf = _exported(tester, dialog.save.click).read_bytes()
    finally:
        dialog.close()
    pages = len(re.findall(rb"/Type\s*/Page\b", pdf))
    expect(pdf.startswith(b"%PDF") and b"%%EOF" in pdf[-20:] and pages, "it is no whole PDF")
    expect(b"/FontFile" in pdf, "it has no text")
    return f"a PDF of {pages} pages, with its fonts"
