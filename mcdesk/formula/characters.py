"""The characters of names, and those that typesetting puts for a minus sign or a space."""

SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹"
# π stands alone, so that 2πr is a product; any other run of letters is one name.
NAME = rf"π(?:[_0-9]\w*)?|[^\W\dπ{SUPERSCRIPTS}][^\Wπ{SUPERSCRIPTS}]*"
THIN_SPACE = "\u2009"

_DASHES = "\u2212\u2010\u2011\u2012\u2013\u2014\u2015\u02d7\u2796\ufe58\ufe63\uff0d"
_NARROW = "\u2006\u2007\u2008\u200a\u202f"  # these group digits
# The no-break space; then marks of no width, for joining, direction, and products without a sign.
_BLANK = "\u00a0\u200b\u200c\u200d\u2060\ufeff\u200e\u200f\u202a\u202c\u2061\u2062"
_PLAIN = str.maketrans(
    dict.fromkeys(_DASHES, "-") | dict.fromkeys(_NARROW, THIN_SPACE) | dict.fromkeys(_BLANK, " ")
)


def as_typed(text: str) -> str:
    """One character for another, so that every place in the text stays where it was."""
    return text.translate(_PLAIN)
