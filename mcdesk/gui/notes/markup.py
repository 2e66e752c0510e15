"""Notes are Markdown, with $mathematics$, answers that fold out and things to try. No Qt here."""

from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin

_MARKDOWN = MarkdownIt("commonmark", {"html": False}).enable("table")
_MARKDOWN.use(dollarmath_plugin, allow_labels=False, allow_space=False, allow_digits=False)


def trials_in(notes: str) -> list[str]:
    tokens = _MARKDOWN.parse(notes)
    return [each.content for each in tokens if each.type == "fence" and each.info.strip() == "try"]
