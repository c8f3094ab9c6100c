"""Bytes to text, in whatever encoding they were saved."""

import codecs
import re
from collections.abc import Iterator

from data_lake.readers import limits
from data_lake.readers.formats.source import Source

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Windows, DOS and old Macs. Statistical detection takes a few accents for any language at all.
_WESTERN = ("cp1252", "cp850", "mac_roman")
_USUAL = frozenset("áéíóúüñçàèìòùâêîôûãõäëïöåøæßÁÉÍÓÚÜÑÇÀÈÒÃÕÄÖÅØ°ºª²³µ€©·–—’“”«»\xa0")
_MISPLACED = re.compile(r"[a-z][À-Þ]|[^\W\d_][–—“”·«»\xa0][a-z]|[À-ÿ]{3}")
# What the surrogateescape handler leaves for each byte that is not UTF-8.
_ESCAPED = re.compile("[\udc80-\udcff]+")
_CONTROL = re.compile(r"[\x01-\x08\x0e-\x19]")
_WIDE = re.compile("[\x80-\ud7ff\ue000-\U0010ffff]")


def text_pieces(source: Source, stated: str | None) -> Iterator[str]:
    """The text in pieces that end with a line, every line ending in a line feed."""
    rest, line = "", 1
    for text in _decoded(source, stated):
        text = rest + text
        # A carriage return at the very end may be half of a line end.
        cut = max(text.rfind("\n"), text.rfind("\r", 0, -1)) + 1
        text, rest = _tidy(text[:cut]), text[cut:]
        if max(len(rest), text.find("\n")) > limits.LINE_BYTES:
            raise source.findings.refusal(
                f"a line is longer than the limit of {limits.in_words(limits.LINE_BYTES)}. "
                "Export a table with a row on each line.",
                line,
            )
        line += text.count("\n")
        if text:
            yield text
    if rest:
        yield _tidy(rest.removesuffix("\r")) + "\n"


def whole_text(source: Source, stated: str | None) -> str:
    pieces, size = [], 0
    for piece in _decoded(source, stated):
        size += len(piece)
        if size > limits.DOCUMENT_BYTES:
            raise source.too_large("a file of this format", limits.DOCUMENT_BYTES)
        pieces.append(piece)
    return _tidy("".join(pieces))


def opening_text(source: Source, stated: str | None) -> str:
    """The start of the text, to tell its format by."""
    text = source.start.decode(_encoding(source.start, stated), errors="replace")
    if len(_CONTROL.findall(text)) > len(text) / 50:
        raise source.findings.refusal("this is not text. Export it as CSV, xlsx or Parquet.")
    return _tidy(text)


def _tidy(text: str) -> str:
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.replace("\ufeff", "").replace("\0", "").replace("\x1a", "")


def _encoding(start: bytes, stated: str | None) -> str:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    if stated:
        return stated
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 > 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8"


def _decoded(source: Source, stated: str | None) -> Iterator[str]:
    encoding = _encoding(source.start, stated)
    guessing = encoding == "utf-8" and not stated
    decoder = codecs.getincrementaldecoder(encoding)("surrogateescape" if guessing else "strict")
    code_page, line = "", 1
    pieces = source.pieces()
    while True:
        piece = next(pieces, b"")
        try:
            text = decoder.decode(piece, final=not piece)
        except UnicodeError as error:
            line += piece[: getattr(error, "start", 0)].count(b"\n")
            problem = f"the text is not valid {encoding}, or is cut short."
            raise source.findings.refusal(problem, line, "encoding") from error
        if guessing and not text.isascii() and _ESCAPED.search(text):
            code_page = code_page or _code_page(text)
            source.findings.note(
                f"Text that is not UTF-8 was read as {code_page}. If not so, set encoding."
            )
            text = _repaired(text, code_page)
        line += text.count("\n")
        yield text
        if not piece:
            return


def _repaired(text: str, code_page: str) -> str:
    """A piece that is mostly UTF-8 keeps it, and has only its stray bytes read otherwise."""

    def reread(part: str) -> str:
        return part.encode("utf-8", "surrogateescape").decode(code_page, errors="replace")

    if code_page in _WESTERN and _WIDE.search(text):
        return _ESCAPED.sub(lambda stray: reread(stray[0]), text)
    return reread(text)


def _code_page(text: str) -> str:
    first = _ESCAPED.search(text)
    start = max(0, first.start() - 50) if first else 0
    nearby = re.findall("[^\\s,;]*[\udc80-\udcff][^\\s,;]*", text[start : start + 10_000])
    sample = " ".join(dict.fromkeys(nearby)).encode("utf-8", "surrogateescape")

    def oddness(code_page: str) -> float:
        read = sample.decode(code_page, errors="replace")
        wide = _WIDE.findall(read)
        odd = sum(letter not in _USUAL for letter in wide) + 2 * len(_MISPLACED.findall(read))
        return odd / len(wide)

    best = min(_WESTERN, key=oddness)
    if oddness(best) < 0.3:
        return best
    from charset_normalizer import from_bytes

    others = ["cp1250", "cp1251", "cp1253", "cp1254", "cp932", "gb18030", "cp949", *_WESTERN]
    found = from_bytes(sample, cp_isolation=others).best() if len(sample) >= 24 else None
    return found.encoding if found else "cp1252"
