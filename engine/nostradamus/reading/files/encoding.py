"""From bytes in any usual encoding to UTF-8."""

import codecs
import re
from itertools import pairwise

from nostradamus.errors import InputError
from nostradamus.reading.common.context import ReadContext, count, quote

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_LATIN = ("cp1252", "cp1250", "cp1254", "cp1257")
_OTHERS = (
    *("cp1251", "koi8-r", "cp866", "gb18030", "cp932", "cp949", "big5hkscs", "euc_jis_2004"),
    *("cp1253", "cp1255", "cp1256", "cp874", "mac-roman", "cp850"),
)
# A few words are weak evidence, so the code pages that spreadsheets usually write get the benefit of the doubt.
_ODDS = dict.fromkeys(("cp1252", "cp1250", "cp1251", "gb18030", "cp932", "cp949", "big5hkscs"), 2)
_NOISE = 0.01  # chardet gives any code page about this much confidence
# Western text has few accented letters in a row, and its symbols stand beside words rather than inside them.
_NOT_WESTERN = re.compile(r"[À-ÿ]{4}|[a-zß-ÿ][À-Þ]|[A-Za-zÀ-ÿ][¡-©«-³¶-¹»-¿‚-‰ˆ˜™][A-Za-zÀ-ÿ]|[ýþƒ„‡ˆ‰‹›¤¦¨¬¯¸\ufffd]")
_ALL_ACCENTS = re.compile(r"(?<![A-Za-z\x80-\uffff])[^\x00-\x7f\xa0]{2,}(?![A-Za-z\x80-\uffff])")
_NOT_TEXT = "The file is not a table. Save it as CSV, xlsx, ods, JSON or Parquet."


def to_utf8(content: bytes, context: ReadContext) -> tuple[bytes, str]:
    """The text, and the encoding that it had."""
    encoding = context.options.encoding or _marked(content)
    if encoding is None:
        _refuse_binary(content)
        text, encoding = _guess(content, context)
    else:
        text = _decode(content, encoding).encode(errors="replace")
        _refuse_binary(text)
    return text.replace(codecs.BOM_UTF8, b""), encoding


def _marked(content: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    head = content[:2000]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 40:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decode(content: bytes, encoding: str) -> str:
    try:
        if codecs.lookup(encoding).name in ("punycode", "idna", "unicode-escape", "raw-unicode-escape"):
            raise LookupError
        return content.decode(encoding)
    except UnicodeDecodeError as error:
        row = content.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"Row {row} of the file is not text in {quote(encoding)}. Save it as UTF-8, or set the option encoding."
        ) from None
    except (LookupError, ValueError):
        raise InputError(f"There is no encoding {quote(encoding)}. Try utf-8, cp1252 or utf-16.") from None


def _refuse_binary(content: bytes) -> None:
    head = content[:4000]
    if len(re.findall(rb"[\x01-\x08\x0e-\x19]", head)) > 0.02 * len(head) + 1:
        raise InputError(_NOT_TEXT)


def _guess(content: bytes, context: ReadContext) -> tuple[bytes, str]:
    if content.isascii():
        return content, "utf-8"
    escaped = content.decode(errors="surrogateescape")
    strays = len(content) - len(escaped.encode(errors="ignore"))
    if not strays:
        return content, "utf-8"
    # Text in a code page forms valid UTF-8 now and then by chance, but seldom whole words of it.
    words = re.findall(r"[^\x00-\x7f]+", escaped[:1_000_000])
    whole = sum(not re.search("[\udc80-\udcff]", word) for word in words)
    if content.startswith(codecs.BOM_UTF8) or (whole and whole >= len(words) / 2):
        text = re.sub("[\udc80-\udcff]", lambda byte: bytes([ord(byte[0]) & 255]).decode("cp1252", "replace"), escaped)
        context.notes.repair(f"The file is UTF-8 but for {count(strays, 'byte')}, read as Western text.", "encoding")
        return text.encode(), "utf-8"
    encoding = _code_page(content)
    text = content.decode(encoding, errors="replace")
    example = re.search(r"[\w ]{0,12}[^\x00-\x7f][\w ]{0,12}", text)
    shown = f", which gives {quote(example[0])}" if example else ""
    say = context.notes.guess if encoding == "cp1252" else context.notes.warn
    say(f"The text is not UTF-8, and names no encoding. It was read as {encoding}{shown}.", "encoding")
    return text.encode(), encoding


def _code_page(content: bytes) -> str:
    import chardet

    # Digits say nothing of the language, and would drown out the few words.
    start = re.search(rb"[\x80-\xff]", content).start()  # type: ignore[union-attr]
    cells = re.split(rb'[\r\n\t,;"]+', content[max(0, start - 40) : start + 500_000])
    words = b" ".join(dict.fromkeys(cell for cell in cells if not cell.isascii()))[:20_000]
    western = words.decode("cp1252", "replace")
    looks_western = not _NOT_WESTERN.search(western) and not _ALL_ACCENTS.search(western)
    candidates = [each for each in (_LATIN if looks_western else _LATIN + _OTHERS) if _decodes(content, each)]
    if not candidates:
        return "cp1252"
    found = chardet.detect_all(words, ignore_threshold=True, include_encodings=candidates, compat_names=False)
    odds = _ODDS | {"cp1252": 5} if looks_western else _ODDS
    if _ALL_ACCENTS.search(western):  # no Latin word is accents alone
        odds = odds | dict.fromkeys(_LATIN, 1)
    confidence = {codecs.lookup(each["encoding"]).name: each["confidence"] for each in found if each["encoding"]}

    def score(name: str) -> float:
        text = words.decode(name, "replace")
        jumbled = any(first.islower() and second.isupper() and second > "z" for first, second in pairwise(text))
        return (confidence.get(name, 0) + _NOISE) * odds.get(name, 1) * (0.5 if jumbled else 1)

    best = max(candidates, key=score)
    return "cp1252" if "cp1252" in candidates and words.decode(best, "replace") == western else best


def _decodes(content: bytes, encoding: str) -> bool:
    try:
        codecs.getincrementaldecoder(encoding)().decode(content[:2_000_000])
    except UnicodeError:
        return False
    return True
