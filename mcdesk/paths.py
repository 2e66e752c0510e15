"""Where the bundled files are."""

from pathlib import Path
from typing import Literal


def bundled(folder: Literal["resources", "docs"]) -> Path:
    """The folder: inside the package in a wheel or a frozen app, beside it in a checkout."""
    package = Path(__file__).resolve().parent
    inside = package / folder
    return inside if inside.is_dir() else package.parent / folder
