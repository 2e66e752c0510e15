"""The recipe that PyInstaller follows. Only mcdesk.spec imports it."""

import sys
from pathlib import Path
from typing import Any, NamedTuple

from PyInstaller.building.api import COLLECT, EXE, PYZ
from PyInstaller.building.build_main import Analysis
from PyInstaller.building.osx import BUNDLE
from PyInstaller.utils.hooks import collect_submodules

from installers import contents, elf, macos, windows
from installers.icons import write_icon
from installers.licences import write_licences
from installers.product import IDENTIFIER, PACKAGING, ROOT, VERSION, WORK, output_of


class Entry(NamedTuple):
    """A line of one of PyInstaller's tables."""

    name: str
    source: str
    kind: str


def freeze() -> None:
    analysis = Analysis(
        [str(ROOT / "mcdesk" / "__main__.py")],
        pathex=[str(ROOT)],
        datas=contents.data_files(),
        hiddenimports=[*contents.hidden_modules(), *collect_submodules("rich._unicode_data")],
        excludes=contents.excluded_modules(),
        hookspath=[str(PACKAGING / "installers" / "hooks")],
    )
    entries = map(Entry._make, (*analysis.binaries, *analysis.datas))
    files = [entry for entry in entries if contents.is_wanted_file(entry.name)]
    if sys.platform == "linux":
        files = _for_linux(files)
    sources = (Entry(*each) for each in (*files, *analysis.pure, *analysis.scripts))
    licences = WORK / "licences"
    write_licences([Path(each.source) for each in sources if each.kind != "SYMLINK"], licences)
    if sys.platform == "linux":
        files = list(map(_tidied, files))
    files += [Entry(f"licences/{file.name}", str(file), "DATA") for file in licences.iterdir()]

    folder = COLLECT(*_programs(analysis), files, name="mcdesk")
    if sys.platform == "darwin":
        BUNDLE(
            folder,
            name="mcdesk.app",
            icon=str(write_icon(WORK / "mcdesk.icns")),
            bundle_identifier=IDENTIFIER,
            info_plist=macos.properties(VERSION),
        )


def _programs(analysis: Any) -> list[Any]:
    modules = PYZ(analysis.pure)
    if sys.platform == "linux":  # the few modules that start the rest
        modules.dependencies = [_tidied(Entry(*each)) for each in modules.dependencies]

    def program(name: str, **options: object) -> Any:
        return EXE(modules, analysis.scripts, exclude_binaries=True, name=name, **options)

    if sys.platform == "win32":
        # As with python and pythonw: Windows fixes at linking whether a program has a console.
        icon = str(windows.icon())
        return [
            program(name, console=console, icon=icon, version=windows.version_resource(name))
            for name, console in (("mcdesk", True), ("mcdeskw", False))
        ]
    return [program("mcdesk", console=sys.platform != "darwin")]


def _for_linux(files: list[Entry]) -> list[Entry]:
    """With no library that the system should give, and no link, which a USB stick cannot hold."""
    files = [each for each in files if each.kind != "SYMLINK"]
    binaries = {each.name: Path(each.source) for each in files if each.kind != "DATA"}
    loose = {name: file for name, file in binaries.items() if _is_loose_library(name)}
    kept = elf.carried((file for name, file in binaries.items() if name not in loose), loose)
    return [each for each in files if each.name not in loose or each.name in kept]


def _is_loose_library(name: str) -> bool:
    """PyInstaller puts those that it took from the system at the top."""
    return "/" not in name and name.startswith("lib") and not name.startswith("libpython")


def _tidied(entry: Entry) -> Entry:
    """Without symbols, and without the builder's folders, in which it would look for libraries.

    Python's own binaries only: those of wheels are rewritten already, and strip can ruin them.
    """
    source = Path(entry.source)
    is_pythons = source.name.startswith("libpython") or source.parent.name == "lib-dynload"
    if entry.kind == "DATA" or not is_pythons:
        return entry
    copy = WORK / "tidied" / source.name
    copy.parent.mkdir(exist_ok=True)
    output_of("strip", "--strip-unneeded", "-o", copy, source)
    output_of("patchelf", "--remove-rpath", copy)
    return entry._replace(source=str(copy))
