"""What can be checked of the other systems' packages on Linux."""

import shutil

import pytest

from installers import windows
from installers.product import ROOT, VERSION, output_of


def test_the_windows_installer_compiles_without_a_warning(tmp_path):
    frozen = tmp_path / "with a space"
    for name in ("mcdesk.exe", "mcdeskw.exe", "_internal/python3.dll", "licences/README.txt"):
        (frozen / name).parent.mkdir(exist_ok=True)
        (frozen / name).write_text(name)
    installer = windows.build(frozen, tmp_path).read_bytes()
    assert installer.startswith(b"MZ")
    assert VERSION.encode("utf-16-le") in installer


@pytest.mark.skipif(not shutil.which("actionlint"), reason="actionlint is not installed")
def test_the_workflow_lints():
    assert output_of("actionlint", *ROOT.glob(".github/workflows/*.yml")) == ""


def test_the_shell_scripts_lint():
    assert output_of("shellcheck", ROOT / ".ci/run", *ROOT.glob("packaging/*/*.sh")) == ""
