"""The window's style: its colours, its size of type, and icons that follow them."""

from dataclasses import asdict
from functools import cache
from pathlib import Path
from string import Template
from typing import Protocol, runtime_checkable

import qtawesome
from PySide6.QtCore import QObject, Qt
from PySide6.QtGui import QAction, QColor, QPalette
from PySide6.QtWidgets import QAbstractButton, QApplication, QWidget

from mcdesk.gui.kit.colours import DARK, LIGHT, Colours
from mcdesk.paths import bundled

ICON = "themed_icon"  # the property that holds an icon's name and role
_LARGER_TYPE, _HEAVIER_LINES = 1.35, 1.75
# Font sizes, relative to the system's.
_SIZES = {
    "type": 1,
    "reading_type": 1.08,
    "figure_type": 1.22,
    "answer_type": 1.6,
    "headline_type": 2.1,
}


@runtime_checkable
class Restyled(Protocol):
    """A widget that must be told when the theme changes."""

    def restyle(self) -> None:
        """Apply the current colours."""


def colours() -> Colours:
    return DARK if QApplication.palette().window().color().lightness() < 128 else LIGHT


def magnification() -> float:
    """Return the scale factor for lines and dots, which is above 1 in presentation mode."""
    application = QApplication.instance()
    return float((application and application.property("magnification")) or 1)


def set_icon(owner: QAction | QAbstractButton, name: str, role: str = "text") -> None:
    """Set a Material Design icon that follows the theme. `role` is a field of Colours."""
    owner.setProperty(ICON, f"{name} {role}")
    now = colours()
    icon = _icon_font().icon(f"mdi6.{name}", color=getattr(now, role), color_disabled=now.faint)
    owner.setIcon(icon)


@cache
def _icon_font() -> qtawesome.IconicFont:
    """Load the one icon font. QtAwesome would load a dozen, and on Windows install them."""
    folder = Path(qtawesome.__file__).with_name("fonts")
    font = next(folder.glob("materialdesignicons6*.ttf")).name
    names = next(folder.glob("materialdesignicons6*.json")).name
    return qtawesome.IconicFont(("mdi6", font, names, str(folder)))


def set_kind(widget: QWidget, kind: str, with_children: bool = False) -> None:
    """Set the property "kind", by which the style sheet selects a widget's look."""
    if widget.property("kind") != kind:
        widget.setProperty("kind", kind)
        for each in (widget, *(widget.findChildren(QWidget) if with_children else ())):
            each.style().unpolish(each)
            each.style().polish(each)
            QWidget.update(each)  # in PySide6 6.9, a list's own update hides this one


class Theme(QObject):
    """The styling of one window. In the mode "system" it follows the system's colour scheme."""

    def __init__(self, window: QWidget, mode: str) -> None:
        super().__init__(window)
        self._window, self.mode, self._presenting = window, mode, False
        self._started_dark = colours() is DARK
        if QApplication.style().name() != "fusion":  # setting it polishes every widget again
            QApplication.setStyle("Fusion")
        QApplication.styleHints().colorSchemeChanged.connect(self._apply)
        self._apply()

    def choose(self, mode: str) -> None:
        if mode != self.mode:
            self.mode = mode
            self._apply()

    def present(self, presenting: bool) -> None:
        """Switch larger type and heavier lines, for a projector, on or off."""
        self._presenting = presenting
        self._apply()

    def _apply(self) -> None:
        scheme = QApplication.styleHints().colorScheme()
        unknown = scheme == Qt.ColorScheme.Unknown
        system_dark = self._started_dark if unknown else scheme == Qt.ColorScheme.Dark
        chosen = DARK if self.mode == "dark" or (self.mode == "system" and system_dark) else LIGHT
        QApplication.setPalette(_palette(chosen))
        resources = bundled("resources")
        sheet = Template((resources / "style.qss").read_text(encoding="utf-8"))
        scale, usual = _LARGER_TYPE if self._presenting else 1, QApplication.font().pointSizeF()
        sizes = {name: f"{size * usual * scale:.1f}pt" for name, size in _SIZES.items()}
        text = sheet.substitute(asdict(chosen) | sizes, icons=(resources / "icons").as_posix())
        if self._presenting:
            text += f"QSplitter * {{ font-size: {sizes['type']} }}"
        if application := QApplication.instance():
            application.setProperty("magnification", _HEAVIER_LINES if self._presenting else 1)
        self._window.setStyleSheet(text)
        restyle_within(self._window)


def restyle_within(widget: QWidget) -> None:
    """Apply the current colours and fonts to all that the style sheet does not reach."""
    for child in widget.findChildren(QObject):
        if isinstance(child, QAction | QAbstractButton) and child.property(ICON):
            set_icon(child, *child.property(ICON).split())
        if isinstance(child, Restyled):
            child.restyle()


def _palette(chosen: Colours) -> QPalette:
    role = QPalette.ColorRole
    palette = QPalette(QColor(chosen.card), QColor(chosen.window))
    inks = (role.WindowText, role.Text, role.ButtonText, role.ToolTipText)
    for roles, colour in (
        (inks, chosen.text),
        ((role.Base, role.ToolTipBase, role.AlternateBase), chosen.card),
        ((role.Highlight, role.Link, role.Accent), chosen.accent),
        ((role.HighlightedText,), chosen.on_accent),
        ((role.PlaceholderText,), chosen.muted),
    ):
        for each in roles:
            palette.setColor(each, QColor(colour))
    for each in inks:
        palette.setColor(QPalette.ColorGroup.Disabled, each, QColor(chosen.muted))
    return palette
