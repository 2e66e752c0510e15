"""The NSIS installer. makensis compiles it on any system."""

import os
import shutil
from pathlib import Path
from typing import Any

from installers.icons import write_icon
from installers.product import (
    AUTHORS,
    COPYRIGHT,
    DIST,
    PACKAGING,
    VERSION,
    WORK,
    BuildError,
    numbers,
    output_of,
)

_ENGLISH, _UNICODE = 0x0409, 1200


def makensis() -> str:
    """Its own installer does not put it on the path."""
    homes = (os.environ.get(name) for name in ("PROGRAMFILES(X86)", "PROGRAMFILES"))
    folders = [os.environ.get("PATH", ""), *(str(Path(home, "NSIS")) for home in homes if home)]
    if not (program := shutil.which("makensis", path=os.pathsep.join(folders))):
        raise BuildError("it needs NSIS 3.08 or newer, and makensis was not found")
    return program


def icon() -> Path:
    return write_icon(WORK / "mcdesk.ico", 256)


def build(frozen: Path, folder: Path = DIST) -> Path:
    package = folder / f"mcdesk-{VERSION}-windows-setup.exe"
    names = {
        "VERSION": VERSION,
        "VERSION_NUMBERS": ".".join(map(str, numbers(VERSION, 4))),
        "AUTHORS": AUTHORS,
        "COPYRIGHT": COPYRIGHT,
        "FROZEN": frozen,
        "KILOBYTES": sum(file.stat().st_size for file in frozen.rglob("*")) // 1024,
        "ICON": icon(),
        "OUTPUT": package,
    }
    defines = (f"-D{name}={value}" for name, value in names.items())
    output_of(makensis(), "-V2", "-WX", *defines, PACKAGING / "windows" / "mcdesk.nsi")
    return package


def version_resource(program: str) -> Any:
    """What Explorer and the Task Manager show. It can be made only on Windows."""
    from PyInstaller.utils.win32 import versioninfo as info

    texts = {
        "CompanyName": AUTHORS,
        "FileDescription": "mcdesk",
        "FileVersion": VERSION,
        "LegalCopyright": COPYRIGHT,
        "OriginalFilename": f"{program}.exe",
        "ProductName": "mcdesk",
        "ProductVersion": VERSION,
    }
    strings = [info.StringStruct(name, text) for name, text in texts.items()]
    return info.VSVersionInfo(
        info.FixedFileInfo(filevers=numbers(VERSION, 4), prodvers=numbers(VERSION, 4)),
        [
            info.StringFileInfo([info.StringTable(f"{_ENGLISH:04X}{_UNICODE:04X}", strings)]),
            info.VarFileInfo([info.VarStruct("Translation", [_ENGLISH, _UNICODE])]),
        ],
    )
