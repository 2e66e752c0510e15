"""The Settings dialog."""

from pathlib import Path

from PySide6.QtCore import QDir, Qt
from PySide6.QtWidgets import QCheckBox, QFileDialog, QListWidget, QListWidgetItem, QWidget

from mcdesk.gui.kit.dialogs import Button, Dialog
from mcdesk.gui.kit.layout import card, column, row
from mcdesk.gui.kit.widgets import Picker, explain, label, tool_button
from mcdesk.gui.state.preferences import MOST_WORKERS, Preferences
from mcdesk.system_settings import TEXT_SIZES, THEMES

_WORKERS = (
    "The processes that share a long run under Result. The result is the same with any number."
)
_TIMINGS = "Show the computing time, the points per second, and the efficiency under Compare."
_FOLDERS = "The problem files in these folders are listed under Lessons, above the course."


class PreferencesDialog(Dialog):
    """A dialog for the user's preferences. Each choice takes effect at once."""

    def __init__(self, window: QWidget, preferences: Preferences) -> None:
        super().__init__(window, "Settings – mcdesk", 520, 420)
        self._preferences = preferences
        themes = {mode: mode.title() for mode in THEMES}
        self.theme = Picker("Theme", "Light or dark colours, or those of the system.", themes)
        sizes = {str(size): f"{size}%" for size in TEXT_SIZES}
        self.text_size = Picker("Text size", "Ctrl+plus and Ctrl+minus also change it.", sizes)
        self.timings = explain(QCheckBox("Show timings"), "Show timings", _TIMINGS)
        most = preferences.most_workers
        cap = f" Your administrator allows {most}." * (most < MOST_WORKERS)
        self.workers = Picker("Workers", _WORKERS, {str(n): str(n) for n in range(1, most + 1)})
        self.folders = explain(QListWidget(), "Lesson folders", _FOLDERS)
        self.add = tool_button("plus", "Add a folder", "Choose a folder of lessons.", "Add…")
        self.remove = tool_button("close", "Remove the folder", "Its files stay.", "Remove")
        theme_row = row(label("Theme", "heading"), None, self.theme)
        size_row = row(label("Text size", "heading"), None, self.text_size)
        workers_row = row(label("Workers", "heading"), None, self.workers)
        folders_row = row(label("Lesson folders", "heading"), None, self.add, self.remove)
        workers_card = card(workers_row, label(_WORKERS + cap, "muted", wrap=True))
        folders_card = card(folders_row, label(_FOLDERS, "muted", wrap=True), self.folders)
        look_card = card(theme_row, size_row, self.timings)
        parts = look_card, workers_card, folders_card, self.button_box(Button.Close)
        self.setLayout(column(*parts, spacing=8, margins=(10, 10, 10, 10)))

        self.theme.activated.connect(lambda: preferences.choose("theme", self.theme.key))
        self.text_size.activated.connect(lambda at: preferences.choose_text_size(TEXT_SIZES[at]))
        self.timings.clicked.connect(preferences.show_timings)
        self.workers.activated.connect(lambda: preferences.choose("workers", self.workers.key))
        self.folders.currentRowChanged.connect(lambda index: self.remove.setEnabled(index >= 0))
        self.add.clicked.connect(self._add)
        self.remove.clicked.connect(self._remove)
        preferences.changed.connect(self._show_choices)
        self._show_choices()

    def _show_choices(self) -> None:
        self.theme.choose(self._preferences.theme)
        self.text_size.choose(str(self._preferences.text_size))
        self.timings.setChecked(self._preferences.shows_timings)
        self.workers.choose(str(self._preferences.workers))
        self.folders.clear()
        own = self._preferences.own_folders
        self.folders.addItems(list(map(str, own)))
        for folder in self._preferences.system.lesson_folders:
            item = QListWidgetItem(f"{folder} (from your administrator)", self.folders)
            item.setFlags(Qt.ItemFlag.NoItemFlags)
        self.folders.setCurrentRow(len(own) - 1)
        self.remove.setEnabled(bool(own))

    def _add(self) -> None:
        if folder := QFileDialog.getExistingDirectory(self, "Add a folder", QDir.homePath()):
            self._preferences.choose_folders([*self._preferences.own_folders, Path(folder)])

    def _remove(self) -> None:
        folders, index = self._preferences.own_folders, self.folders.currentRow()
        self._preferences.choose_folders(folders[:index] + folders[index + 1 :])
