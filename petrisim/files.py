"""The one place that reads, decodes and writes files."""

import codecs
import locale
import os
import re
import secrets
import shutil
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import NamedTuple, TypeAlias

from petrisim import limits
from petrisim.errors import Fault, ModelError, OptionError, PetrisimError, did_you_mean, shortened

FilePath: TypeAlias = str | os.PathLike[str]

# UTF-32 comes first, because its little-endian byte order mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF32_BE: "utf-32", codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16",
}  # fmt: skip
# In Western text, accented letters stand among ASCII ones. A run of them, or a symbol in a word, means another script.
_NOT_WESTERN = re.compile(
    rb"[\xc0-\xff]{3}|(?=[\xa1-\xff]{4}).{0,3}[\xc0-\xff]|[\x81\x8d\x8f\x90\x9d]|[a-z][\xb3\xb9\xbe\xbf][a-z]"
)

_CODE_PAGES = [f"cp{number}" for number in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 932, 936, 949, 950)]
_STRAY_BYTES = {0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(128, 256)}


class SourceFile(NamedTuple):
    """A file that a model was read from."""

    path: str
    text: str  # of a spreadsheet, its devices as TOML


def read_bytes(path: FilePath) -> bytes:
    require_path(path)
    try:
        with open(path, "rb") as file:
            data = file.read(limits.FILE_BYTES + 1)
    except FileNotFoundError:
        hint = ""
        with suppress(OSError):
            hint = did_you_mean(Path(path).name, os.listdir(Path(path).parent)[:2000])
        raise ModelError([Fault(str(path), "there is no such file", hint=hint)]) from None
    except (OSError, ValueError) as error:
        raise ModelError([Fault(str(path), f"the file cannot be read: {getattr(error, 'strerror', error)}")]) from None
    if len(data) > limits.FILE_BYTES:
        raise ModelError([Fault(str(path), f"the file is larger than {limits.FILE_BYTES // 10**6} MB")])
    return data


def read_text(path: FilePath) -> str:
    return decode(read_bytes(path), str(path))


def decode(data: bytes, file: str) -> str:
    """Detects the encoding, and returns the text with `\\n` as its line ending."""
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS.items() if data.startswith(mark)), None)
    head = data[:2000]
    if encoding is None and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise ModelError([Fault(file, f"byte {error.start} is not valid {encoding}; save it as UTF-8")]) from None
        text = _decode_mixed(data) or _decode_code_page(data)
    # DOS tools end a file with Ctrl-Z.
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if "\0" in text:
        hint = 'a net reads a workbook by table NAME = "FILE", and a data sheet by include' if data[:2] == b"PK" else ""
        raise ModelError([Fault(file, "this is not a text file", hint=hint)])
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _decode_mixed(data: bytes) -> str:
    """Decodes UTF-8 that has a few cp1252 bytes from another editor. Returns "" if most of it is not UTF-8."""
    text = data.decode(errors="surrogateescape")
    kept = len(text.encode(errors="ignore"))
    valid = kept - len(text.encode("ascii", errors="ignore"))
    # Text in another code page is valid UTF-8 only by accident, and only in short pieces.
    return text.translate(_STRAY_BYTES) if valid >= 4 * (len(data) - kept) else ""


def _decode_code_page(data: bytes) -> str:
    """Guesses the code page. A wrong guess changes only the spelling of names and comments, never a number."""
    if (local := locale.getencoding()) in _CODE_PAGES[1:]:
        # On Windows, this is how the user's own editor shows the file.
        with suppress(UnicodeDecodeError):
            return data.decode(local)
    if not _NOT_WESTERN.search(data):
        return data.decode("cp1252")
    from charset_normalizer import from_bytes

    # Most lines of a net are ASCII. They give no evidence, and would outweigh the few lines that do.
    lines = (line for line in data.split(b"\n", limits.LINES) if not line.isascii())
    best = from_bytes(b"\n".join(islice(lines, 200)), cp_isolation=_CODE_PAGES).best()
    return data.decode(best.encoding if best else "cp1252", errors="replace")


def require_path(path: object) -> None:
    if not isinstance(path, str | os.PathLike) or "\0" in os.fsdecode(path):
        raise OptionError(f"a file name must be text or a Path, not {shortened(repr(path))}")


def require_writable(path: FilePath, inputs: Iterable[FilePath | None] = ()) -> None:
    """Refuses a path that cannot be written, or that is one of the `inputs`. Call it before the work."""
    require_path(path)
    if any(is_same_file(path, other) for other in filter(None, inputs)):
        raise OptionError(f"cannot write {path}: this command reads that file; name another file")
    if os.path.isdir(path):
        raise PetrisimError(f"cannot write {path}: it is a folder")
    if os.path.exists(path) and not os.access(path, os.W_OK):
        raise PetrisimError(f"cannot write {path}: it is read-only")
    if not _is_device(path):
        _write_temporary(path, b"").unlink()


def require_extension(path: FilePath, extensions: Sequence[str]) -> str:
    """Returns the extension of a file to write, in lower case. It must be one of `extensions`."""
    if (extension := Path(path).suffix.lower()) not in extensions:
        raise OptionError(f"cannot write {path}: its extension must be one of {', '.join(extensions)}")
    return extension


def is_same_file(one: FilePath, other: FilePath) -> bool:
    """Whether two paths lead to one file, which need not exist yet."""
    if os.path.exists(one) and os.path.exists(other):
        return os.path.samefile(one, other)
    return os.path.realpath(one) == os.path.realpath(other)


def write_atomically(path: FilePath, content: str | bytes) -> None:
    """Writes the complete file, or leaves the old one unchanged. Text is saved as UTF-8."""
    require_path(path)
    data = content.encode(errors="replace") if isinstance(content, str) else content
    if _is_device(path):
        try:
            Path(path).write_bytes(data)
        except OSError as error:
            raise PetrisimError(f"cannot write {path}: {error.strerror}") from None
        return
    temporary = _write_temporary(path, data)
    with suppress(OSError):
        shutil.copymode(path, temporary)  # a private file stays private
    try:
        temporary.replace(os.path.realpath(path))
    except OSError as error:
        temporary.unlink()
        raise PetrisimError(f"cannot write {path}: {error.strerror}") from None


def _is_device(path: FilePath) -> bool:
    return os.path.exists(path) and not os.path.isfile(path)


def _write_temporary(path: FilePath, data: bytes) -> Path:
    temporary = Path(os.path.realpath(path)).with_name(f".petrisim-{secrets.token_hex(6)}.part")
    try:
        with temporary.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:
        if os.path.exists(temporary):
            temporary.unlink()
        raise PetrisimError(f"cannot write {path}: {error.strerror}") from None
    return temporary
