"""The Dimensions tab."""

from typing import Any

from mcdesk.gui.views.base import View


class DimensionsView(View[Any]):
    def draw(self) -> None:
        pass

    def reset_layout(self) -> None:
        pass
