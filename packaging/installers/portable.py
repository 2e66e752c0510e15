"""The Linux archive that runs where it is unpacked, a USB stick included."""

import io
import platform
import re
import tarfile
from collections import Counter
from pathlib import Path

from installers import elf
from installers.product import DIST, VERSION, BuildError, build_time, filled

_PROGRAMS = ("mcdesk", "start.sh")


def build(frozen: Path) -> Path:
    check_fits_a_stick(frozen)
    top, requirements = f"mcdesk-{VERSION}", elf.Requirements.of(frozen)
    libraries = "\n".join(f"    {name}" for name in requirements.libraries)
    texts = {
        "start.sh": filled("linux/start.sh"),
        "README.txt": filled("linux/README.txt", glibc=requirements.glibc, libraries=libraries),
    }
    package = DIST / f"{top}-linux-{platform.machine()}.tar.gz"
    with tarfile.open(package, "w:gz", compresslevel=6, dereference=True) as archive:
        archive.add(frozen, top, filter=_for_anyone)
        for name, text in texts.items():
            member = _for_anyone(tarfile.TarInfo(f"{top}/{name}"))
            member.size = len(text.encode())
            archive.addfile(member, io.BytesIO(text.encode()))
    return package


def check_fits_a_stick(folder: Path) -> None:
    """FAT and exFAT have no links, ignore letter case, and refuse some signs."""
    paths = [path.relative_to(folder) for path in folder.rglob("*")]
    spellings = Counter(str(path).lower() for path in paths)
    for path in paths:
        is_refused = (folder / path).is_symlink() or re.search(r'[<>:"\\|?*]|[. ]$', path.name)
        if is_refused or spellings[str(path).lower()] > 1:
            raise BuildError(f"a USB stick could not hold {path}")


def _for_anyone(member: tarfile.TarInfo) -> tarfile.TarInfo:
    member.mode = 0o755 if member.isdir() or member.name.partition("/")[2] in _PROGRAMS else 0o644
    member.uid, member.gid, member.uname, member.gname = 0, 0, "", ""
    member.mtime = int(build_time().timestamp())
    return member
