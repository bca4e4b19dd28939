"""The pages of the manual, and the blocks of code in them."""

import re
from pathlib import Path
from textwrap import dedent

ROOT = Path(__file__).resolve().parents[1]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.glob("*.md"))]


def blocks(languages):
    """Each fenced block, with its page and line."""
    fence = re.compile(rf"^( *)```(?:{languages})\n(.*?)^\1```$", re.MULTILINE | re.DOTALL)
    for page in PAGES:
        text = page.read_text("utf-8")
        for block in fence.finditer(text):
            line = text.count("\n", 0, block.start(2)) + 1
            yield f"{page.name}:{line}", dedent(block[2])
