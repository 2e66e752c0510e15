"""The disk image, from which mcdesk.app is dragged to Applications."""

import platform
import shutil
from pathlib import Path

from installers.product import COPYRIGHT, DIST, VERSION, WORK, numbers, output_of


def properties(version: str) -> dict[str, object]:
    """For the app's Info.plist."""
    release = ".".join(map(str, numbers(version, 3)))
    return {
        "CFBundleShortVersionString": release,
        "CFBundleVersion": release,
        "LSApplicationCategoryType": "public.app-category.education",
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
    output_of("hdiutil", "create", *options, "-srcfolder", volume, package)
    return package
