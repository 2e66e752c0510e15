"""What a Linux binary needs, and so which libraries to carry and which to ask of the system."""

import re
from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path
from typing import NamedTuple

from installers.product import output_of

# Every desktop has these, and a copy of ours would clash with its drivers, fonts or themes.
# All else is carried, as a lab with no network cannot fetch it. Each has its Debian package.
FROM_SYSTEM = {
    **dict.fromkeys(("libc", "libdl", "libm", "libpthread", "libresolv", "librt"), "libc6"),
    **dict.fromkeys(("libutil", "ld-linux-x86-64", "ld-linux-aarch64"), "libc6"),
    **dict.fromkeys(("libglib-2.0", "libgthread-2.0", "libgobject-2.0"), "libglib2.0-0"),
    **dict.fromkeys(("libgio-2.0", "libgmodule-2.0"), "libglib2.0-0"),
    "libEGL": "libegl1",
    "libGL": "libgl1",
    "libX11": "libx11-6",
    "libX11-xcb": "libx11-xcb1",
    "libbrotlidec": "libbrotli1",
    "libdbus-1": "libdbus-1-3",
    "libexpat": "libexpat1",
    "libffi": "libffi8",
    "libfontconfig": "libfontconfig1",
    "libfreetype": "libfreetype6",
    "libgcc_s": "libgcc-s1",
    "libstdc++": "libstdc++6",
    "libxcb": "libxcb1",
    "libxcb-randr": "libxcb-randr0",
    "libxcb-render": "libxcb-render0",
    "libxcb-shm": "libxcb-shm0",
    "libxcb-sync": "libxcb-sync1",
    "libxcb-xfixes": "libxcb-xfixes0",
    "libz": "zlib1g",
    "libzstd": "libzstd1",
}
# Only the plug-ins for GTK and Wayland need these. Where they are absent, Qt does without.
_OPTIONAL = re.compile(r"lib(gtk|gdk|pango|cairo|atk|harfbuzz|wayland-)")


class Needs(NamedTuple):
    libraries: tuple[str, ...]
    glibc: tuple[int, ...]


def is_elf(file: Path) -> bool:
    with file.open("rb") as stream:
        return stream.read(4) == b"\x7fELF"


@cache
def needs_of(file: Path) -> Needs:
    headers = output_of("objdump", "--private-headers", file)
    libraries = re.findall(r"NEEDED\s+(\S+)", headers)
    versions = [tuple(map(int, each.split("."))) for each in re.findall(r"GLIBC_([\d.]+)", headers)]
    versions += [(2, 36)] * ("GLIBC_ABI_DT_RELR" in headers)
    required = tuple(name for name in libraries if not _OPTIONAL.match(name))
    return Needs(required, max(versions, default=()))


def package_of(library: str) -> str | None:
    return FROM_SYSTEM.get(library.partition(".so")[0])


def carried(roots: Iterable[Path], found: Mapping[str, Path]) -> set[str]:
    """Those of the libraries found that the roots need, directly or through one another."""
    names, waiting = set[str](), list(roots)
    while waiting:
        for name in needs_of(waiting.pop()).libraries:
            if name in found and name not in names and not package_of(name):
                names.add(name)
                waiting.append(found[name])
    return names


class Requirements(NamedTuple):
    """Of a frozen folder."""

    libraries: list[str]
    glibc: str

    @staticmethod
    def of(folder: Path) -> "Requirements":
        files = [file for file in folder.rglob("*") if file.is_file() and is_elf(file)]
        needed = {name for file in files for name in needs_of(file).libraries}
        glibc = max(needs_of(file).glibc for file in files)
        return Requirements(
            sorted(needed - {file.name for file in files}), ".".join(map(str, glibc))
        )
