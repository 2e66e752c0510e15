"""Freeze mcdesk into one folder, and write this system's packages to dist/.

    pip install ".[package]"
    python packaging/build.py

docs/building.md says what each system needs.
"""

import argparse
import importlib.util
import os
import shutil
import subprocess
import sys
from pathlib import Path

import bootstrap
from installers import debian, macos, portable, windows
from installers.product import DIST, ROOT, WORK, BuildError, output_of

_PACKAGERS = {"linux": (debian, portable), "win32": (windows,), "darwin": (macos,)}
_TOOLS = {"objdump": "binutils", "strip": "binutils", "patchelf": "patchelf"}  # and their packages


def main() -> None:
    argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    ).parse_args()
    if sys.platform not in _PACKAGERS:
        raise BuildError(f"there is no package for {sys.platform}")
    if not all(map(importlib.util.find_spec, ("PyInstaller", "PIL", "spdx", "PySide6"))):
        raise BuildError('it needs more Python packages: pip install ".[package]"')
    _prepare_system()
    frozen = freeze()
    for packager in _PACKAGERS[sys.platform]:
        if package := packager.build(frozen):
            print(f"{package.relative_to(ROOT)}: {package.stat().st_size / 1e6:.1f} MB", flush=True)


def _prepare_system() -> None:
    """Before the minutes of freezing, and not after."""
    if sys.platform == "win32":
        windows.makensis()
    elif sys.platform == "darwin":  # else a broken signature is only a warning
        os.environ["PYINSTALLER_STRICT_BUNDLE_CODESIGN_ERROR"] = "1"
    elif sys.platform == "linux":
        bootstrap.install_qt_libraries(sys.executable)
        if missing := {package for tool, package in _TOOLS.items() if not shutil.which(tool)}:
            bootstrap.apt_install(sorted(missing))


def freeze() -> Path:
    """Returns the folder, or on macOS the .app."""
    print("Freezing ...", flush=True)
    shutil.rmtree(WORK, ignore_errors=True)
    places = ["--workpath", WORK, "--distpath", DIST, ROOT / "packaging" / "mcdesk.spec"]
    options = ["--noconfirm", "--log-level", "WARN"]
    subprocess.check_call([sys.executable, "-m", "PyInstaller", *options, *map(str, places)])
    if sys.platform == "darwin":
        frozen, program = DIST / "mcdesk.app", "Contents/MacOS/mcdesk"
    else:
        frozen, program = DIST / "mcdesk", "mcdesk"
        (frozen / "_internal" / "licences").rename(frozen / "licences")  # where people look
    output_of(frozen / program, "--version")
    return frozen


if __name__ == "__main__":
    try:
        main()
    except BuildError as error:
        sys.exit(f"The build stopped: {error}")
    except subprocess.CalledProcessError as error:
        sys.exit(f"The build stopped, as this command failed: {' '.join(error.cmd)}")
