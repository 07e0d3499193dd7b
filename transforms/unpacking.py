"""Opens zips, gzip files, workbooks and Parquet files, one table at a time and within the limits."""

import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, replace

from cohortflow.common.errors import ReadError, UnsuitableFileError
from cohortflow.transforms import limits
from cohortflow.transforms.decoding import decode
from cohortflow.transforms.readers.document import Document, Hints
from cohortflow.transforms.typed_tables import check_sheet_extent, damaged, parquet_text, sheet_texts

_ZIP, _GZIP, _PARQUET, _OLD_OFFICE = b"PK\x03\x04", b"\x1f\x8b", b"PAR1", b"\xd0\xcf\x11\xe0"
_EMPTY_ZIP = b"PK\x05\x06"
# What the standard library raises for damaged, encrypted or exotic archives.
_ARCHIVE_ERRORS = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, RuntimeError, ValueError)
_LITTER = re.compile(r"(^|/)(__MACOSX/|\.[^/]*$|~\$[^/]*$|Thumbs\.db$|desktop\.ini$)")


def unpack(name: str, content: bytes, hints: Hints) -> Iterator[Document | ReadError]:
    """Each table in a file, or the error that stands in its place. A part's fault does not stop the other parts."""
    return _Unpacker(hints).parts(name, content, depth=0)


@dataclass
class _Unpacker:
    hints: Hints
    unpacked_bytes: int = 0

    def parts(self, name: str, content: bytes, depth: int) -> Iterator[Document | ReadError]:
        try:
            if content.startswith(_GZIP):
                content = _gunzip(name, content)
                self._spend(name, len(content))
            if content.startswith((_ZIP, _EMPTY_ZIP)):
                yield from self._zip(name, content, depth)
                return
            limits.check_size(name, len(content), limits.TABLE_BYTES, "one table")
            if content.startswith(_OLD_OFFICE):
                yield from self._old_workbook(name, content, depth)
            elif content.startswith(_PARQUET):
                yield replace(self._document(name, parquet_text(name, content), depth), typed=True)
            else:
                yield self._document(name, decode(name, content), depth)
        except ReadError as error:
            yield error

    def _document(self, name: str, text: str, depth: int) -> Document:
        limits.check_count(name, text.count("\n"), limits.TABLE_ROWS, "rows")
        return Document(name, text, self.hints, in_zip=depth > 0)

    def _spend(self, name: str, size: int) -> None:
        self.unpacked_bytes += size
        limits.check_size(name, self.unpacked_bytes, limits.ARCHIVE_BYTES, "an unpacked archive")

    def _zip(self, name: str, content: bytes, depth: int) -> Iterator[Document | ReadError]:
        limits.check_count(name, depth + 1, limits.ARCHIVE_DEPTH, "archives inside one another")
        try:
            archive = zipfile.ZipFile(io.BytesIO(content))
        except _ARCHIVE_ERRORS:
            raise damaged(name, "zip or workbook") from None
        members = sorted(archive.infolist(), key=lambda member: member.filename)
        limits.check_count(name, len(members), limits.ARCHIVE_MEMBERS, "members")
        size = sum(member.file_size for member in members)
        self._spend(name, size)
        if {"xl/workbook.xml", "xl/workbook.bin"} & set(archive.namelist()):
            limits.check_size(name, size, limits.TABLE_BYTES, "an unpacked workbook")
            for sheet in (member for member in members if member.filename.startswith("xl/worksheets/")):
                check_sheet_extent(name, _member_bytes(name, archive, sheet))
            yield from self._sheets(name, content, depth)
            return
        for member in members:
            path = member.filename.replace("\\", "/")
            if path.endswith("/") or _LITTER.search(path):
                continue
            try:
                yield from self.parts(f"{name}/{path}", _member_bytes(f"{name}/{path}", archive, member), depth + 1)
            except ReadError as error:
                yield error

    def _old_workbook(self, name: str, content: bytes, depth: int) -> Iterator[Document]:
        if "Workbook".encode("utf-16-le") not in content:
            raise UnsuitableFileError(f"{name} is an Office file with no readable worksheet. Save the table as xlsx.")
        yield from self._sheets(name, content, depth)

    def _sheets(self, name: str, content: bytes, depth: int) -> Iterator[Document]:
        texts = sheet_texts(name, content)
        for sheet, text in texts.items():
            label = name if len(texts) == 1 else f"{name}, sheet {sheet}"
            yield replace(self._document(label, decode(label, text.encode()), depth), sheet=sheet, typed=True)


def _gunzip(name: str, content: bytes) -> bytes:
    try:
        unpacked = gzip.GzipFile(fileobj=io.BytesIO(content)).read(limits.TABLE_BYTES + 1)
    except _ARCHIVE_ERRORS:
        raise damaged(name, "gzip file") from None
    limits.check_size(name, len(unpacked), limits.TABLE_BYTES, "one unpacked table")
    return unpacked


def _member_bytes(name: str, archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    limits.check_size(name, member.file_size, limits.TABLE_BYTES, "one unpacked table")
    if member.flag_bits & 1:
        raise ReadError(f"{name} is protected by a password. Unpack it first.")
    try:
        with archive.open(member) as file:
            return file.read(member.file_size + 1)  # a bare read() inflates all there is, whatever size is declared
    except NotImplementedError:
        raise ReadError(f"{name} is packed by a method that cannot be read here. Unpack it first.") from None
    except _ARCHIVE_ERRORS:
        raise damaged(name, "member of a zip") from None
