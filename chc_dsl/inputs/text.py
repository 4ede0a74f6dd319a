"""Reading a user's file, and decoding it however it was saved."""

import codecs
import hashlib
import re
import unicodedata
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

from chc_dsl.errors import InputError, did_you_mean
from chc_dsl.inputs import limits

# UTF-32 first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19]")
_WORD_BEYOND_ASCII = re.compile(rb"[A-Za-z]{0,30}[\x80-\xff][A-Za-z\x80-\xff]{0,30}")
# What other code pages look like when read as Windows-1252, and Western text never does.
_GARBLED = re.compile(
    r"[^\x00-\x7f]{4}|ƒ|^[À-ÿ]{3}$|[\ufffdÃÂ][\x80-¿]|\ufffd|[a-z][À-ÖØ-ÞŠŽŒŸ]|[A-Za-z][À-ÖØ-Þ‚„][a-z]"
    r"|[£¥³¹¼½¾¿¡¢¤¯±¶‡†‰ƒˆ˜÷×][a-zß-ÿ]|[a-zß-ÿ][£¥¹¼¾¿¡¢¤¯¶‡†‰ƒˆ˜‹‚„]"
)
_WORDS_JUDGED = 20_000
_OTHER_CODE_PAGES = ("cp1250", "cp1251", "cp1253", "cp850", "mac_roman", "cp932", "gbk")


@dataclass
class InputFiles:
    """What is learnt while one network's files are read: their checksums, and every assumption."""

    folder: Path = field(default_factory=Path)
    notices: list[str] = field(default_factory=list)
    file_checksums: dict[str, str] = field(default_factory=dict)
    # What each file was taken for, and which column became what.
    understood: list[str] = field(default_factory=list)

    def path(self, file: str) -> Path:
        # A scenario that was written on Windows works everywhere.
        file = file.replace("\\", "/")
        return Path.home() / file[2:] if file.startswith("~/") else self.folder / file

    def content(self, file: str) -> bytes:
        content = read_bytes(self.path(file), limits.MAX_FILE_BYTES)
        self.file_checksums[file] = hashlib.sha256(content).hexdigest()
        return content


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        if path.is_dir():
            raise InputError(f"{path}: this is a folder, and a file is needed.")
        limits.check_size(path.stat().st_size, limit, path)
        with path.open("rb") as file:
            # A pipe or a device has no size to ask for.
            content = file.read() if path.is_file() else file.read(limit + 1)
    except FileNotFoundError as error:
        beside = sorted(other.name for other in path.parent.glob("[!.]*") if other.is_file())
        hint = did_you_mean(path.name, beside)
        raise InputError(f"{path}: there is no such file. {hint}".rstrip()) from error
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise InputError(f"{path}: the file cannot be read: {cause}.") from error
    limits.check_size(len(content), limit, path)
    return content


def decode(
    content: bytes,
    path: Path,
    encoding: str | None = None,
    notices: list[str] | None = None,
    remedy: str = "Set `encoding` in the scenario, or save the file as UTF-8.",
) -> str:
    """The text, with "\\n" ending every line. A byte-order mark overrules `encoding`."""
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    encoding = marked or encoding or _unmarked_utf16(content)
    if not encoding and _CONTROL.search(content[:4096].rstrip(b"\0")):
        raise InputError(f"{path}: this is not a text file.")
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        if encoding:
            raise InputError(f"{path}:{line}: this is not {encoding} text. {remedy}") from error
        lenient = content.decode("utf-8", "replace")
        if len(re.findall("[^\x00-\x7f\ufffd]", lenient[:100_000])) > lenient.count("\ufffd"):
            raise InputError(
                f"{path}:{line}: the file is UTF-8, but a character on this line is not. Retype it."
            ) from error
        text, example = _western(content, error.start, path, remedy)
        if notices is not None:
            notices.append(
                f"{path.name} is not UTF-8 and was read as Windows-1252, which gives '{example}' "
                f"on line {line}. If that is wrong, set `encoding`."
            )
    # DOS tools end a file with Ctrl-Z, and joining two files leaves a mark in the middle.
    text = text.replace("\ufeff", "").rstrip("\x1a\0")
    if "\r" not in text:
        return text
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def tidy(text: str) -> str:
    """A name without the differences that cannot be seen."""
    if text.isascii() and text.isprintable():
        return text.strip()
    visible = re.sub("[\u200b\u200e\u200f\u2060\ufeff]", "", text)
    return unicodedata.normalize("NFC", re.sub(r"\s", " ", visible).strip())


def _unmarked_utf16(content: bytes) -> str | None:
    start = content[:400]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 5 and min(even, odd) <= len(start) / 50:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _western(content: bytes, first: int, path: Path, remedy: str) -> tuple[str, str]:
    """The text as Windows-1252 and its first accented word, unless that reading is nonsense."""
    found = islice(_WORD_BEYOND_ASCII.finditer(content, max(first - 30, 0)), _WORDS_JUDGED)
    words = list(dict.fromkeys(match[0] for match in found))
    for word in words:
        if _GARBLED.search(word.decode("cp1252", "replace")):
            line = content.count(b"\n", 0, content.index(word)) + 1
            readings = {word.decode(page, "replace"): page for page in _OTHER_CODE_PAGES}
            choices = ", ".join(
                f"'{text}' in {page}"
                for text, page in readings.items()
                if "\ufffd" not in text and text.isprintable()
            )
            raise InputError(
                f"{path}:{line}: the file is not UTF-8, and does not say what its encoding is. "
                f"A word here reads {choices or 'as nothing known'}. {remedy}"
            )
    return content.decode("cp1252", "replace"), words[0].decode("cp1252")
