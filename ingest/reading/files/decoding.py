"""Bytes to text, whatever the encoding."""

import codecs
import re

from ridgecast.ingest.reading.options import NoSeriesError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CODE_PAGES = ("cp932", "cp1252", "euc_jp", "gb18030", "cp949", "big5", "cp1251")
# A header is too short for statistics, but these come out only under the right code page.
_TELLTALES = re.compile(
    r"[万千萬]\s?[kKｋ]|実績|需要|気温|年月日|日時|日付|時刻|電力|単位|负荷|时间|温度|전력|기온|일시"
    r"|℃|[ (\[]°\s?[CF]|lösung|[Tt]empéra|[Дд]ата|[Вв]ремя"
)
_STRAY_BYTE = "[\udc80-\udcff]"
_SAMPLE_BYTES = 65_536  # takes in the header, where the telling words are


def decode(content: bytes, notes: list[str]) -> str:
    """The text of a file. A code page that had to be guessed is noted."""
    encoding = _encoding(content, notes)
    text = _decode_utf8(content) if encoding == "utf-8" else content.decode(encoding, "replace")
    if len(re.findall(r"[\x01-\x08\x0e-\x19]", text[:2000])) > 20:  # text has next to none
        raise NoSeriesError("it is not text, xlsx or Parquet. Export the table as one of these.")
    # Joined files keep their byte-order marks, and some exports pad with NUL or end in Ctrl-Z.
    return text.replace("\ufeff", "").replace("\0", "").rstrip("\x1a")


def _decode_utf8(content: bytes) -> str:
    """A stray byte in UTF-8 is nearly always a letter that was typed in a Western editor."""
    return re.sub(
        _STRAY_BYTE,
        lambda stray: stray[0].encode(errors="surrogateescape").decode("cp1252", "replace"),
        content.decode(errors="surrogateescape"),
    )


def _encoding(content: bytes, notes: list[str]) -> str:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    head = content[:_SAMPLE_BYTES]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > 0.7 * len(zeros):  # ASCII in UTF-16 has a zero in each pair
            return encoding
    try:
        content.decode()
    except UnicodeDecodeError as error:
        if error.reason == "unexpected end of data":  # a half-written last line
            return "utf-8"
        first_line = content.rfind(b"\n", 0, error.start) + 1
        return _code_page(head + content[first_line : first_line + _SAMPLE_BYTES], notes)
    return "utf-8"


def _code_page(sample: bytes, notes: list[str]) -> str:
    sample = b"\n".join(line for line in sample.splitlines() if not line.isascii())
    hits = {
        encoding: len(_TELLTALES.findall(sample.decode(encoding, errors="replace")))
        for encoding in ("utf-8", *_CODE_PAGES)
    }
    if any(hits.values()):
        return max(hits, key=hits.__getitem__)
    encoding = _guess_code_page(sample)
    notes.append(f"Not clean UTF-8: read as {encoding}. If names look wrong, save it as UTF-8.")
    return encoding


def _guess_code_page(sample: bytes) -> str:
    as_utf8 = sample.decode(errors="surrogateescape")
    if len(re.findall(_STRAY_BYTE, as_utf8)) * 3 < len(re.findall(r"[^\0-\x7f]", as_utf8)):
        return "utf-8"
    # Western text has its accents between plain letters; other scripts come in runs.
    if not re.search(rb"[\x80-\xff]{3}", sample):
        return "cp1252"
    from charset_normalizer import from_bytes

    cells = dict.fromkeys(cell for cell in re.split(rb'[,;\t\n"]', sample) if not cell.isascii())
    match = from_bytes(b" ".join(cells), cp_isolation=list(_CODE_PAGES)).best()
    return match.encoding if match else "cp1252"
