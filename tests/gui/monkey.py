"""Does whatever the window offers, at random. It finds the widgets, so new ones get their turn."""

import random
import re

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QAbstractButton,
    QApplication,
    QComboBox,
    QDialog,
    QFileDialog,
    QLineEdit,
    QListWidget,
    QMessageBox,
    QToolButton,
)

from mcdesk.gui.state.data_import import ImportedTable
from mcdesk.gui.state.presets import presets
from mcdesk.problem.schema import VIEWS
from tests.gui.user import Button, file_name

NUMBERS = ["1", "2", "3", "0.5", "0.9", "37", "1000", "5000", "2e4", "1%", "0", "-1", "2, 50"]
FORMULAS = [
    *("x", "x^2", "sin(x)", "exp(-x^2)", "x > 0.5", "x > 99", "1/x", "log(x - 1)", "x + y"),
    *("0", "2", "1e200x", "1e-170x", "1e9 + x", "-1e6x^2", "sum(x)", "x * mean(y)", "abs(x)"),
]
DISTRIBUTIONS = [
    "pert(1, 2, 5)",
    "normal(x, 1)",
    "lognormal(p10=1, p90=3)",
    "interval(0, 2)",
    "N(0, 4)",
]
PERCENTILES = ["50, 80", "P2.5", "99%"]
ROWS = [
    "Item\tLow\tLikely\tHigh\nSteel frame\t4\t5\t9\nx\t1\t2\t3\ny\t1\t1\t2\nFee\t2\t2\t2\n",
    "x\t1,200\t1,500\nb\t2\t3\n",
    "x\tlognormal\t2\t1\nk\tpoisson\t3\n",
]
# What is usually typed in a field, by its accessible name.
TEXTS = {
    "^target formula": ["-x^2 - y^2", "abs(x) + abs(y) < 1", "-abs(x y) - 1e9(x^2 + y^2)", "x + y"],
    "integrand|weight|formula": FORMULAS,
    "^observation": ["mu", "sigma", "a + b*x", "exp(mu)", "u[ward]", "1", "0.5", "y ~ N(mu, 1)"],
    "^state and step": ["x[t]", "x[0]", "x[2]", "v[t]", "x[t][2]", "x[t+1]", "x[t] = x[t-1]"],
    "of state": ["normal(x[t-1], s)", "x[t-2] + 1", "poisson(3)", "x[t+1]", "0", "y[t-1]", "t"],
    "^steps": ["1", "5", "30", "0.5"],
    "^start": ["0", "x = 1", "mu = 2, sigma = 1"],
    "^distribution": DISTRIBUTIONS,
    "^percentiles": PERCENTILES,
    "(variable|output) name": ["x", "y", "cost", "a ~ N(0, 1)"],
    "": NUMBERS,
}
ODDITIES = ["", " ", "x", "y", "z[3]", "(1 +", "inf", "1e999", "1e12", "nan", "π²", "<b>&", '"\\']
TABLE = "x,ward,n,y\n" + "".join(
    f"{row * 0.7 % 3:.1f},{'abc'[row % 3]},{row * 7 % 5 if row else 'NA'},{row * row % 7 > 1}\n"
    for row in range(24)
)
COMMANDS = ["run"] * 8 + ["pause", "pause", "step", "step", "stop", "stop", "more"]


class Monkey:
    def __init__(self, window, files, folder, seed):
        self.window, self._files, self._folder = window, files, folder
        self.random = random.Random(seed)
        self._acting, self.plots = False, set()
        QApplication.clipboard().setText("y\tcount\n0.5\t3\n1.5\t6\n2.5\t2\n")
        self._weights = {
            **{self.type: 16, self.pick: 10, self.click: 12, self.tick: 1, self.undo: 4},
            **{self.command: 20, self.change_tab: 6, self.open: 4, self.save: 1, self.use_menu: 1},
            **{self.paste_rows: 2, self.change_plot: 6, self.use_runs: 2},
            **{self.regress: 2, self.observe: 1, self.add_states: 1},
        }

    def act(self):
        """One thing that can be done just now. Returns what it was."""
        task, draft = self.window.run_controls.task, self.window.document.draft
        weights = dict(self._weights)
        # Left to chance, the form would nearly always be wrong, and few results current.
        if QApplication.activeModalWidget():
            weights = {self.type: 1, self.pick: 1, self.click: 6}
        elif task.error_in(draft):
            weights |= {self.undo: 150, self.open: 40}
        elif task.draft is None or task.is_stale(draft):
            weights[self.command] = 70
        while True:
            (deed,) = self.random.choices(list(weights), list(weights.values()))
            self._acting = True
            what = deed()
            self._acting = False
            if what:
                return f"{deed.__name__} {what}"

    def _any(self, kind):
        top = QApplication.activeModalWidget() or self.window.centralWidget()
        usable = [each for each in top.findChildren(kind) if each.isVisible() and each.isEnabled()]
        return self.random.choice(usable) if usable else None

    def type(self):
        if field := self._any(QLineEdit):
            usual = next(
                TEXTS[key] for key in TEXTS if re.search(key, field.accessibleName(), re.I)
            )
            text = self.random.choice(usual if self.random.random() < 0.85 else ODDITIES)
            field.setFocus()
            field.selectAll()
            field.insert(text)
            if self.random.random() < 0.3:
                self.window.form.finish_typing()
            return f"{text!r} in {field.accessibleName()}"
        return None

    def paste_rows(self):
        return self.window.form.target.takes_rows(rows := self.random.choice(ROWS)) and repr(rows)

    def regress(self):
        """Open the dialog, which gets the next deeds."""
        (file := self._folder / "table.csv").write_text(TABLE)
        self.window.files.new_regression(ImportedTable.of_file(file))
        return file.name

    def observe(self):
        self.window.form.observations.start()
        return "a column"

    def add_states(self):
        form = self.window.form
        form.states.choose(title := self.random.choice([*presets()]))
        if self.window.document.draft.observations and self.random.random() < 0.8:
            form.observations.simulate.click()
        self.window.document.set_setting("samples", "5000")
        return title

    def change_plot(self):
        """Each of the large plots that are offered, in a random order."""
        bar = self.window.tabs.estimate.large.bar
        if bar.isHidden():
            return None
        self.window.tabs.show_view("estimate")
        for index in self.random.sample(range(bar.count()), bar.count()):
            bar.setCurrentIndex(index)
            self.window.tabs.estimate.draw()
            self.plots.add(self.window.tabs.estimate.large.key)
        return bar.tabText(bar.currentIndex())

    def pick(self):
        picker = (
            self.window.run_controls.pace if self.random.random() < 0.1 else self._any(QComboBox)
        )
        if picker and picker.count():
            index = self.random.randrange(picker.count())
            if picker.model().flags(picker.model().index(index, 0)) & Qt.ItemFlag.ItemIsEnabled:
                picker.setCurrentIndex(index)
                what = f"{picker.currentText()} in {picker.accessibleName()}"
                picker.activated.emit(index)
                return what
        return None

    def click(self):
        if not (button := self._any(QAbstractButton)):
            return None
        if isinstance(button, QToolButton) and button.menu():
            return self._choose(button.menu())
        name = button.accessibleName() or button.text() or "a button"
        button.click()
        if popup := QApplication.activePopupWidget():
            self._choose(popup)
            popup.close()
        return name

    def _choose(self, menu):
        menu.aboutToShow.emit()
        actions = [each for each in menu.actions() if each.isEnabled() and each.text()]
        if not actions or (action := self.random.choice(actions)).objectName() == "quit":
            return None
        if action.menu():
            return self._choose(action.menu())
        text = action.text()
        action.trigger()
        return text

    def use_menu(self):
        return self._choose(self.random.choice(self.window.menuBar().actions()).menu())

    def tick(self):
        if (runs := self._any(QListWidget)) and runs.count():
            runs.setCurrentRow(self.random.randrange(runs.count()))
            runs.currentItem().setCheckState(Qt.CheckState.Checked)
            return runs.accessibleName()
        return None

    def _trigger(self, names):
        action = self.window.commands[self.random.choice(names)]
        if not action.isEnabled():
            return None
        action.trigger()
        return action.objectName()

    def undo(self):
        return self._trigger(["undo", "undo", "undo", "redo"])

    def command(self):
        return self._trigger(COMMANDS)

    def change_tab(self):
        return self._trigger([f"{name}_tab" for name in VIEWS])

    def use_runs(self):
        return self._trigger(["keep", "saved_runs"])

    def save(self):
        return self._trigger(["save"])

    def open(self):
        self.window.files.load(file := self.random.choice(self._files))
        return file.name

    def answer(self):
        """Deal with a dialog, if there is one. It never names a file outside its own folder."""
        dialog = QApplication.activeModalWidget()
        if isinstance(dialog, QMessageBox):
            is_hasty = dialog.button(Button.Discard) and self.random.random() < 0.8
            hasty = [dialog.button(Button.Discard)]
            self.random.choice(hasty if is_hasty else dialog.buttons()).click()
        elif isinstance(dialog, QFileDialog):
            if dialog.acceptMode() == QFileDialog.AcceptMode.AcceptSave:
                file_name(self._folder / f"{self.random.getrandbits(64)}.toml")(dialog)
            else:
                dialog.reject()
        elif isinstance(dialog, QDialog) and self._acting:  # any other gets the next deeds
            dialog.reject()
