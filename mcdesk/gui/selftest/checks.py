"""The checks of the self-test: the window's parts, problems with known answers, and exports.

Each check takes a Harness, and either returns a description of what it saw or raises.
"""

import csv
import io
import json
import math
import re
import runpy
import sys
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import redirect_stdout
from functools import partial
from pathlib import Path
from statistics import fmean

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QBuffer, QObject, QPluginLoader
from PySide6.QtGui import QAction, QFontMetrics, QIcon, QImage, QImageWriter
from PySide6.QtWidgets import QAbstractButton, QApplication, QLabel, QMenu, QWidget

from mcdesk.algorithms.registry import FOR_POSTERIORS, MENU
from mcdesk.algorithms.seeds import GENERATORS
from mcdesk.api import run
from mcdesk.course.handin import Answer, HandIn, write_hand_in
from mcdesk.course.homework import Homework, for_student, hand_out
from mcdesk.course.marking import mark_folder
from mcdesk.course.questions import Question
from mcdesk.engine.processes import Processes
from mcdesk.gui.autosave import autosave_files
from mcdesk.gui.kit import theme
from mcdesk.gui.notes.catalogue import groups_in, lesson_groups
from mcdesk.gui.notes.images import ImageMaker
from mcdesk.gui.notes.markup import LONGEST, Formula, page_of
from mcdesk.gui.plots.panel import PlotPanel
from mcdesk.gui.plots.posterior.base import ComputedPlot
from mcdesk.gui.selftest.harness import Check, CheckFailed, Harness, expect, verify, verify_value
from mcdesk.gui.threads import typesetter
from mcdesk.gui.views.manual import PAGES
from mcdesk.paths import bundled
from mcdesk.problem.problem import load
from mcdesk.results.result import Result
from mcdesk.system_settings import usual_file
from mcdesk.terminal import run_files

_HAS_ICON = QAction, QAbstractButton
_LINUX_PLUGINS = {  # which no other check needs, off screen or on an English keyboard
    "X11": "platforms/libqxcb.so",
    "dead keys": "platforminputcontexts/libcomposeplatforminputcontextplugin.so",
}
LESSONS, EXAMPLES, HOMEWORK = 76, 9, 9  # at least; so that one that is missing is noticed
# These lessons are meant to go wrong, and to be warned of it.
_WARNINGS = {
    "rare-event": "no-hits",
    "no-hits": "no-hits",
    "infinite-variance": "heavy-tail",
    "proposal-gap": "support",
    "wrong-control": "control-mean",
    "warm-up": "r-hat",
    "missed-mode": "r-hat",
    "funnel": "divergences",
    "outlier": "degeneracy",
    "ensemble-kalman": "approximation",
}
# The answers of lessons that state no exact value, or are meant to miss it.
_ANSWERS = {
    "given-samples": 6.02075,  # the mean of its rows
    "half-life": 4.545742,  # by a sum over a grid
    "unseen-spike": 0.5,  # all but the spike
    "cost-estimate": 506.36015,  # the sum of the items' means
    "measurement-uncertainty": 9.8103941,  # 0.994 π² (1 + 3/2000²)
    "beam": 5.161803e-5,  # from the normal distribution of log(R / stress)
    "sensitivity": 0.0,
    "change-point": 19.079793,  # by a sum over the years
    "eight-schools": 4.396821,  # mu, by quadrature over tau
    "tempering": 1.660949,  # by quadrature
    "regression": 1.008480,  # b, by quadrature over sigma
}
TRUTH = math.e - 1
_PROBLEM = """
title = "Self-test"
integrand = "exp(x)"
exact = "e - 1"
define = {{ slope = {{ value = 1.0, min = 0.1, max = 3.0 }} }}
target = {{ x = "interval(0, 1)" }}
proposal = {{ x = "density(1 + slope * x, 0, 1)" }}
control = [{{ formula = "x", mean = 0.5 }}]
run = {{ method = "{method}", generator = "{generator}", samples = 16384, seed = 1 }}
"""
_DENSITY = """
integrand = "x^2"
target = { x = "density(x^2 exp(-x), 0, inf)" }
run = { samples = 1e5, seed = 1 }
"""
_OUTPUTS = """
output.life = { formula = "x", unit = "years" }
target.x = "exponential(1)"
proposal.x = "exponential(0.5)"
run = { method = "importance", samples = 20000, seed = 1, quantiles = [0.8] }
"""
_POSTERIOR = """
data = { x = [-2, -1, 0, 1, 2, 3], y = [-4.2, -1.5, 0.3, 2.4, 3.6, 6.1] }
target = { a = "interval(-inf, inf)", b = "normal(0, 10)" }
observe = { y = "normal(a + b*(x - mean(x)), 1)" }
run = { method = "hmc", samples = 50000, seed = 1 }
"""
# So many groups make a sparse matrix, which needs a part of SciPy that nothing else loads.
_GROUPS = f"""
data = {{ group = {[*range(1, 101)] * 2}, y = {[3] * 200} }}
target = {{ "a[100]" = "normal(0, 1)" }}
observe = {{ y = "normal(a[group], 1)" }}
run = {{ method = "laplace", samples = 2000, seed = 1 }}
"""
# The prior and the noise have equal variances, so the state's mean is half of the datum.
_STATES = """
data = {{ y = [2, nan] }}
state = {{ "x[1]" = "normal(0, 1)", "x[t]" = "normal(x[t-1], 1)" }}
observe = {{ "y[t]" = "normal(x[t], 1)" }}
run = {{ method = "{method}", samples = 100000, seed = 1 }}
"""
_DATA = """
integrand = "x"
data = { d = { file = "größen.csv", column = "Größe" } }
target = { x = "samples(d)" }
"""
_SHEET = """<document xmlns:table="t" xmlns:office="o"><table:table table:name="A"><table:table-row>
<table:table-cell office:value-type="string" office:string-value="Größe"/></table:table-row>
<table:table-row table:number-rows-repeated="3">
<table:table-cell office:value-type="float" office:value="2.5"/></table:table-row></table:table>
</document>""".replace("\n", "")
_Reader = Callable[[Path, Result], str]


def all_checks() -> list[Check]:
    return [*_window_checks(), *_problem_checks(), *_export_checks()]


def _window_checks() -> Iterator[Check]:
    yield Check("window", _window)
    if sys.platform == "linux":
        yield Check("plug-ins", _plugins)
    yield Check("first run", _first_run)
    yield Check("icons", _icons)
    yield Check("pictures", _pictures)
    yield Check("typesetting", _typesetting)
    yield Check("themes", _themes)
    yield Check("help", _help)
    yield Check("saving", _saving)
    yield Check("worker processes", _workers)
    yield Check("command line", _command_line)
    yield Check("marking", _marking)
    yield Check("system-wide settings", _system_settings)


def _pixels(image: QImage) -> NDArray[np.int64]:
    """Return the image as an array with one row of red, green, blue and alpha for each pixel."""
    plain = image.convertToFormat(QImage.Format.Format_RGBA8888)
    raw = b"" if plain.isNull() else plain.constBits()
    return np.frombuffer(raw, np.uint8).reshape(-1, 4).astype(np.int64)


def _coloured(image: QImage) -> int:
    """Return the number of pixels that are not grey. Only the data in a plot have colour."""
    return int(np.count_nonzero(np.ptp(_pixels(image)[:, :3], axis=1) > 80))


def _window(harness: Harness) -> str:
    window, platform = harness.window, QApplication.platformName()
    harness.wait(window.windowHandle().isExposed, "the window to appear")
    expect(QFontMetrics(window.font()).inFontUcs4(ord("a")), "this machine has no font")
    size = f"{window.width()} x {window.height()}"
    return f"{size}, drawn off screen" if platform == "offscreen" else f"{size} on {platform}"


def _plugins(_harness: Harness) -> str:
    for name, file in _LINUX_PLUGINS.items():
        loader = QPluginLoader(file)
        expect(loader.load(), f"the one for {name} does not load: {loader.errorString()}")
    return f"those for {' and '.join(_LINUX_PLUGINS)} load"


def _first_run(harness: Harness) -> str:
    for name in ("new.toml", "start.toml"):
        harness.open(bundled("resources") / name)
    seen, window = verify(harness.run()), harness.window
    label = window.findChild(QLabel, "estimate")
    expect(label and label.text().startswith("5.4"), "the estimate is not shown")
    for panel in (window.tabs.estimate.convergence, window.tabs.estimate.histogram):
        expect(_coloured(panel.plot.grab().toImage()), f"{panel.plot.accessibleName()} is empty")
    return seen


def _has_shape(image: QImage) -> bool:
    """Whether the image is neither wholly transparent nor wholly opaque."""
    opaque = _pixels(image)[:, 3] > 128
    return bool(opaque.any() and not opaque.all())


def _icons(harness: Harness) -> str:
    window = harness.window
    owners = (each for each in window.findChildren(QObject) if isinstance(each, _HAS_ICON))
    icons = {each.property(theme.ICON): each.icon() for each in owners if each.property(theme.ICON)}
    for name in ("mcdesk", "chevron", "tick"):
        icons[name] = QIcon(str(bundled("resources") / "icons" / f"{name}.svg"))
    images = {name: icon.pixmap(32, 32).toImage() for name, icon in icons.items()}
    for name, image in images.items():
        expect(_has_shape(image), f"{name} is blank")
    shapes = {_pixels(image)[:, 3].tobytes() for image in images.values()}
    expect(len(shapes) > len(images) / 2, "they are all the same box")
    return f"{len(images)} are drawn"


def _pictures(harness: Harness) -> str:
    """Check that PNG and JPEG can be read, as a lecturer's notes may have either."""
    drawn = harness.window.windowIcon().pixmap(64, 64).toImage()
    for kind in ("png", "jpeg"):
        buffer = QBuffer()
        QImageWriter(buffer, kind.encode()).write(drawn)
        expect(_coloured(QImage.fromData(buffer.data())), f"{kind.upper()} cannot be read")
    return "PNG and JPEG are read"


def _typesetting(harness: Harness) -> str:
    lines = harness.open(harness.write(problem("importance"))).typeset or ()
    expect(lines, "the problem was not typeset")
    for line in lines:
        image = ImageMaker(harness.window.font(), 600, 1).formula(line, False)
        expect(_has_shape(image), "it is blank")
    return f"{len(lines)} lines are drawn"


def _themes(harness: Harness) -> str:
    window, brightness = harness.window, {}
    for name in ("dark", "light"):
        window.preferences.choose("theme", name)
        brightness[name] = np.median(_pixels(window.grab().toImage())[:, :3])
    expect(brightness["dark"] < 128 < brightness["light"], "the colours do not change")
    return "dark and light"


def _help(harness: Harness) -> str:
    manual = harness.window.manual
    try:
        for index, page in enumerate(PAGES):
            manual.open_page(page)
            title, text = manual.contents.item(index).text(), manual.browser.toPlainText()
            expect(title and text.startswith(title), f"{page} is empty")
    finally:
        manual.close()
    return f"{len(PAGES)} pages open"


def _saving(harness: Harness) -> str:
    document, file = harness.window.document, harness.folder / "saved π.toml"
    harness.open(harness.write(problem()))
    document.set_setting("seed", "77")
    harness.wait(autosave_files, "the autosave of unsaved work")
    document.save(file)
    harness.open(file)
    snapshot = harness.run()
    expect(snapshot.seed == 77, "the edit was lost")
    return "an edit is autosaved, and is saved and opened again"


def _workers(harness: Harness) -> str:
    """Check worker processes. They are polled afterwards, as a run survives their death."""
    stated = load(harness.write(problem("vegas+sobol")))
    with Processes(2) as pool:
        shared = run(stated, samples=2e6, executor=pool)
        harness.wait(lambda: pool.is_ready, "both to start")
    expect(shared.estimate == run(stated, samples=2e6).estimate, "they change the result")
    return f"2 ran, and changed no bit: {verify_value(shared.estimate, shared.std_error, TRUTH)}"


def _command_line(harness: Harness) -> str:
    # Rich loads its table of wide letters by a name that it works out, which freezing can miss.
    file = str(harness.write(problem().replace("Self-test", "積分")))
    printed = {}
    for as_json in (False, True):
        with redirect_stdout(io.StringIO()) as stream:
            expect(run_files([file], as_json, 1, {}) == 0, "it refused a problem")
        printed[as_json] = stream.getvalue()
    expect("1.7" in printed[False], "it printed no estimate")
    result = json.loads(printed[True])
    return verify_value(result["estimate"], result["std_error"], TRUTH)


def _marking(harness: Harness) -> str:
    """Mark a right and a wrong hand-in. A frozen copy must be able to watch a second process."""
    files = list((bundled("resources") / "homework").glob("*.homework"))
    expect(
        len(files) >= HOMEWORK, f"only {len(files)} of {HOMEWORK} examples of homework are there"
    )
    question = Question("1", "number", "Twice @b?", answer="2b", tolerance="0")
    homework = Homework(vary={"b": "1 to 9"}, questions=(question,))
    (folder := harness.folder / "hand-ins").mkdir()
    for factor in (2, 3):
        number = for_student(homework, student := str(factor)).questions[0].numbers["b"]
        hand_in = HandIn(hand_out(homework), student, answers={"1": Answer(str(factor * number))})
        write_hand_in(folder / f"{student}.handin", hand_in)
    *_, marking = mark_folder(homework, folder)
    expect([row.total for row in marking.marked] == [1, 0], f"the marks are wrong: {marking}")
    return "a right and a wrong hand-in get their marks"


def _system_settings(harness: Harness) -> str:
    settings = harness.window.preferences.system
    expect(not settings.mistakes, f"{settings.file}: {' / '.join(settings.mistakes)}")
    for group in (each for folder in settings.lesson_folders for each in groups_in(folder)):
        expect(group.lessons, f"{settings.file}: {group.remark}")
        for lesson in group.lessons:
            expect(lesson.is_readable, f"{lesson.path}: {lesson.summary}")
    if not settings.file:
        return f"there is no {usual_file()}"
    folders = ", ".join(map(str, settings.lesson_folders)) or "none"
    cap = settings.max_workers or "none"
    return f"{settings.file}: theme {settings.theme}, cap on workers {cap}, lessons {folders}"


def problem(method: str = "plain", generator: str = "pcg64") -> str:
    return _PROBLEM.format(method=method, generator=generator)


def _problem_checks() -> Iterator[Check]:
    for heading, methods in MENU.items():
        # With the weight x, the mean is ∫x·eˣ / ∫x = 2.
        weight, truth = ('weight = "x"', 2) if heading == FOR_POSTERIORS else ("", TRUTH)
        for name, needs_states in ((each.name, each.needs_states) for each in methods):
            text = _STATES.format(method=name) if needs_states else problem(name) + weight
            yield Check(f"method {name}", partial(_solve, text, 1 if needs_states else truth))
    for name in GENERATORS:
        yield Check(f"generator {name}", partial(_solve, problem(generator=name), TRUTH))
    yield Check("typed density", partial(_solve, _DENSITY, 12))  # gamma(3): 3 × 4
    yield Check("CSV data", _data)
    yield Check("workbook", _workbook)
    yield Check("Compare", partial(_solve, problem("importance"), None, view="compare"))
    yield Check("Sweep", _sweep)
    yield Check("outputs", _outputs)
    yield Check("posterior", _posterior)
    yield Check("groups", partial(_solve, _GROUPS, 2))  # the mean of 3, 3 and the prior's 0
    examples = sorted((bundled("resources") / "examples").glob("*.toml"))
    yield Check("examples", partial(_examples, examples))
    lessons = [lesson.path for group in lesson_groups() for lesson in group.lessons]
    yield Check("course", partial(_course, lessons))
    for file in lessons:
        yield Check(f"lesson {_name(file)}", partial(_lesson, file))


def _name(lesson: Path) -> str:
    return lesson.stem.partition("-")[2]


def _solve(text: str, truth: float | None, harness: Harness, view: str | None = None) -> str:
    harness.open(harness.write(text))
    seen = verify(harness.run(view), truth)
    _expect_plots(harness)
    return seen


def _expect_plots(harness: Harness) -> None:
    view = harness.window.tabs.views[harness.window.document.view]
    computed = [panel for panel in view.visible_plots() if isinstance(panel, ComputedPlot)]
    if any(panel.is_computing for panel in computed):
        harness.wait(lambda: not any(panel.is_computing for panel in computed), "a plot")
    plots = [panel for panel in view.visible_plots() if not panel.is_blank]
    expect(any(_coloured(each.plot.grab().toImage()) for each in plots), "no plot shows anything")


def _outputs(harness: Harness) -> str:
    """Check a percentile under weights, and that each large plot of an output draws."""
    harness.open(harness.write(_OUTPUTS))
    (p80,) = harness.run().record.outputs["life"]["quantiles"]
    _expect_large_plots(harness)
    return verify_value(p80["estimate"], p80["std_error"], math.log(5))


def _posterior(harness: Harness) -> str:
    """Check a regression's intercept, its plots and the export of its draws."""
    harness.open(harness.write(_POSTERIOR))
    record = harness.run().record
    _expect_large_plots(harness)
    rows = _rows(_exported(harness, _entry(harness, "Draws").trigger))
    expect([*rows[0]] == ["chain", "draw", "a", "b"], f"its draws have the columns {[*rows[0]]}")
    intercept = record.outputs["a"]
    return verify_value(intercept["estimate"], intercept["std_error"], 6.7 / 6)  # the mean of y


def _expect_large_plots(harness: Harness) -> None:
    view = harness.window.tabs.estimate

    def is_drawn() -> bool:
        plot = view.large.widget(view.large.key)
        return not (isinstance(plot, PlotPanel) and plot.is_blank)

    for key in view.large.offered:
        view.show_large(key)
        harness.wait(is_drawn, f"the plot {key}")
    _expect_plots(harness)


def _data(harness: Harness) -> str:
    """Check a CSV file in the format of a German Excel."""
    rows = "".join(f"{n};{n},5\r\n" for n in range(100))
    (harness.folder / "größen.csv").write_bytes(f"Nr;Größe\r\n{rows}".encode("cp1252"))
    harness.open(harness.write(_DATA))
    return verify_value(harness.run().record.estimate, 0, 50)


def _workbook(harness: Harness) -> str:
    with zipfile.ZipFile(harness.folder / "größen.ods", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr("content.xml", _SHEET)
    harness.open(harness.write(_DATA.replace(".csv", ".ods")))
    return verify_value(harness.run().record.estimate, 0, 2.5)


def _sweep(harness: Harness) -> str:
    harness.open(harness.write(problem("importance")))
    harness.window.tabs.estimate.sweep("slope")
    profile = harness.outcome(harness.window.backend.sweep)
    for stop in profile.stops:
        verify_value(stop.estimate, stop.std_error, TRUTH)
    return f"{len(profile.stops)} proposals agree with the exact value"


def _examples(files: list[Path], harness: Harness) -> str:
    expect(len(files) >= EXAMPLES, f"only {len(files)} of {EXAMPLES} are there")
    for file in files:
        harness.open(file)
    return f"{len(files)} open"


def _course(lessons: list[Path], _harness: Harness) -> str:
    expect(len(lessons) >= LESSONS, f"only {len(lessons)} of {LESSONS} lessons are there")
    return f"{len(lessons)} lessons are listed"


def _lesson(file: Path, harness: Harness) -> str:
    notes = harness.open(file).draft.notes
    reader = harness.window.sidebar.notes.reader
    for picture in page_of(notes, unfolded=range(LONGEST)).pictures:
        if isinstance(picture, Formula):
            typesetter.begin(*picture).result()
    harness.wait(lambda: reader.is_ready, "the notes")
    expect(reader.toPlainText().strip(), "its notes are empty")
    frame = harness.run()
    _expect_plots(harness)
    if code := _WARNINGS.get(_name(file)):
        expect(code in (each.code for each in frame.record.diagnoses), f"no warning of {code}")
        return f"warns of {code}, as it should"
    return verify(frame, _ANSWERS.get(_name(file)))


def _export_checks() -> Iterator[Check]:
    readers: dict[str, tuple[str, _Reader]] = {
        "PNG": ("as &PNG", _read_picture),
        "SVG": ("as &SVG", _read_picture),
        "trace": ("Trace", _read_trace),
        "samples": ("Samples", _read_samples),
        "JSON": ("&JSON", _read_json),
        "script": ("&Script", _read_script),
    }
    for name, (words, read) in readers.items():
        yield Check(f"export {name}", partial(_from_menu, words, read))
    yield Check("export table", _table)
    yield Check("export report", _report)


def _from_menu(words: str, read: _Reader, harness: Harness) -> str:
    harness.open(harness.write(problem()))
    record = harness.run().record
    return read(_exported(harness, _entry(harness, words).trigger), record)


def _entry(harness: Harness, words: str) -> QAction:
    top = harness.window.exports.menu
    top.aboutToShow.emit()
    submenus = (each for each in top.findChildren(QMenu) if each.menuAction() in top.actions())
    for menu in (top, *submenus):
        for action in menu.actions():
            if words in action.text() and action.isEnabled():
                return action
    raise CheckFailed(f"the menu offers no {words.replace('&', '')}")


def _exported(harness: Harness, begin: Callable[[], object]) -> Path:
    saver, files = harness.window.exports.saver, []

    def answer(
        parent: QWidget, title: str, suggestion: Path, kinds: Sequence[str], suffix: str
    ) -> tuple[Path, str]:
        files.append(file := harness.folder / suggestion.name)
        file.unlink(missing_ok=True)
        return file, min(kinds)  # commas, in any country

    saver.ask = answer
    begin()
    harness.wait(lambda: not saver.writer.waiting, "the file")
    expect(files and files[0].exists(), harness.window.tabs.notice.text() or "nothing was saved")
    return files[0]


def _read_picture(file: Path, _result: Result) -> str:
    image = QImage(str(file))
    expect(_coloured(image), "it shows no curve")
    return f"{image.width()} x {image.height()}, with a curve"


def _rows(file: Path) -> list[dict[str, str]]:
    with file.open(encoding="utf-8-sig", newline="") as lines:
        return list(csv.DictReader(lines))


def _same(estimate: float, result: Result, subject: str) -> str:
    verify_value(result.estimate, 0, estimate)
    return f"{subject} is the window's estimate"


def _read_trace(file: Path, result: Result) -> str:
    return _same(float(_rows(file)[-1]["estimate"]), result, "its last row")


def _read_samples(file: Path, result: Result) -> str:
    terms = [float(row["term"]) for row in _rows(file)]
    return _same(fmean(terms), result, f"the mean of its {len(terms):,} terms")


def _read_json(file: Path, result: Result) -> str:
    return _same(json.loads(file.read_bytes())["estimate"], result, "its estimate")


def _read_script(file: Path, result: Result) -> str:
    with redirect_stdout(io.StringIO()):
        names = runpy.run_path(str(file))
    return _same(names["result"].estimate, result, "what it computes")


def _table(harness: Harness) -> str:
    harness.open(harness.write(problem("importance")))
    entrants = harness.run("compare").entrants
    rows = _rows(_exported(harness, _entry(harness, "as CSV").trigger))
    expect(len(rows) == len(entrants), f"{len(rows)} rows for {len(entrants)} methods")
    for row, entrant in zip(rows, entrants, strict=True):
        verify_value(float(row["estimate"]), 0, entrant.snapshot.record.estimate)
    return f"its {len(rows)} rows are those of Compare"


def _report(harness: Harness) -> str:
    harness.open(harness.write(problem("importance")))
    harness.run("estimate")
    harness.run("compare")
    dialog = harness.window.exports.dialog
    dialog.offer()
    try:
        pdf = _exported(harness, dialog.save.click).read_bytes()
    finally:
        dialog.close()
    pages = len(re.findall(rb"/Type\s*/Page\b", pdf))
    expect(pdf.startswith(b"%PDF") and b"%%EOF" in pdf[-20:] and pages, "it is no whole PDF")
    expect(b"/FontFile" in pdf, "it has no text")
    return f"a PDF of {pages} pages, with its fonts"
