"""A small JSON or YAML file as plain data, within limits of size and nesting."""

import json
from collections.abc import Sequence
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import Any

from ._errors import Fault, InputError

MAX_JSON_BYTES = 20_000_000
MAX_YAML_BYTES = 500_000
MAX_DEPTH = 20
MAX_VALUES = 1_000_000

_TOO_DEEP = f"It is nested more than {MAX_DEPTH} levels deep", "Ten are enough for any use."
_OF_BAD_VALUES = (
    ValueError,
    TypeError,
    LookupError,
    AttributeError,
    AssertionError,
    OverflowError,
    RecursionError,
)
"""What ruamel.yaml lets through for such as ``!!bool maybe`` or ``2023-02-30``."""


_ENCODINGS = ["utf_8", "utf_32", "utf_16", "cp1252", "cp932", "utf_16_le", "utf_16_be"]
"""In order of preference. Tables have too few letters for a free guess, which loses ° and €."""


def text_of(data: bytes, encoding: str | None = None) -> str:
    """Decode a file, with Unix line ends. Raises UnicodeError if it is not text."""
    from charset_normalizer import from_bytes

    if encoding:
        text = data.decode(encoding)
    else:
        fitting = from_bytes(
            data, steps=1, threshold=1.5, cp_isolation=_ENCODINGS, preemptive_behaviour=False
        )
        if not fitting:
            raise UnicodeError
        text = str(min(fitting, key=lambda match: _ENCODINGS.index(match.encoding)))
    text = text.rstrip("\0\x1a").replace("\ufeff", "")
    if "\0" in text:
        raise UnicodeError
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _yaml() -> Any:
    from ruamel.yaml import YAML

    yaml = YAML(typ="safe", pure=True)
    yaml.max_depth = MAX_DEPTH + 1  # a plain value counts as a level
    yaml.composer.warn_double_anchors = False  # YAML allows it: the latest counts
    return yaml


class Document:
    """The ``data`` of a file, and the line of any key in it.

    ``subject`` names what the file holds, in messages. Given ``text``, no file is read.
    """

    def __init__(self, path: str | Path, subject: str = "tariff", text: str | None = None) -> None:
        self.path = Path(path)
        self.subject = subject
        self.text = self._read() if text is None else text
        self.data = self._parse()
        self._check_extent()

    def error(self, message: str, cure: str, line: int | None = None) -> InputError:
        """An error about this file."""
        return InputError(Fault(message, cure, str(self.path), line))

    def _read(self) -> str:
        """The file's text. Raises InputError if it is missing, too large or not text."""
        try:
            with self.path.open("rb") as file:
                raw = file.read(MAX_JSON_BYTES + 1)
        except (OSError, ValueError) as error:
            message = getattr(error, "strerror", None) or "It cannot be read"
            raise self.error(message, "Check the path.") from None
        if len(raw) > MAX_JSON_BYTES:
            message = f"It is larger than {MAX_JSON_BYTES // 10**6} MB"
            raise self.error(message, f"Save only the one {self.subject} that you need in it.")
        try:
            return text_of(raw).replace("\xa0", " ")  # as pasted from a web page
        except UnicodeError:
            cure = f"Give the {self.subject} as JSON or YAML, in UTF-8."
            raise self.error("It is not a text file", cure) from None

    def _parse(self) -> Any:
        """Parse the text as JSON if it is named or looks so, and else as YAML."""
        is_json = self.path.suffix.lower() == ".json"
        if is_json or self.text.lstrip()[:1] in ("{", "["):
            try:
                return json.loads(self.text, object_pairs_hook=self._unique, strict=False)
            except RecursionError:
                raise self.error(*_TOO_DEEP) from None
            except InputError:
                raise
            except ValueError as error:
                if is_json:
                    raise self.error(
                        f"It is not valid JSON: {getattr(error, 'msg', 'a number is too long')}",
                        "JSON has one object, double quotes, no comments and no trailing commas.",
                        getattr(error, "lineno", None),
                    ) from None
        return self._parse_yaml()

    def _unique(self, pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        for key, value in pairs:
            if key in mapping:
                raise self.error(f"The key {key!r:.60} occurs twice", "Keep one.")
            mapping[key] = value
        return mapping

    def _parse_yaml(self) -> Any:
        """Parse the text as YAML, once its size with aliases written out is known to be safe."""
        from ruamel.yaml import YAMLError
        from ruamel.yaml.composer import MaxDepthExceededError

        if len(self.text) > MAX_YAML_BYTES:
            message = f"It is larger than {MAX_YAML_BYTES // 1000} kB of YAML"
            raise self.error(message, "Use JSON, or move long lists into a file of series.")
        try:
            yaml = _yaml()
            if (root := yaml.compose(self.text)) is None:
                return None
            self._expanded_size(root, {})
            return yaml.constructor.construct_document(root)
        except InputError:
            raise
        except MaxDepthExceededError as error:
            raise self.error(*_TOO_DEEP, error.problem_mark.line + 1) from None
        except (YAMLError, *_OF_BAD_VALUES) as error:
            mark = getattr(error, "problem_mark", None)
            problem = str(getattr(error, "problem", None) or error).partition("\n")[0]
            raise self.error(
                f"It is not valid YAML: {problem or 'a value does not fit its tag':.200}",
                "Indent with spaces, close every bracket, and give each key once.",
                mark.line + 1 if mark else None,
            ) from None

    def _expanded_size(self, node: Any, known: dict[int, int | None]) -> int:
        """How many values a YAML node has once its aliases and merge keys are written out.

        Raises if they are too many, before any is written out. A long text counts as several.
        """
        if node.id == "scalar":
            return 1 + len(node.value) // 100
        if id(node) not in known:
            known[id(node)] = None
            parts = node.value if node.id == "sequence" else chain.from_iterable(node.value)
            known[id(node)] = 1 + sum(self._expanded_size(part, known) for part in parts)
        size = known[id(node)]
        line = node.start_mark.line + 1
        if size is None:
            raise self.error("An alias makes it nested in itself", "Remove that alias.", line)
        if size > MAX_VALUES:
            message = f"With its aliases written out, it has more than {MAX_VALUES:,} values"
            raise self.error(message, "Use fewer aliases and merge keys within each other.", line)
        return size

    def _check_extent(self) -> None:
        """Raise InputError if the data has too many values or levels."""
        level = [self.data]
        count = 0
        for _ in range(MAX_DEPTH + 1):
            holders = [item for item in level if isinstance(item, dict | list)]
            count += sum(map(len, holders))
            if count > MAX_VALUES:
                raise self.error(
                    f"It has more than {MAX_VALUES:,} values", f"Keep one {self.subject}."
                )
            level = [v for h in holders for v in (h.values() if isinstance(h, dict) else h)]
            if not level:
                return
        raise self.error(*_TOO_DEEP)

    @cached_property
    def _root(self) -> Any:
        from ruamel.yaml import YAMLError

        try:
            small = len(self.text) <= MAX_YAML_BYTES
            text = self.text.replace("\t", " ")  # JSON may be indented with tabs
            return _yaml().compose(text) if small else None
        except (YAMLError, RecursionError):
            return None

    def line(self, location: Sequence[Any]) -> int | None:
        """The line of the deepest key of ``location`` that the file has."""
        node = self._root
        line = None
        for part in location:
            if getattr(node, "id", None) == "mapping":
                found = [pair for pair in node.value if pair[0].value == part]
            elif getattr(node, "id", None) == "sequence" and isinstance(part, int):
                found = [(item, item) for item in node.value[part : part + 1]]
            else:
                break
            if not found:
                break
            line = found[0][0].start_mark.line + 1
            node = found[0][1]
        return line
