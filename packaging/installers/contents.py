"""What the frozen folder needs that PyInstaller cannot see, and what it would take needlessly."""

import re
import sys
from collections.abc import Iterable
from fnmatch import fnmatch
from importlib.util import find_spec
from pathlib import Path, PurePath

from installers.product import ROOT, BuildError, output_of

_PLUGINS = (
    "platforms/*offscreen*",
    "iconengines/*svg*",
    "imageformats/*svg*",
    "imageformats/*jpeg*",
)
_PLUGINS_ON = {
    "linux": (
        "platforms/*xcb*",
        "platforms/*wayland*",
        "platformthemes/*",  # the desktop's file dialog, and whether it is dark
        "platforminputcontexts/*compose*",  # dead keys, such as ^
        "platforminputcontexts/*ibus*",
        "wayland-decoration-client/*",
        "wayland-shell-integration/*xdg-shell*",
    ),
    "win32": ("platforms/*windows*",),
    "darwin": ("platforms/*cocoa*",),
}
# Optional imports of the libraries. Some would add a licence, and ssl a need for security updates.
_UNUSED_MODULES = """
    ssl _ssl _hashlib bz2 _bz2 lzma _lzma _uuid sqlite3 curses readline tkinter
    setuptools pkg_resources _distutils_hack pytest _pytest hypothesis mypy
    PIL matplotlib pandas IPython numba cupy h5py yaml OpenGL pygments dask distributed
    arviz arviz_stats
    PyQt5 PyQt6 PySide2 PySide6.QtDBus PySide6.QtNetwork PySide6.QtDataVisualization
    pyqtgraph.opengl pyqtgraph.examples pyqtgraph.jupyter
""".split()  # noqa: SIM905
_UNUSED_FILES = ("*/translations/*", "*/opengl32sw.dll", "pyqtgraph/icons/peegee/*")
_DATA = {
    "latex2mathml": "*.txt",
    "qtawesome": "fonts/materialdesignicons6*",
    "scipy": "stats/_sobol_direction_numbers.npz",
    "ziafont": "fonts/*.ttf",
    "ziamath": "fonts/*.ttf",
}


def wanted_plugins(files: Iterable[str], platform: str = sys.platform) -> set[str]:
    """One that Qt has renamed stops the build, or it would be left out unnoticed."""
    names = {file: "/".join(PurePath(file).parts[-2:]) for file in files}
    wanted: set[str] = set()
    for pattern in (*_PLUGINS, *_PLUGINS_ON[platform]):
        if not (found := {file for file, name in names.items() if fnmatch(name, pattern)}):
            raise BuildError(f"Qt no longer has the plug-in {pattern}")
        wanted |= found
    return wanted


def is_wanted_file(name: str) -> bool:
    """`name` is its place in the frozen folder."""
    place = PurePath(name).as_posix()
    is_other_font = place.startswith("qtawesome/") and not fnmatch(place, f"*/{_DATA['qtawesome']}")
    return not (is_other_font or any(fnmatch(place, pattern) for pattern in _UNUSED_FILES))


def data_files() -> list[tuple[str, str]]:
    """Each with the folder that it goes to."""
    pairs = [(str(ROOT / name), f"mcdesk/{name}") for name in ("resources", "docs")]
    for package, pattern in _DATA.items():
        folder = _folder_of(package)
        if not (files := sorted(folder.glob(pattern))):
            raise BuildError(f"{package} no longer has {pattern}")
        pairs += [(str(file), str(file.parent.relative_to(folder.parent))) for file in files]
    return pairs


def _folder_of(package: str) -> Path:
    spec = find_spec(package)
    if not (spec and spec.origin):
        raise BuildError(f'{package} is not installed: pip install ".[package]"')
    return Path(spec.origin).parent


def hidden_modules() -> list[str]:
    """mcdesk writes scipy.special.erf, and SciPy imports the part when it is first used."""
    texts = (file.read_text("utf-8") for file in (ROOT / "mcdesk").rglob("*.py"))
    parts = {name for text in texts for name in re.findall(r"\b(scipy\.[a-z]+)\.\w", text)}
    return [*sorted(parts), "ziafont.fonts", "ziamath.fonts"]


def excluded_modules() -> list[str]:
    """Among them, the parts of SciPy that those in use do not import."""
    program = f"import sys, {', '.join(hidden_modules())}; print(*sys.modules)"
    loaded = output_of(sys.executable, "-c", program).split()
    folders = _folder_of("scipy").glob("[a-z]*/__init__.py")
    parts = (f"scipy.{file.parent.name}" for file in folders)
    return [*_UNUSED_MODULES, *(part for part in parts if part not in loaded)]
