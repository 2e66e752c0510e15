"""The window's style: its colours, its size of type, and icons that follow them."""

from collections.abc import Mapping
from dataclasses import asdict
from functools import cache
from pathlib import Path
from string import Template
from typing import Protocol, runtime_checkable

import qtawesome
from PySide6.QtCore import QObject, QSize, Qt
from PySide6.QtGui import QAction, QColor, QPalette
from PySide6.QtWidgets import QAbstractButton, QApplication, QWidget

from mcdesk.gui.kit.colours import DARK, LIGHT, Colours
from mcdesk.paths import bundled

ICON = "themed_icon"  # the property that holds an icon's name and role
_USUAL = "usual_lengths"  # the property that holds a widget's lengths at a scale of 1
_HEAVIER_LINES = 1.25  # on a projector, beyond the scale of the type
# Lengths in the style sheet that grow with the type, in pixels.
_LENGTHS = {"tick_size": 13, "arrow_size": 10, "arrow_room": 18}
_ICON_SIZE = 16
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


def scale() -> float:
    """Return the size of type, relative to the system's."""
    return _factor("scale")


def magnification() -> float:
    """Return the scale factor for lines and dots, which is above 1 in presentation mode."""
    return _factor("magnification")


def _factor(name: str) -> float:
    application = QApplication.instance()
    return float((application and application.property(name)) or 1)


def scaled(pixels: float) -> int:
    """Return a length that suits the system's size of type, at the present size."""
    return round(pixels * scale())


def fix_width(widget: QWidget, pixels: int) -> None:
    """Give a widget a width that follows the size of type."""
    _set_lengths(widget, {"minimumWidth": pixels, "maximumWidth": pixels})


def limit_width(widget: QWidget, pixels: int) -> None:
    """Give a widget a greatest width that follows the size of type."""
    _set_lengths(widget, {"maximumWidth": pixels})


def reserve_height(widget: QWidget, pixels: int) -> None:
    """Give a widget a least height that follows the size of type."""
    _set_lengths(widget, {"minimumHeight": pixels})


def _set_lengths(widget: QWidget, lengths: Mapping[str, int]) -> None:
    """Set Qt properties to scaled lengths, and keep the lengths for the next change of scale."""
    widget.setProperty(_USUAL, {**(widget.property(_USUAL) or {}), **lengths})
    for name, pixels in lengths.items():
        widget.setProperty(name, scaled(pixels))


def set_icon(owner: QAction | QAbstractButton, name: str, role: str = "text") -> None:
    """Set a Material Design icon that follows the theme. `role` is a field of Colours."""
    owner.setProperty(ICON, f"{name} {role}")
    now = colours()
    icon = _icon_font().icon(f"mdi6.{name}", color=getattr(now, role), color_disabled=now.faint)
    owner.setIcon(icon)
    if isinstance(owner, QAbstractButton):
        owner.setIconSize(QSize(_ICON_SIZE, _ICON_SIZE) * scale())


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
        self._window, self.mode = window, mode
        self._scale, self._has_heavy_lines = 1.0, False
        self._started_dark = colours() is DARK
        if QApplication.style().name() != "fusion":  # setting it polishes every widget again
            QApplication.setStyle("Fusion")
        QApplication.styleHints().colorSchemeChanged.connect(self._apply)
        self._apply()

    def choose(self, mode: str) -> None:
        if mode != self.mode:
            self.mode = mode
            self._apply()

    def set_scale(self, factor: float, has_heavy_lines: bool = False) -> None:
        """Set the size of type, relative to the system's. Heavy lines are for a projector."""
        if (factor, has_heavy_lines) != (self._scale, self._has_heavy_lines):
            self._scale, self._has_heavy_lines = factor, has_heavy_lines
            self._apply()

    def _apply(self) -> None:
        scheme = QApplication.styleHints().colorScheme()
        unknown = scheme == Qt.ColorScheme.Unknown
        system_dark = self._started_dark if unknown else scheme == Qt.ColorScheme.Dark
        chosen = DARK if self.mode == "dark" or (self.mode == "system" and system_dark) else LIGHT
        QApplication.setPalette(_palette(chosen))
        resources = bundled("resources")
        sheet = Template((resources / "style.qss").read_text(encoding="utf-8"))
        if application := QApplication.instance():
            lines = self._scale * _HEAVIER_LINES if self._has_heavy_lines else 1
            application.setProperty("magnification", lines)
            application.setProperty("scale", self._scale)
        points = QApplication.font().pointSizeF() * self._scale
        sizes = {name: f"{size * points:.1f}pt" for name, size in _SIZES.items()}
        sizes |= {name: f"{scaled(pixels)}px" for name, pixels in _LENGTHS.items()}
        text = sheet.substitute(asdict(chosen) | sizes, icons=(resources / "icons").as_posix())
        if self._scale != 1:  # or else each kind of widget keeps the system's font for it
            text += f"QWidget {{ font-size: {sizes['type']} }}"
        self._window.setStyleSheet(text)
        restyle_within(self._window)


def restyle_within(widget: QWidget) -> None:
    """Apply the current colours and fonts to all that the style sheet does not reach."""
    for child in widget.findChildren(QObject):
        if isinstance(child, QAction | QAbstractButton) and child.property(ICON):
            set_icon(child, *child.property(ICON).split())
        if isinstance(child, QWidget) and (lengths := child.property(_USUAL)):
            _set_lengths(child, lengths)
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
