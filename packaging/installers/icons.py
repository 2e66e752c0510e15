"""The icon in each system's form. packaging/icon.png is resources/icons/mcdesk.svg, rendered."""

from pathlib import Path

from installers.product import PACKAGING

SIZES = (16, 24, 32, 48, 64, 128, 256)


def write_icon(path: Path, size: int = 1024) -> Path:
    """A .png, an .ico or an .icns. The last two hold the smaller sizes too."""
    from PIL import Image  # here, so that build.py can say what to install

    path.parent.mkdir(parents=True, exist_ok=True)
    with Image.open(PACKAGING / "icon.png") as icon:
        icon.resize((size, size), Image.Resampling.LANCZOS).save(path)
    return path
