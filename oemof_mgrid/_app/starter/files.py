"""Write new files, and never over old ones."""

import json
import os
import re
import shlex
import subprocess
from collections.abc import Mapping
from importlib.resources import files
from pathlib import Path

from ..._errors import Fault, InputError
from ..results.transaction import transaction


def packaged(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")


def refuse_existing(paths: list[Path], cure: str) -> None:
    if taken := [path for path in paths if os.path.lexists(path)]:
        raise InputError(*(Fault("It exists already", cure, str(path)) for path in taken))


def write_new(texts: Mapping[Path, str], cure: str) -> None:
    """Write all of the files or none. They must be in one folder."""
    (folder,) = {path.parent for path in texts}
    with transaction(folder) as change:
        refuse_existing(list(texts), cure)
        for path, text in texts.items():
            (change.new / path.name).write_text(text, encoding="utf-8", newline="\n")
        change.commit()


def as_yaml(value: object) -> str:
    """A user's text or number as a YAML value that reads back the same."""
    text = json.dumps(value, ensure_ascii=False, default=str)
    return "".join(c if c.isprintable() else f"\\U{ord(c):08x}" for c in text)


def as_argument(path: Path) -> str:
    """A path as it is typed in a command."""
    text = re.sub("^-", "./-", str(path))
    return subprocess.list2cmdline([text]) if os.name == "nt" else shlex.quote(text)
