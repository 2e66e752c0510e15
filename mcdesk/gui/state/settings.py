"""What the window remembers. Anything at all may be found in its place, and counts as nothing."""

import base64
import zlib

from PySide6.QtCore import QByteArray, QSettings


def stored_text(settings: QSettings, key: str) -> str:
    try:
        value = settings.value(key)
    except Exception:  # PySide fails in many ways on a value that it cannot convert
        return ""
    return value if isinstance(value, str) else ""


def store_state(settings: QSettings, key: str, state: QByteArray) -> None:
    """Compressed for the sake of the checksum, as Qt would believe a damaged layout."""
    settings.setValue(key, base64.b64encode(zlib.compress(state.data())).decode())


def stored_state(settings: QSettings, key: str) -> QByteArray | None:
    try:
        return QByteArray(zlib.decompress(base64.b64decode(stored_text(settings, key))))
    except (ValueError, zlib.error):
        return None
