"""Plain texts that must fit a limited room."""


def truncated(text: str, longest: int) -> str:
    """Return the first `longest` characters, and then dots if there were more."""
    return text if len(text) <= longest else f"{text[:longest]}…"
