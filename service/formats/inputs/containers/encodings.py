"""Bytes to text: by the file's own mark, as UTF-8, or else by a guess that is reported."""

import codecs
import re
from itertools import islice

from service.formats.inputs import vocabulary
from service.formats.inputs.settings import ReadError
from service.formats.wording import quoted
from service.notices import Notice, notice

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_LATIN = ("cp1252", "mac_roman", "cp850", "cp1250")
_OTHERS = (
    *("cp1251", "gb18030", "cp932", "cp949", "big5", "koi8_r"),
    *("cp866", "cp1253", "cp1256", "cp1255", "cp874"),
)
_CHOICES = ("utf-8", "utf-16", *_LATIN, *_OTHERS)
_USUAL_IN_LATIN = frozenset("áàâãäåæçéèêëíîïñóôõöøúùûüßÁÅÄÇÉÍÎÑÓÖØÚÜ’–—\xa0łśżźćńęąčřšžěőűŁŚŻČŠŽ")
_NOT_CHARACTER_SETS = ("idna", "punycode", "unicode-escape", "raw-unicode-escape", "utf-7")
_STRAY_BYTES = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(0x80, 0x100)}
_SAMPLE = 20_000


def decode(data: bytes, encoding: str | None) -> tuple[str, list[Notice]]:
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    notices = []
    if chosen := marked or encoding or _unmarked_utf16(data):
        text = _decode_as(data, chosen)
    else:
        try:
            text = data.decode()
        except UnicodeDecodeError as error:
            text, chosen = _decode_by_guess(data, error.start)
            message = (
                f"The file is not valid UTF-8 and was read as {chosen}. If names look wrong, set "
                "`encoding`."
            )
            notices.append(notice("encoding_assumed", message))
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    if (zero := text.find("\x00")) >= 0:
        line = text.count("\n", 0, zero) + 1
        raise ReadError(
            "unsupported_file",
            f"The file is not text: line {line} holds a zero byte. Send CSV, a workbook or JSON.",
        )
    return text, notices


def _decode_as(data: bytes, encoding: str) -> str:
    try:
        if codecs.lookup(encoding).name not in _NOT_CHARACTER_SETS:
            return data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        detail = f"Line {line} is not valid {encoding}. Save the file as UTF-8, or set `encoding`."
        raise ReadError("invalid_encoding", detail, "encoding", _CHOICES) from None
    except (LookupError, ValueError):
        pass
    detail = f"`encoding` is {quoted(encoding)}, which is unknown. Try {', '.join(_CHOICES)}."
    raise ReadError("invalid_encoding", detail, "encoding", _CHOICES)


def _unmarked_utf16(data: bytes) -> str | None:
    """Digits and Latin letters leave every other byte zero."""
    even, odd = data[:1000:2], data[1:1000:2]
    for zeros, others, name in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 and others.count(0) < len(others) / 10:
            return name
    return None


def _decode_by_guess(data: bytes, first_fault: int) -> tuple[str, str]:
    mixed = data.decode(errors="surrogateescape")
    foreign = "".join(match[0] for match in islice(re.finditer(r"[^\x00-\x7f]", mixed), _SAMPLE))
    if 2 * sum(ord(letter) in _STRAY_BYTES for letter in foreign) <= len(foreign):
        return mixed.translate(_STRAY_BYTES), "UTF-8 with stray bytes of cp1252"
    chosen = _guess(data[max(first_fault - 200, 0) :][:_SAMPLE])
    return data.decode(chosen, errors="replace"), chosen


def _guess(sample: bytes) -> str:
    """Statistical detectors need prose, and a table has only a few names among its digits."""

    def read(encoding: str) -> str:
        return sample.decode(encoding, errors="replace")

    def known_words(encoding: str) -> int:
        foreign = [cell for cell in re.split(r"[,;\t\n]", read(encoding)[:500]) if cell > "\u0370"]
        return sum(bool(vocabulary.words(cell) & vocabulary.DATE) for cell in foreign)

    if known_words(best := max(_OTHERS, key=known_words)):
        return best
    # Accents stand alone among plain letters, where other scripts fill whole words.
    runs = re.findall(rb"[\x80-\xff]+", sample)
    if sum(map(len, runs)) > 2 * len(runs):
        from charset_normalizer import from_bytes

        cells = [cell for cell in re.split(rb'[,;\t\n"]', sample) if not cell.isascii()]
        if match := from_bytes(b" ".join(cells), cp_isolation=list(_OTHERS)).best():
            return match.encoding
    return max(_LATIN, key=lambda name: sum(letter in _USUAL_IN_LATIN for letter in read(name)))
