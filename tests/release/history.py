"""The examples and the manual of the last release, read from the git history."""

import io
import subprocess
import tarfile
from pathlib import Path

COMMIT = "2475dfd"
"""Release 0.2.0."""
ROOT = Path(__file__).resolve().parents[2]


def _released_files():
    """The text of each script and page by its path. Empty where there is no history."""
    command = ["git", "archive", COMMIT, "examples/*.py", "docs/*.md"]
    try:
        archive = subprocess.run(command, cwd=ROOT, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        return {}
    with tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        return {file.name: tar.extractfile(file).read().decode() for file in tar if file.isfile()}


FILES = _released_files()
