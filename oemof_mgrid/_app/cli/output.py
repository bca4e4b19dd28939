"""Text for the terminal."""

FAILED_RESULT = 4
"""The exit code for a result that is saved, but whose verdict is that it has failed."""


def printable(text: str) -> str:
    """Without the control characters that a name in a user's file could carry."""
    return "".join(c if c.isprintable() or c == "\n" else " " for c in text)
