"""The list of a problem's runs, with the commands that keep, rename, restore and delete one."""

from collections.abc import Callable, Collection
from itertools import count

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtGui import QFont
from PySide6.QtWidgets import QLineEdit, QListWidget, QListWidgetItem, QMessageBox, QWidget

from mcdesk.errors import ProblemError
from mcdesk.gui.kit.dialogs import Button, Dialog
from mcdesk.gui.kit.layout import column, row
from mcdesk.gui.kit.widgets import explain, label, set_message, tool_button, tooltip
from mcdesk.gui.state.document import Document
from mcdesk.gui.state.draft import Draft
from mcdesk.gui.state.history import History, ListedRun
from mcdesk.gui.threads.inspector import Inspection
from mcdesk.results import outputs
from mcdesk.results.differences import assumptions
from mcdesk.results.saved_run import LONGEST_NAME, SavedRun, fingerprint

MOST_TICKED = 6
_KEY = Qt.ItemDataRole.UserRole
_LONGEST_TIP = 900  # characters
_Answer = QMessageBox.StandardButton


class NameDialog(Dialog):
    """A dialog that asks for a run's name. It refuses one that is taken."""

    def __init__(
        self, parent: QWidget, title: str, name: str, taken: Collection[str], note: str
    ) -> None:
        super().__init__(parent, title, 440, 190)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._taken = {each.casefold() for each in taken}
        self.field = QLineEdit(name, maxLength=LONGEST_NAME)
        explain(self.field, "Name of the run", "Such as Baseline, or Higher price.")
        self.field.selectAll()
        self.refusal, self.note = label(kind="error", wrap=True), label(note, "note", wrap=True)
        buttons = self.button_box(Button.Ok | Button.Cancel)
        self.ok = buttons.button(Button.Ok)
        self.ok.setText(title.split()[0])
        parts = label("Name", "heading"), self.field, self.refusal, self.note, None, buttons
        self.setLayout(column(*parts, spacing=7, margins=(14, 12, 14, 12)))
        self.note.setVisible(bool(note))
        buttons.accepted.connect(self.accept)
        self.field.textChanged.connect(self._check)
        self._check()

    @property
    def name(self) -> str:
        return " ".join(self.field.text().split())

    def _check(self) -> None:
        is_taken = self.name.casefold() in self._taken
        set_message(self.refusal, "Another run has this name. Choose a new one." * is_taken)
        self.ok.setEnabled(bool(self.name) and not is_taken)


class RunList(QWidget):
    """The kept runs and then the earlier ones, each with a box that lays it over the others."""

    ticked = Signal()
    kept = Signal(str)  # a sentence that says so
    reported = Signal(str)  # something that went wrong, or that the user must know

    def __init__(self, document: Document, history: History) -> None:
        super().__init__()
        self._document, self._history = document, history
        self._ticked: list[str] = []  # the keys, in the order of ticking
        self._restored: tuple[Draft, SavedRun] | None = None
        self.items = explain(QListWidget(), "Runs", "Tick the runs to show in the same plot.")
        self.items.setSpacing(2)
        self.items.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        tip = "Give the chosen run a name, and store it beside the problem file."
        self.keep = tool_button("bookmark-plus-outline", "Keep the run", tip, "Keep")
        tip = "Put the chosen run's problem, method and seed back in the form. Undo reverses it."
        self.restore = tool_button("restore", "Restore to the form", tip, "Restore")
        self.rename = tool_button("pencil-outline", "Rename the run", "Rename the chosen run.")
        self.delete = tool_button("delete-outline", "Delete the run", "Delete the chosen run.")
        self._hint = label("Runs that have ended are listed here.", "note", wrap=True)
        buttons = row(self.keep, self.restore, None, self.rename, self.delete, spacing=0)
        self.setLayout(column(self._hint, self.items, buttons, spacing=2))

        history.changed.connect(self._list)
        document.replaced.connect(self._untick)
        self.items.itemChanged.connect(self._item_changed)
        self.items.currentRowChanged.connect(self._enable)
        self.keep.clicked.connect(lambda: self._with_chosen(lambda one: self.ask_to_keep(one.run)))
        self.restore.clicked.connect(lambda: self._with_chosen(self._restore))
        self.rename.clicked.connect(lambda: self._with_chosen(self._ask_to_rename))
        self.delete.clicked.connect(lambda: self._with_chosen(self._ask_to_delete))
        self._enable()

    @property
    def overlaid(self) -> list[ListedRun]:
        """The ticked runs, in the order in which they were ticked."""
        listed = {each.key: each for each in self._history.listed} if self._ticked else {}
        return [listed[key] for key in self._ticked if key in listed]

    def tick(self, listed: ListedRun) -> None:
        self._ticked = [*(each.key for each in self.overlaid if each.key != listed.key), listed.key]
        del self._ticked[:-MOST_TICKED]
        self._show_ticks()

    def _untick(self) -> None:
        self._ticked, self._restored = [], None
        self._show_ticks()

    def _listed(self, item: QListWidgetItem | None) -> ListedRun | None:
        key = item.data(_KEY) if item else None
        return next((each for each in self._history.listed if each.key == key), None)

    def _item_changed(self, item: QListWidgetItem) -> None:
        if (listed := self._listed(item)) and item.checkState() == Qt.CheckState.Checked:
            self.tick(listed)
        else:
            self._ticked = [key for key in self._ticked if key != item.data(_KEY)]
            self._show_ticks()
        self.items.setCurrentItem(item)

    def _show_ticks(self) -> None:
        with QSignalBlocker(self.items):
            for item in map(self.items.item, range(self.items.count())):
                if key := item.data(_KEY):
                    is_ticked, states = key in self._ticked, Qt.CheckState
                    item.setCheckState(states.Checked if is_ticked else states.Unchecked)
        self.ticked.emit()

    def _list(self) -> None:
        listed, current = self._history.listed, self.items.currentItem()
        chosen = current.data(_KEY) if current else None
        with QSignalBlocker(self.items):
            self.items.clear()
            for title, is_kept in (("Kept runs", True), ("Other runs", False)):
                group = [each for each in listed if each.is_kept == is_kept]
                for item in [_heading(title), *map(_item, group)] if group else ():
                    self.items.addItem(item)
                    if chosen and item.data(_KEY) == chosen:
                        self.items.setCurrentItem(item)
        self._hint.setVisible(not listed)
        self._enable()
        self._show_ticks()

    def _enable(self) -> None:
        chosen = self._listed(self.items.currentItem())
        self.keep.setEnabled(bool(chosen and not chosen.is_kept))
        self.rename.setEnabled(bool(chosen and chosen.is_kept))
        for button in (self.restore, self.delete):
            button.setEnabled(bool(chosen))

    def _with_chosen(self, command: Callable[[ListedRun], object]) -> None:
        if chosen := self._listed(self.items.currentItem()):
            command(chosen)

    def _attempt(self, run: SavedRun, verb: str, change: Callable[[], object]) -> None:
        try:
            change()
        except ProblemError as error:
            self.reported.emit(f"“{run.name}” was not {verb}: {error}.")
            self._history.reload()

    def _names(self, besides: ListedRun | None = None) -> list[str]:
        self._history.reload()
        return [
            each.run.name for each in self._history.kept if not besides or each.key != besides.key
        ]

    def ask_to_keep(self, run: SavedRun) -> None:
        taken, folder = self._names(), self._history.folder
        names = (f"Run {number}" for number in count(len(taken) + 1))
        name = next(each for each in names if each not in taken) if taken else "Baseline"
        where = "It is stored beside the problem file, once you save the problem."
        where = f"It is stored beside the problem file, in {folder.path.name}." if folder else where
        note = f"{where} To compare it with another run, choose Run > Saved Runs."
        dialog = NameDialog(self.window(), "Keep the run", name, taken, note)
        dialog.accepted.connect(lambda: self._keep(run, dialog.name))
        dialog.open()

    def _keep(self, run: SavedRun, name: str) -> None:
        def keep() -> None:
            before = self.overlaid
            kept = self._history.keep(run, name)
            self._ticked = [kept.key if e.identity == kept.identity else e.key for e in before]
            if not any(each.is_kept for each in self.overlaid):
                self.tick(kept)  # so that the next run is laid over it
            self._show_ticks()
            where = (
                "stored beside the problem" if kept.is_stored else "save the problem to store it"
            )
            self.kept.emit(f"✓ {name}: kept; {where}")

        self._attempt(run.changed(name=name), "kept", keep)

    def _ask_to_rename(self, listed: ListedRun) -> None:
        taken = self._names(besides=listed)
        dialog = NameDialog(self.window(), "Rename the run", listed.run.name, taken, "")
        dialog.accepted.connect(lambda: self._rename(listed, dialog.name))
        dialog.open()

    def _rename(self, listed: ListedRun, name: str) -> None:
        self._attempt(listed.run, "renamed", lambda: self._history.rename(listed, name))

    def _ask_to_delete(self, listed: ListedRun) -> None:
        question = f"Delete the run “{listed.run.name}”? This cannot be undone."
        buttons = _Answer.Yes | _Answer.Cancel
        box = QMessageBox(QMessageBox.Icon.Question, "mcdesk", question, buttons, self.window())
        box.setTextFormat(Qt.TextFormat.PlainText)
        box.setDefaultButton(_Answer.Cancel)
        box.button(_Answer.Yes).setText("&Delete")
        if not listed.is_kept or box.exec() == _Answer.Yes:
            self._attempt(listed.run, "deleted", lambda: self._history.delete(listed))
        box.deleteLater()

    def _restore(self, listed: ListedRun) -> None:
        def restore() -> None:
            columns = {row.key.strip(): row.entry for row in self._document.draft.data}
            self._document.restore(listed.draft or Draft.of(listed.run.keys_to_restore(columns)))
            self._restored = self._document.draft, listed.run

        self._attempt(listed.run, "restored", restore)

    def show_inspection(self, inspection: Inspection) -> None:
        """Say so if the data of a run that was just restored are no longer what it read."""
        if self._restored and inspection.draft is self._restored[0] and inspection.data:
            run, self._restored = self._restored[1], None
            now = {name: fingerprint(column) for name, column in inspection.data.items()}
            if changed := ", ".join(name for name in run.data if now.get(name) != run.data[name]):
                words = f"“{run.name}” is restored, but its data have changed since it was run"
                self.reported.emit(f"{words}: {changed}. A new run will differ.")


def _heading(title: str) -> QListWidgetItem:
    item = QListWidgetItem(title)
    item.setFlags(Qt.ItemFlag.NoItemFlags)
    bold = QFont()
    bold.setBold(True)
    item.setFont(bold)
    return item


def _item(listed: ListedRun) -> QListWidgetItem:
    run = listed.run
    quantity = next(iter(run.quantities.values()))
    average, estimate = next(iter(quantity.figures.items()))
    answer = f"{average} {outputs.with_unit(outputs.with_error(estimate), quantity.unit)}"
    when = run.day if listed.is_kept else f"{run.date:%H:%M}; N = {run.evaluations:,}"
    is_held = listed.is_kept and not listed.is_stored
    about = "not stored yet: save the problem" if is_held else when
    item = QListWidgetItem(f"{run.name}\n{about}\n{'⚠ ' * run.is_doubted}{answer}")
    item.setData(_KEY, listed.key)
    stated = "; ".join(f"{name}: {text}" for name, text in assumptions(run).items())
    error = f"{answer}; ± is the {outputs.error_name(run.confidence)}."
    item.setToolTip(tooltip(" ".join([error, *run.warnings, stated])[:_LONGEST_TIP]))
    return item
