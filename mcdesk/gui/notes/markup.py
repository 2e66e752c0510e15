"""The conversion of notes from Markdown to HTML, without Qt.

Notes may have $mathematics$, parts that fold out, links to the glossary, `try` blocks, which become
buttons, and `question` blocks, for which room is left.
A file may come from anyone, so its own HTML stays text and the result contains no address.
"""

from __future__ import annotations

import re
import string
import textwrap
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from functools import cache
from html import escape
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias
from urllib.parse import unquote

from mcdesk.gui.notes import glossary

if TYPE_CHECKING:
    from markdown_it import MarkdownIt
    from markdown_it.rules_core import StateCore
    from markdown_it.rules_inline import StateInline
    from markdown_it.token import Token

LONGEST = 100_000  # characters; more would take seconds to lay out
_MOST_PICTURES = 400
_LONGEST_FORMULA = 1000
_FOLD = re.compile(
    r"<details>\s*+(?:<summary>([^\n]{0,200}?)</summary>)?(.*?)(?:</details>|\Z)", re.DOTALL
)
_SENTENCE = re.compile(r"(?:\$+[^\s$](?:[^$]*[^\s$])?\$+(?!\d)|[^.?!]|[.?!](?! )){0,300}[.?!]?")
_PUNCTUATION = re.compile(r"[.,;:?!)]+")
_MANUAL_PAGE = re.compile(r"[a-z-]+\.md(#[a-z0-9-]+)?")
_BRACKETED = re.compile(r"\\\((.{1,1000}?)\\\)|\\\[(.{1,1000}?)\\\]", re.DOTALL)
_ENDS = {  # in plain text
    **dict.fromkeys(("paragraph_close", "heading_close"), "\n\n"),
    **dict.fromkeys(("tr_close", "table_close", "bullet_list_close", "ordered_list_close"), "\n"),
    **dict.fromkeys(("th_close", "td_close"), "  |  "),
}
Check: TypeAlias = Callable[[str], str]  # returns the mistake in a try block, if any


class Formula(NamedTuple):
    """A formula to typeset."""

    latex: str
    inline: bool


class ImageFile(NamedTuple):
    """An image that the notes refer to."""

    file: str
    alt_text: str  # in its place, if it cannot be shown


@dataclass
class RenderedNotes:
    """Notes as HTML.

    Its links are fold:N, try:N, term:N or manual:PAGE, and its images picture:N or question:N.
    The lists include what is in closed folds.
    """

    check: Check | None = None
    html: str = ""
    pictures: list[Formula | ImageFile] = field(default_factory=list)
    try_blocks: list[str] = field(default_factory=list)
    questions: list[str] = field(default_factory=list)  # the TOML of each
    terms: list[str] = field(default_factory=list)  # what each link to the glossary looks up


def page_of(
    notes: str, unfolded: Collection[int] = (), check: Check | None = None
) -> RenderedNotes:
    """Render notes, with these answers unfolded. `check` finds the mistakes in try blocks."""
    page, parts = RenderedNotes(check), _FOLD.split(notes[:LONGEST])

    def rendered(text: str) -> str:
        return str(_markdown().render(textwrap.dedent(text), {"page": page})) if text else ""

    html = [rendered(parts[0])]
    folds = zip(parts[1::3], parts[2::3], parts[3::3], strict=True)
    for index, (summary, inside, after) in enumerate(folds):
        label = _label(summary or "Answer", page)
        arrow, body = "▾" if index in unfolded else "▸", rendered(inside)
        html.append(f'<p><a href="fold:{index}">{arrow} {label}</a></p>')
        html += [_box("answer", body, 'width="100%"')] * (index in unfolded) + [rendered(after)]
    if len(notes) > LONGEST:
        html.append(f"<p><i>Only the first {LONGEST:,} characters are shown.</i></p>")
    page.html = "".join(html)
    return page


def folds_at(notes: str, position: int) -> set[int]:
    """Return the number of the answer that contains this character, if any does."""
    folds = enumerate(_FOLD.finditer(notes[:LONGEST]))
    return {index for index, fold in folds if fold.start() < position < fold.end()}


def as_markdown(text: str) -> str:
    """Escape text, so that Markdown shows it unchanged."""
    # Not by backslashes, as \( starts a formula.
    return re.sub(f"[{re.escape(string.punctuation)}]", lambda mark: f"&#{ord(mark[0])};", text)


def as_prose(notes: str) -> str:
    """Return notes as plain text for paper, with only their formulas still marked."""
    unfolded = _FOLD.sub(lambda fold: f"{fold[1] or ''}\n\n{fold[2]}", notes[:LONGEST])
    parts = []
    for token in _markdown().parse(unfolded):
        if token.type == "list_item_open":
            parts.append(f"{token.info}. " if token.info else "• ")
        elif token.type in ("math_block", "amsmath"):
            parts.append(f"$${token.content}$$\n")
        elif token.type in ("fence", "code_block"):
            is_button = token.info.strip() in ("try", "question")
            parts.append("" if is_button else token.content.replace("$", "\\$") + "\n")
        else:
            parts += map(_inline_prose, token.children or ())
            parts.append("\n" if token.hidden and token.nesting < 0 else _ENDS.get(token.type, ""))
    return "".join(parts).replace("  |  \n", "\n").strip()


def _inline_prose(token: Token) -> str:
    latex = " ".join(token.content.split())
    return {
        "math_inline": f"\\({latex}\\)",
        "math_inline_double": f"$${latex}$$",
        "image": f"[picture: {token.content}]",
        "softbreak": " ",
        "hardbreak": "\n",
    }.get(token.type, token.content.replace("$", "\\$"))


def summary_of(notes: str) -> str:
    """Return the first sentence. A full stop within a formula does not end it."""
    paragraphs = re.split(r"\n\s*\n", notes[:2000].strip())
    first = next((each for each in paragraphs if not each.startswith("#")), "")
    return str(_SENTENCE.findall(" ".join(first.split()))[0])


def _label(text: str, page: RenderedNotes) -> str:
    """Return the HTML of a fold's label. It is a link already, so any link in it is only text."""
    html = _markdown().renderInline(text, {"page": page})
    return re.sub("</?a\\b[^>]*>", "", html)


def _box(kind: str, html: str, attributes: str = "") -> str:
    """Return HTML in a padded box. A table is the only block that Qt's rich text will pad."""
    return f'<table class="box" {attributes}><tr><td class="{kind}">{html}</td></tr></table>'


def _picture(picture: Formula | ImageFile, page: RenderedNotes) -> str:
    if len(page.pictures) >= _MOST_PICTURES or len(picture[0]) > _LONGEST_FORMULA:
        return f"<code>{escape(picture[0])}</code>"
    page.pictures.append(picture)
    return f'<img src="picture:{len(page.pictures) - 1}" style="vertical-align: middle">'


def _formula(token: Token, page: RenderedNotes) -> str:
    is_inline = token.type == "math_inline"
    image = _picture(Formula(token.content.strip(), is_inline), page)
    return image if is_inline else f'<p class="formula" align="center">{image}</p>'


def _image_file(token: Token, page: RenderedNotes) -> str:
    return _picture(ImageFile(str(token.attrs["src"]), token.content), page)


def _fence(token: Token, page: RenderedNotes) -> str:
    render = {"try": _try_block, "question": _question}.get(token.info.strip())
    return render(token, page) if render else f"<pre>{escape(token.content)}</pre>"


def _question(token: Token, page: RenderedNotes) -> str:
    page.questions.append(token.content)
    return f'<p><img src="question:{len(page.questions) - 1}"></p>'


def _try_block(token: Token, page: RenderedNotes) -> str:
    page.try_blocks.append(token.content)
    if mistake := page.check and page.check(token.content):
        return _box("fault", f"⚠ This button will not work – {escape(mistake)}", 'width="100%"')
    return _box("button", f'<a href="try:{len(page.try_blocks) - 1}">▶ Set this up and run</a>')


def _link(token: Token, page: RenderedNotes) -> str:
    """Render a link. Only the manual's pages can be opened; other addresses are tooltips."""
    address = str(token.attrs["href"])
    file, _, name = address.partition("#")
    if file == glossary.PAGE:
        page.terms.append(unquote(name) or token.meta["words"])
        return f'<a class="term" href="term:{len(page.terms) - 1}">'
    if _MANUAL_PAGE.fullmatch(address):
        return f'<a href="manual:{address}">'
    return f'<a title="{escape(escape(address))}">'  # a tooltip is HTML too


def _bracketed_formula(state: StateInline, silent: bool) -> bool:
    r"""Read a formula between LaTeX's own marks, \( and \) or \[ and \]."""
    if not (found := _BRACKETED.match(state.src, state.pos, state.posMax)):
        return False
    if not silent:
        token = state.push("math_inline" if found[1] else "math_inline_double", "math", 0)
        token.content = found[1] or found[2]
    state.pos = found.end()
    return True


def _note_link_words(state: StateCore) -> None:
    """Give each link its own words, by which a term of the glossary is found."""
    for tokens in (block.children or [] for block in state.tokens):
        link = None
        for token in tokens:
            if token.type == "link_open":
                link, token.meta["words"] = token, ""
            elif token.type == "link_close":
                link = None
            elif link:
                link.meta["words"] += " " if token.type == "softbreak" else token.content


def _keep_together(state: StateCore) -> None:
    """Move punctuation into the formula before it, as Qt may end a line after any image."""
    for tokens in (block.children or [] for block in state.tokens):
        for token in tokens:
            if token.type == "text":
                token.content = re.sub("± (?=[0-9])", "±\N{NO-BREAK SPACE}", token.content)
        for formula, after in pairwise(tokens):
            is_pair = (formula.type, after.type) == ("math_inline", "text")
            if is_pair and (marks := _PUNCTUATION.match(after.content)):
                formula.content += f" \\text{{{marks[0]}}}"
                after.content = after.content[marks.end() :]


def _rule(render: Callable[[Token, RenderedNotes], str]) -> Callable[..., str]:
    def rule(_renderer: Any, tokens: Sequence[Token], index: int, _options: Any, env: Any) -> str:
        return render(tokens[index], env["page"])

    return rule


@cache
def _markdown() -> MarkdownIt:
    # Only now, as the window starts without notes.
    from markdown_it import MarkdownIt
    from mdit_py_plugins.amsmath import amsmath_plugin
    from mdit_py_plugins.dollarmath import dollarmath_plugin

    markdown = MarkdownIt("commonmark", {"html": False}).enable("table")
    markdown.use(
        dollarmath_plugin,
        allow_labels=False,
        allow_space=False,
        allow_digits=False,  # so that "from $5 to $10" is no formula
        double_inline=True,
    )
    markdown.use(amsmath_plugin)
    markdown.inline.ruler.before("escape", "bracketed_formula", _bracketed_formula)
    markdown.core.ruler.push("note_link_words", _note_link_words)
    markdown.core.ruler.push("keep_together", _keep_together)
    for name, render in {
        "math_inline": _formula,
        "math_inline_double": _formula,
        "math_block": _formula,
        "amsmath": _formula,
        "image": _image_file,
        "fence": _fence,
        "link_open": _link,
    }.items():
        markdown.add_render_rule(name, _rule(render))
    return markdown
