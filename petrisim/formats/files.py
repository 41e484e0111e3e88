"""The one place that reads, decodes and writes files."""

from __future__ import annotations

import codecs
import os
import secrets
from pathlib import Path
from typing import TypeAlias

from petrisim import limits
from petrisim.errors import Fault, ModelError, PetrisimError, did_you_mean

FilePath: TypeAlias = str | os.PathLike[str]

# UTF-32's marks come first, since its little-endian one starts like UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF32_BE: "utf-32", codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16",
}  # fmt: skip


def read_bytes(path: FilePath) -> bytes:
    try:
        with open(path, "rb") as file:
            data = file.read(limits.FILE_BYTES + 1)
    except FileNotFoundError:
        folder = Path(path).parent
        hint = did_you_mean(Path(path).name, os.listdir(folder)[:2000]) if os.access(folder, os.R_OK) else ""
        raise ModelError([Fault(str(path), "there is no such file", hint=hint)]) from None
    except (OSError, ValueError) as error:
        raise ModelError([Fault(str(path), f"cannot be read: {getattr(error, 'strerror', error)}")]) from None
    if len(data) > limits.FILE_BYTES:
        raise ModelError([Fault(str(path), f"the file is larger than {limits.FILE_BYTES // 10**6} MB")])
    return data


def read_text(path: FilePath) -> str:
    return decode(read_bytes(path), str(path))


def decode(data: bytes, file: str) -> str:
    """Text in whatever encoding it was saved, with `\\n` at the ends of its lines."""
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    head = data[:2000]
    if encoding is None and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise ModelError([Fault(file, f"byte {error.start} is not valid {encoding}; save it as UTF-8")]) from None
        text = _decode_code_page(data)
    # DOS tools end a file with Ctrl-Z.
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if "\0" in text:
        raise ModelError([Fault(file, "this is not a text file")])
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _decode_code_page(data: bytes) -> str:
    """A code page cannot be told for sure. It decides only how names and comments are spelt, never a number."""
    from charset_normalizer import from_bytes

    western = data.decode("cp1252", errors="replace")
    # Western text has its accents among plain letters. Runs of them mean another alphabet.
    runs = sum(min(a, b, c) > 0xBF for a, b, c in zip(data, data[1:], data[2:], strict=False))
    if "\ufffd" not in western and runs == 0:
        return western
    pages = [f"cp{number}" for number in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 932, 936, 949, 950)]
    best = from_bytes(data, cp_isolation=pages).best()
    return str(best) if best else data.decode("latin-1")


def require_writable(path: FilePath) -> None:
    """Refuses a path that cannot be written. Call it before the work."""
    if Path(path).is_dir():
        raise PetrisimError(f"cannot write {path}: it is a folder")
    if Path(path).exists() and not os.access(path, os.W_OK):
        raise PetrisimError(f"cannot write {path}: it is read-only")
    if not _is_device(path):
        _write_beside(path, b"").unlink()


def write_whole(path: FilePath, content: str | bytes) -> None:
    """Writes a file whole or not at all. Text is saved as UTF-8."""
    data = content.encode(errors="replace") if isinstance(content, str) else content
    if _is_device(path):
        try:
            Path(path).write_bytes(data)
        except OSError as error:
            raise PetrisimError(f"cannot write {path}: {error.strerror}") from None
        return
    draft = _write_beside(path, data)
    try:
        draft.replace(os.path.realpath(path))
    except OSError as error:
        draft.unlink()
        raise PetrisimError(f"cannot write {path}: {error.strerror}") from None


def _is_device(path: FilePath) -> bool:
    return Path(path).exists() and not Path(path).is_file()


def _write_beside(path: FilePath, data: bytes) -> Path:
    draft = Path(os.path.realpath(path)).with_name(f".petrisim-{secrets.token_hex(6)}.part")
    try:
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:
        if os.path.exists(draft):
            draft.unlink()
        raise PetrisimError(f"cannot write {path}: {error.strerror}") from None
    return draft
