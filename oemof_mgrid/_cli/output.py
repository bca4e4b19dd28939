"""Text for the terminal."""


def printable(text: str) -> str:
    """Without the control characters that a name in a user's file could carry."""
    return "".join(c if c.isprintable() or c == "\n" else " " for c in text)
