"""Reads a user's file, in whatever encoding it was saved.

charset-normalizer chooses among the encodings, but is not asked about valid UTF-8, which it can take for CP949, as with
a short French table. Nor can it read UTF-8 into which a few Western bytes were pasted.
"""

import codecs
import math
import re
from itertools import accumulate
from pathlib import Path

from riskbase.notices import Notice, warning
from riskbase.options import option
from riskbase.phrases import phrase
from riskbase.wording import did_you_mean
from waterrisk.errors import InputError

MOST_FILE_BYTES = 500_000_000
MOST_NESTING = 50
_UNICODE = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32"]
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_CODE_PAGES = {
    "cp949": phrase("Korean (CP949)"),
    "cp1252": phrase("Western (Windows-1252)"),
    "latin-1": phrase("Western (Latin-1)"),
}


def read_bytes(path: Path, most: int = MOST_FILE_BYTES) -> bytes:
    """A file's bytes. Raises `InputError` if it cannot be read, or has more than `most`."""
    if path.is_dir():
        raise InputError(f"{path}: this is a folder. Name a file in it.")
    try:
        if (size := path.stat().st_size) > most:
            raise InputError(
                f"{path.name}: the file has {size / 1e6:,.0f} MB, over the limit of {most / 1e6:,.0f} MB. "
                "Check that it is the right file, or split it."
            )
        return path.read_bytes()
    except FileNotFoundError:
        beside = [other.name for other in path.parent.iterdir()] if path.parent.is_dir() else []
        fix = did_you_mean(path.name, beside) or " Check the name and the folder."
        raise InputError(f"{path}: there is no such file.{fix}") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Close it in other programs.") from None


def decode(data: bytes, source: str, encoding: str | None = None) -> tuple[str, list[Notice]]:
    """The text with plain line ends, and a warning if its encoding had to be inferred.

    `encoding` is for files that are not marked or recognisable as Unicode. Raises `InputError`.
    """
    notices = []
    chosen = unicode_encoding(data) or encoding
    if chosen is None and (mended := _mended_utf8(data)):
        (data, line), chosen = mended, "utf-8"
        notices.append(
            warning(
                "mixed_encodings",
                "{file}, line {line}: bytes that are not UTF-8, as the rest is, were read as Windows-1252.",
                file=source,
                line=line,
            )
        )
    if chosen is None:
        chosen = _code_page(data)
        sample = re.search(r"[\w ]{0,12}[^\0-\x7f]+[\w ]{0,12}", data.decode(chosen))
        notices.append(
            warning(
                "encoding_inferred",
                "{file} is not Unicode and was read as {encoding}. "
                "If '{sample}' looks wrong, name the code page with {option}.",
                file=source,
                encoding=_CODE_PAGES[chosen],
                sample=sample[0].strip() if sample else "",
                option=option("encoding"),
            )
        )
    try:
        text = data.decode(chosen)
    except LookupError:
        raise InputError(f"unknown encoding '{chosen}'. Use a name such as cp1250, cp949 or shift_jis.") from None
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(chosen, errors="replace").count("\n") + 1
        raise InputError(f"{source}, line {line}: this is not {chosen} text. Save the file again as UTF-8.") from None
    # Files that were joined carry a mark in the middle; old DOS programs end a file with Ctrl-Z or padding.
    text = text.replace("\ufeff", "")
    return (re.sub(r"\r*\n|\r", "\n", text) if "\r" in text else text).rstrip("\x1a\0"), notices


def encoding_to_keep(data: bytes, encoding: str | None = None) -> str:
    """The encoding in which to write a changed copy of a file that `decode` has read: its code page, or else UTF-8.

    >>> encoding_to_keep("수도관".encode("cp949")), encoding_to_keep("수도관".encode("utf-16"))
    ('cp949', 'utf-8')
    """
    chosen = unicode_encoding(data) or encoding or ("utf-8" if _mended_utf8(data) else _code_page(data))
    return "utf-8" if codecs.lookup(chosen).name.startswith("utf") else chosen


def check_nesting(text: str, source: str) -> None:
    """Raises `InputError` where TOML or JSON is nested so deep that its reader would fail."""
    bare = re.sub(r"""'[^'\n]*'|"(?:[^"\\\n]|\\.)*+"|#.*""", "", text)
    depths = accumulate(1 if bracket in "[{" else -1 for bracket in re.findall(r"[][{}]", bare))
    if any(depth > MOST_NESTING for depth in depths):
        raise InputError(f"{source}: brackets are nested over {MOST_NESTING} deep. Check that it is the right file.")


def declared_encoding(data: bytes) -> str | None:
    """The code page that an XML declaration names."""
    found = re.match(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""", data[:200])
    return found[1].decode() if found and not found[1].lower().startswith(b"utf") else None


def unicode_encoding(data: bytes) -> str | None:
    """The kind of Unicode that the bytes are in; None if they are in none."""
    if b"\0" in data[:2000].rstrip(b"\0"):
        return _likeliest(data, _UNICODE)
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return "utf-8" if data.startswith(codecs.BOM_UTF8) else None
    return "utf-8"


def _mended_utf8(data: bytes) -> tuple[bytes, int] | None:
    """UTF-8 with a few bytes pasted in from a Western file, made whole; and the line of the first."""
    text = data.decode("utf-8", errors="surrogateescape")
    strays = list(_STRAY_BYTE.finditer(text))
    if 3 * len(strays) > len(re.findall(r"[^\0-\x7f]", text)):
        return None
    mended = _STRAY_BYTE.sub(lambda it: it[0].encode(errors="surrogateescape").decode("cp1252", "replace"), text)
    return mended.encode(), text.count("\n", 0, strays[0].start()) + 1


def _code_page(data: bytes) -> str:
    """The code page of text that is not Unicode, judged by the words that are not ASCII.

    Given a whole file, the library looks at a few stretches of it, and misses the one Korean line of a model.
    """
    words = dict.fromkeys(re.findall(rb"[A-Za-z\x80-\xff]+", data))
    return _likeliest(b" ".join(it for it in words if not it.isascii()), ["cp949", "cp1252"]) or "latin-1"


def _likeliest(data: bytes, encodings: list[str]) -> str | None:
    from charset_normalizer import from_bytes

    # Figures and codes look like noise to it, so no amount of noise may rule an encoding out.
    best = from_bytes(data, cp_isolation=encodings, threshold=math.inf, preemptive_behaviour=False).best()
    return best.encoding if best else None
