"""The disk image, from which mcdesk.app is dragged to Applications."""

import platform
import re
import shutil
import time
from collections.abc import Iterable
from importlib import metadata
from pathlib import Path

from installers.product import COPYRIGHT, DIST, VERSION, WORK, BuildError, numbers, output_of

_COMPILED = ("numpy", "scipy", "PySide6_Essentials")
_PAUSE = 15  # seconds


def oldest_system(wheels: Iterable[str]) -> str:
    """The first macOS that all of them run on, by the tags in their WHEEL files."""
    tags = (re.findall(r"macosx_(\d+)_(\d+)", wheel) for wheel in wheels)
    needs = (min((int(major), int(minor)) for major, minor in each) for each in tags if each)
    return ".".join(map(str, max(needs, default=(11, 0))))


def properties(version: str) -> dict[str, object]:
    """For the app's Info.plist."""
    release = ".".join(map(str, numbers(version, 3)))
    wheels = (metadata.distribution(name).read_text("WHEEL") or "" for name in _COMPILED)
    return {
        "CFBundleShortVersionString": release,
        "CFBundleVersion": release,
        "LSApplicationCategoryType": "public.app-category.education",
        "LSMinimumSystemVersion": oldest_system(wheels),
        "NSHighResolutionCapable": True,
        "NSHumanReadableCopyright": COPYRIGHT,
        "NSRequiresAquaSystemAppearance": False,  # so that it can be dark
    }


def build(app: Path) -> Path:
    volume = WORK / "dmg"
    shutil.copytree(app, volume / app.name, symlinks=True)  # its signature covers the links
    shutil.copytree(app / "Contents" / "Resources" / "licences", volume / "licences")
    (volume / "Applications").symlink_to("/Applications")
    package = DIST / f"mcdesk-{VERSION}-macos-{platform.machine()}.dmg"
    options = ["-volname", f"mcdesk {VERSION}", "-fs", "HFS+", "-format", "UDZO", "-ov"]
    command: list[str | Path] = ["hdiutil", "create", *options, "-srcfolder", volume, package]
    try:
        output_of(*command)
    except BuildError:  # "Resource busy", while the system scans the new files
        time.sleep(_PAUSE)
        output_of(*command)
    return package
