"""Bytes to text, however an editor or a spreadsheet saved them."""

import codecs

from cohortflow.common.errors import UnsuitableFileError

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_SNIFFED_BYTES = 4096


def decode(name: str, content: bytes) -> str:
    """The text without a byte-order mark, its lines ending in a line feed."""
    wide = _wide_encoding(content)
    text = content.decode(wide, errors="replace") if wide else _decode_narrow(content.removeprefix(codecs.BOM_UTF8))
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")  # DOS's end mark, and the padding of an interrupted copy
    if "\x00" in text[:_SNIFFED_BYTES].partition("\n")[0] or text.startswith("%PDF"):
        raise UnsuitableFileError(f"{name} is not a text file, a zip, a workbook or a Parquet file.")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero half of each Latin letter.
    even, odd = content[0:_SNIFFED_BYTES:2], content[1:_SNIFFED_BYTES:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > 0.9 * len(zeros) and letters.count(0) < 0.1 * len(letters):
            return encoding
    return None


def _decode_narrow(content: bytes) -> str:
    try:
        return codecs.getincrementaldecoder("utf-8")().decode(content)  # bears a file cut inside its last letter
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace")  # has every letter of Latin-1
