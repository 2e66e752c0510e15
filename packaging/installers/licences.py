"""The licence of each thing that was frozen, found from the files themselves.

A file that nothing accounts for stops the build.
"""

import os
import re
import shutil
import sys
import sysconfig
import tomllib
from collections.abc import Iterable, Iterator
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import NamedTuple

from installers.product import LICENCE, PACKAGING, ROOT, VERSION, WORK, BuildError, output_of, put

_LEGAL_NAME = re.compile(r"licen[cs]e|copying|notice", re.IGNORECASE)
_RULE = f"\n\n{'-' * 79}\n\n"
# The Windows installer shows it, and breaks its lines.
_INTRODUCTION = """\
mcdesk is free software under the MIT licence. This copy also holds the works below, each under \
its own terms, which are in the file named beside it.

Qt and PySide6 are used under the GNU Lesser General Public License, version 3. You may replace \
them: their file says how, and where their source code is.
"""


class Work(NamedTuple):
    name: str
    version: str
    terms: str


def write_licences(sources: Iterable[Path], folder: Path) -> None:
    works = sorted(_works(sources), key=lambda work: work.name.lower())
    index = [_INTRODUCTION]
    for work in works:
        file = re.sub(r"[^\w.+-]", "-", work.name) + ".txt"
        put(folder / file, f"{work.name} {work.version}\n\n{work.terms.strip()}\n")
        index.append(f"{work.name} {work.version}: {file}")
    put(folder / "README.txt", "\n".join(index) + "\n")


def _works(sources: Iterable[Path]) -> set[Work]:
    owners = {
        _real(Path(str(file.locate()))): distribution
        for distribution in metadata.distributions()
        if distribution.name != "mcdesk"
        for file in distribution.files or ()
    }
    works, distributions = {Work("mcdesk", VERSION, LICENCE), _python()}, set()
    for source in filter(Path.is_file, sources):  # a namespace package has no file
        if source.suffix == ".ttf":
            works.update(_font(source))
        if owner := owners.get(_real(source)):
            distributions.add(owner)
        elif not _is_ours(source):
            works.add(_outside_wheels(source))
    return works | set(map(_distribution, distributions))


def _real(file: Path) -> str:
    return os.path.normcase(file.resolve())


def _is_ours(file: Path) -> bool:
    return any(map(file.is_relative_to, (WORK, ROOT / "mcdesk", ROOT / "resources", ROOT / "docs")))


def _text(file: Path) -> str:
    return file.read_text("utf-8", errors="replace")


def _distribution(distribution: metadata.Distribution) -> Work:
    name, files = distribution.name, distribution.files or ()
    legal = (f for f in files if _LEGAL_NAME.match(f.name) and f.suffix not in (".py", ".pyc"))
    own = (f"{file}\n\n{_text(Path(str(file.locate())))}" for file in legal)
    parts = [*_supplement(name, distribution.version), *own]
    if not parts:
        raise BuildError(f"{name} carries no licence; state it in packaging/notices.toml")
    return Work(name, distribution.version, _RULE.join(parts))


def _supplement(name: str, version: str) -> Iterator[str]:
    notices = tomllib.loads(_text(PACKAGING / "notices.toml"))
    if entry := notices.get(re.sub(r"[-_.]+", "-", name).lower()):
        yield entry["notice"].format(version=version)
        yield from map(_standard_text, entry["licences"])


def _standard_text(name: str) -> str:
    return _text(Path(str(metadata.distribution("spdx").locate_file(f"spdx/data/{name}.txt"))))


def _font(file: Path) -> Iterator[Work]:
    """A font states its own terms, which are seldom those of the library that it came with."""
    from ziafont import Font

    if (names := Font(file).info.names).license:
        yield Work(file.stem, "(font)", f"{names.copyright}\n\n{names.license}")


@cache  # every file of the standard library asks
def _python() -> Work:
    folders = (Path(sysconfig.get_path("stdlib")), Path(sys.base_prefix))
    files = [file for folder in folders for file in folder.glob("LICENSE*.txt")]
    if not files:
        raise BuildError(f"Python's LICENSE.txt is not in {folders[0]}")
    version = sys.version.split()[0]
    return Work("Python", version, _RULE.join([_text(files[0]), *_supplement("python", version)]))


def _outside_wheels(file: Path) -> Work:
    """Part of Python, or a library of the system that builds."""
    stdlib, prefix = Path(sysconfig.get_path("stdlib")).resolve(), Path(sys.base_prefix).resolve()
    real = file.resolve()
    is_loose = not {"site-packages", "dist-packages"} & set(real.parts)
    has_own_prefix = prefix != Path("/usr") and real.is_relative_to(prefix)
    if is_loose and (real.is_relative_to(stdlib) or has_own_prefix or "libpython" in file.name):
        return _python()
    if re.match(r"api-ms-win|ucrtbase|vcruntime|msvcp", file.name, re.IGNORECASE):
        terms = "Copyright Microsoft Corporation. Distributable code, for use on Windows only."
        return Work("Microsoft C runtime", "", terms)
    if is_loose and shutil.which("dpkg-query"):
        package = output_of("dpkg-query", "--search", f"*/{real.name}").partition(":")[0]
        version = output_of("dpkg-query", "--show", package).split()[1]
        return Work(package, version, _text(Path("/usr/share/doc", package, "copyright")))
    if is_loose and shutil.which("rpm"):
        package, version = output_of("rpm", "-qf", "--qf", "%{NAME} %{VERSION}", real).split()
        if files := output_of("rpm", "--query", "--licensefiles", package).splitlines():
            return Work(package, version, "\n\n".join(_text(Path(each)) for each in files))
    raise BuildError(f"the licence of {file} is not known")
