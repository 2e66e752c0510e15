"""The .deb: the frozen folder in /usr/lib/mcdesk, and what makes a desktop show it."""

import gzip
import hashlib
import re
import shutil
from email.utils import format_datetime
from pathlib import Path

from installers import elf, icons
from installers.product import (
    AUTHORS,
    DIST,
    IDENTIFIER,
    LICENCE,
    PACKAGING,
    ROOT,
    VERSION,
    WORK,
    BuildError,
    build_time,
    filled,
    output_of,
    put,
)

LARGEST = 110 * 10**6  # bytes
_MAINTAINER = f"{AUTHORS} <maintainers@mcdesk.invalid>"  # the field must have an address
_SETTINGS = "etc/mcdesk/settings.toml"


def build(frozen: Path) -> Path | None:
    if not shutil.which("dpkg-deb"):
        print("There is no dpkg-deb here, so no .deb is made.")
        return None
    architecture, tree = output_of("dpkg", "--print-architecture").strip(), WORK / "deb"
    shutil.copytree(frozen, tree / "usr/lib/mcdesk")
    _add_desktop_files(tree)
    _add_documents(tree)
    _add_control_files(tree, architecture, dependencies(elf.Requirements.of(frozen)))
    for path in (tree, *tree.rglob("*")):  # whatever the umask, and whatever the wheels had
        path.chmod(0o755 if path.is_dir() or path == tree / "usr/lib/mcdesk/mcdesk" else 0o644)
    (tree / "usr/bin").mkdir()
    (tree / "usr/bin").chmod(0o755)
    (tree / "usr/bin/mcdesk").symlink_to("../lib/mcdesk/mcdesk")

    package = DIST / f"mcdesk_{debian_version(VERSION)}_{architecture}.deb"
    output_of("dpkg-deb", "--root-owner-group", "-Zxz", "--build", tree, package)
    if (size := package.stat().st_size) > LARGEST:
        raise BuildError(f"{package.name} has {size / 1e6:.0f} MB, over {LARGEST / 1e6:.0f}")
    return package


def debian_version(version: str) -> str:
    """So that dpkg, like pip, puts 1.0rc1 before 1.0."""
    return re.sub(r"(?<=\d)(a|b|rc)", r"~\1", version).replace(".dev", "~~dev")


def dependencies(requirements: elf.Requirements) -> list[str]:
    packages = {library: elf.package_of(library) for library in requirements.libraries}
    if unknown := [library for library, package in packages.items() if not package]:
        raise BuildError(f"this machine lacks libraries that must be carried: {', '.join(unknown)}")
    others = {package for package in packages.values() if package} - {"libc6"}
    return [f"libc6 (>= {requirements.glibc})", *sorted(others)]


def _add_desktop_files(tree: Path) -> None:
    put(tree / _SETTINGS, filled("settings.toml"))
    put(tree / "usr/share/applications/mcdesk.desktop", filled("linux/mcdesk.desktop"))
    put(tree / f"usr/share/metainfo/{IDENTIFIER}.metainfo.xml", filled("linux/metainfo.xml"))
    theme = tree / "usr/share/icons/hicolor"
    put(theme / "scalable/apps/mcdesk.svg", (ROOT / "resources/icons/mcdesk.svg").read_bytes())
    for size in icons.SIZES:
        icons.write_icon(theme / f"{size}x{size}/apps/mcdesk.png", size)


def _add_documents(tree: Path) -> None:
    share = tree / "usr/share"
    changelog = (
        f"mcdesk ({debian_version(VERSION)}) unstable; urgency=medium\n\n  * Version {VERSION}.\n\n"
        f" -- {_MAINTAINER}  {format_datetime(build_time())}\n"
    )
    put(share / "doc/mcdesk/changelog.gz", gzip.compress(changelog.encode(), mtime=0))
    put(share / "doc/mcdesk/copyright", filled("linux/copyright", licence=LICENCE.strip()))
    put(share / "man/man1/mcdesk.1.gz", gzip.compress(filled("linux/mcdesk.1").encode(), mtime=0))
    put(share / "lintian/overrides/mcdesk", (PACKAGING / "linux/lintian-overrides").read_bytes())


def _add_control_files(tree: Path, architecture: str, depends: list[str]) -> None:
    files = sorted(path for path in (tree / "usr").rglob("*") if path.is_file())
    sums = (f"{hashlib.md5(f.read_bytes()).hexdigest()}  {f.relative_to(tree)}\n" for f in files)
    control = filled(
        "linux/control",
        debian_version=debian_version(VERSION),
        architecture=architecture,
        maintainer=_MAINTAINER,
        size=sum(-(-file.stat().st_size // 1024) for file in files),
        depends=", ".join(depends),
    )
    put(tree / "DEBIAN/control", control)
    put(tree / "DEBIAN/md5sums", "".join(sums))
    put(tree / "DEBIAN/conffiles", f"/{_SETTINGS}\n")
