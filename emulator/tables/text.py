"""From a path to bytes or text, however the file was saved."""

import codecs
import gzip
import re
import stat
import zlib
from pathlib import Path

from emulator.errors import InputError

LARGEST_FILE_BYTES = 200_000_000

_GZIP = b"\x1f\x8b"
_LFS_POINTER = "version https://git-lfs."
# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
#: A word in Japanese kana, in Cyrillic, in Korean and in Chinese, by Windows code page.
_SCRIPTS = (
    ("cp932", rb"(?:[\x82\x83][\x40-\xf1]){2}"),
    ("cp1251", rb"(?<![\x80-\xff])[\xc0-\xff][\xe0-\xff]{3}"),
    # Korean leaves these first bytes to its rare Chinese characters.
    ("gbk", rb"(?<![\x80-\xff])(?=[\xa1-\xfe]{4})(?:[\xa1-\xfe]{2}){0,40}?[\xc9-\xf7][\xa1-\xfe]"),
    ("cp949", rb"(?<![\x80-\xff])(?:[\xb0-\xc8][\xa1-\xfe]){2,}(?![\x80-\xff])"),
    ("gbk", rb"[\xa1-\xfe]{4}"),
)


def read_bytes(
    path: str | Path, limit_bytes: int = LARGEST_FILE_BYTES, *, head: int | None = None
) -> bytes:
    """A file's content, unzipped if it is gzipped; with `head`, only that many bytes of it."""
    path = Path(path)
    try:
        _check_file(path, limit_bytes)
        with path.open("rb") as file:
            zipped = file.read(2) == _GZIP
            file.seek(0)
            content = _unzip(path, head or limit_bytes + 1) if zipped else file.read(head)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; check the path") from None
    if len(content) > limit_bytes:
        raise InputError(f"{path}: unzips to more than the limit of {limit_bytes / 1e6:g} MB")
    if _LFS_POINTER in content[:100].replace(b"\0", b"").decode("latin-1")[:32]:
        raise InputError(
            f"{path}: is a Git LFS pointer, not the data; run `git lfs pull` in its repository, "
            "or download the file itself"
        )
    return content


def _check_file(path: Path, limit_bytes: int) -> None:
    if "\0" in str(path):
        raise InputError(f"{str(path)!r} is not a file name")
    status = path.stat()
    if not stat.S_ISREG(status.st_mode):
        what = "a folder" if stat.S_ISDIR(status.st_mode) else "a pipe or a device"
        raise InputError(f"{path}: is {what}; give a file")
    if status.st_size > limit_bytes:
        raise InputError(
            f"{path}: is {status.st_size / 1e6:.1f} MB, over the limit of {limit_bytes / 1e6:g} MB "
            "for this kind of file; check that it is the right file, or cut it down"
        )


def _unzip(path: Path, most_bytes: int) -> bytes:
    try:
        with gzip.open(path) as file:
            return file.read(most_bytes)
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise InputError(f"{path}: the gzip data is truncated or damaged; fetch it again") from None


def read_text(path: str | Path, limit_bytes: int = LARGEST_FILE_BYTES) -> str:
    """A file's text, with `\\n` for every line ending and no byte-order mark.

    A Windows code page is told by its script, and is otherwise taken for Western. Digits and ASCII
    names are the same in all of them, so only the letters of a title can come out wrong.
    """
    text = _decode(read_bytes(path, limit_bytes), path).replace("\ufeff", "")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    # DOS ends a file with Ctrl-Z, and a logger that lost power leaves zeros.
    text = text.rstrip("\x1a\0")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(
            f"{path}, line {line}: holds binary data, not text; "
            "the file is damaged, or not of a kind that is read here"
        )
    if not text or text.isspace():
        raise InputError(f"{path}: the file is empty")
    return text


def _decode(content: bytes, path: str | Path) -> str:
    wide = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    wide = wide or _unmarked_utf16(content[:2000])
    try:
        return content.decode(wide or "utf-8")
    except UnicodeDecodeError:
        if wide:
            raise InputError(f"{path}: the {wide.upper()} text is truncated or damaged") from None
    content = content.removeprefix(codecs.BOM_UTF8)
    return content.decode(_code_page(content[:100_000]), errors="replace")


def _code_page(head: bytes) -> str:
    """Western words have an accent here and there; other scripts fill whole words."""
    return next((name for name, word in _SCRIPTS if re.search(word, head)), "cp1252")


def _unmarked_utf16(head: bytes) -> str | None:
    """In UTF-16, every other byte of ASCII text is zero."""
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 50:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None
