"""The administrator's file. Its keys keep their meaning in every later release."""

import json
import re
import sys
from pathlib import Path

import pytest

from mcdesk import system_settings, terminal
from mcdesk.cli import main
from mcdesk.engine.workers import WorkerPool
from mcdesk.paths import bundled
from mcdesk.system_settings import SystemSettings, read_system_settings, usual_file

ROOT = Path(__file__).parent.parent
EXAMPLE = str(bundled("resources") / "start.toml")


def test_every_key(administer, tmp_path):
    file = administer(
        f"lesson_folders = ['{tmp_path / 'a, b'}', 'near']\nmax_workers = 3\ntheme = 'Dark'"
    )
    folders = tmp_path / "a, b", file.parent / "near"
    assert read_system_settings() == SystemSettings(file, folders, 3, "dark")


def test_one_folder_needs_no_list_and_may_be_each_users_own(administer, monkeypatch, tmp_path):
    for name in ("HOME", "USERPROFILE", "SHARE"):
        monkeypatch.setenv(name, str(tmp_path))
    for text in ("~/lessons", "$SHARE/lessons"):
        administer(f"lesson_folders = '{text}'")
        assert read_system_settings().lesson_folders == (tmp_path / "lessons",)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_as_notepad_saves_it(administer, encoding):
    file = administer("")
    file.write_bytes("lesson_folders = ['Übungen']\r\nmax_workers = 2\r\n".encode(encoding))
    assert read_system_settings() == SystemSettings(file, (file.parent / "Übungen",), 2)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("max_workers = 0", "from 1 up"),
        ("max_workers = true", "from 1 up"),
        ("max_workers = 1.5", "from 1 up"),
        ("max_workers = '2'", "without quotes"),
        ("workers = 2", "did you mean 'max_workers'"),
        ("lesson_folders = [1]", "list of folders"),
        ("lesson_folders = ['']", "list of folders"),
        ('lesson_folders = ["C:\\temp\\new"]', "single quotes"),
        ("[lab]\nmax_workers = 2", "unknown key 'lab'"),
    ],
)
def test_a_mistake_is_named_and_costs_only_its_key(administer, line, words):
    file = administer(f"theme = 'dark'\n{line}")
    settings = read_system_settings()
    assert (settings.theme, settings.max_workers, settings.lesson_folders) == ("dark", None, ())
    assert words in settings.complaint
    assert str(file) in settings.complaint


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("theme = dark", "line 2"),
        ('lesson_folders = ["S:\\lessons"]', "single quotes"),
        ("text_size = 120", "one of 80, 90, 100, 110, 125, 150, 175, 200"),
        ("theme = 'blue'", "one of system, light, dark"),
    ],
)
def test_advice_is_about_settings(administer, text, words):
    administer(f"\n{text}\n")
    assert words in (complaint := read_system_settings().complaint)
    assert "formula" not in complaint


def test_a_repeated_key_is_not_blamed_on_quotes(administer):
    administer("max_workers = 1\nmax_workers = 2\n")
    assert "line 2" in (complaint := read_system_settings().complaint)
    assert "quotes" not in complaint


def test_mistakes_beyond_the_first_three_are_counted(administer):
    administer("".join(f"{key} = 1\n" for key in "abcde"))
    assert read_system_settings().complaint.endswith("and 2 more")


def test_only_a_file_that_was_named_must_exist(monkeypatch, tmp_path):
    monkeypatch.setenv("MCDESK_SETTINGS", str(tmp_path / "absent.toml"))
    assert "cannot read" in read_system_settings().complaint.lower()
    monkeypatch.delenv("MCDESK_SETTINGS")
    monkeypatch.setattr(system_settings, "usual_file", lambda: tmp_path / "absent.toml")
    assert read_system_settings() == SystemSettings()


@pytest.mark.parametrize(
    ("platform", "folder"),
    [("linux", "/etc"), ("win32", "D:/Data"), ("darwin", "/Library/Application Support")],
)
def test_its_place_on_each_system(monkeypatch, platform, folder):
    monkeypatch.setenv("PROGRAMDATA", "D:/Data")
    monkeypatch.setattr(sys, "platform", platform)
    assert usual_file() == Path(folder, "mcdesk", "settings.toml")


def test_the_installed_file_sets_nothing_until_its_lines_are_used(administer):
    text = (ROOT / "packaging" / "settings.toml").read_text("utf-8")
    file = administer(text)
    assert read_system_settings() == SystemSettings(file)
    administer(re.sub(r"(?m)^# (?=\w+ = )", "", text))
    used = read_system_settings()
    assert (len(used.lesson_folders), used.max_workers, used.theme) == (2, 2, "light")


def test_the_manuals_example(administer):
    page = (bundled("docs") / "deploying.md").read_text("utf-8")
    administer(re.search(r"```ini\n(.*?)```", page, re.S)[1])
    settings = read_system_settings()
    assert (settings.mistakes, settings.max_workers) == ((), 2)


@pytest.mark.parametrize(
    ("cap", "asked", "size"), [(1, 8, 1), (2, 8, 2), (4, 3, 3), (4, None, 4), (9, None, 6)]
)
def test_the_cap_binds_the_command_line(administer, monkeypatch, capsys, cap, asked, size):
    sizes = []
    monkeypatch.setattr(terminal, "WorkerPool", lambda n: sizes.append(n) or WorkerPool(n))
    monkeypatch.setattr(terminal, "all_cores", lambda: 6)
    administer(f"max_workers = {cap}")
    assert main(["run", EXAMPLE, "--json", *[f"--workers={asked}"] * bool(asked)]) == 0
    printed = capsys.readouterr()
    assert sizes == [size]
    assert json.loads(printed.out)["evaluations"] == 10**6
    assert (f"reduced to {cap}" in printed.err) == (cap < (asked or 0))
