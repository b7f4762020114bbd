"""From bytes to text."""

import codecs
import re
from itertools import islice

from fesmc.data.dataset import DataError
from fesmc.data.reader.report import Report, quote
from fesmc.data.reader.table.source import GZIP

_OTHER_FORMATS = {
    "a PDF document": (b"%PDF",),
    "a file that was compressed twice": (GZIP,),
    "compressed with xz or bzip2": (b"\xfd7zXZ", b"BZh91AY"),
    "an image": (b"\x89PNG", b"\xff\xd8\xff"),
    "an HDF5, netCDF, NumPy or Parquet file": (b"\x89HDF", b"\x93NUMPY", b"PAR1\x15"),
    "R's, SPSS's or Stata's own format": (b"RDX3\n", b"X\n\0\0\0", b"$FL2", b"<stata_dta>"),
}
_MARKUP = re.compile(r'\s*(?:<\?xml|<!doctype|<html|<table|\{\\rtf|\[?\s*\{\s*")', re.IGNORECASE)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1e]")
# For each Windows code page of Latin letters, what each of its languages adds to a to z.
_ALPHABETS = {
    "cp1252": "äöüßé àâæçéèêëîïôœùûüÿ áéíñóúüªº àèéìíòóùú áàâãçéêíóôõúªº àçèéíïòóúü åæøé åäöé "
    "áæðéíóöúýþ äõöüšž",
    "cp1250": "áčďéěíňóřšťúůýž áäčďéíĺľňóôŕšťúýž ąćęłńóśźż áéíóöőúüű čćđšž ăâîşţ",
    "cp1254": "âçğıİîöşûü",
    "cp1257": "ąčęėįšųūž āčēģīķļņšūž",
}
_CODE_PAGES = [
    *(f"cp{page}" for page in (850, 866, 874, 932, 949, *range(1250, 1259))),
    *("big5", "gb18030", "euc-jp", "koi8-r", "mac-roman"),
]
_SIGNS = "µ°²³±×€£¥‰§–‘’“”\xa0"  # these go with any language
# No language writes these. They are letters of another code page, or of another script.
_MISSPELLED = re.compile(
    r"[³§][^\W\d]|[A-Za-z][ŠŽ][a-z]|[ìù][a-z]|[èÈń][aeiou]|ñ(?![aeiouà-ü])"
    r"|(?<![^\W\d_])[^\x00-\x7f]{3,}(?![^\W\d_])|[^\x00-\x7f]{5}"
)
_USUAL = re.compile(r"[\x00-\x7fäöüÄÖÜßéÉèêàâçñáíóúãõôåÅøØµ°²±€£–‘’“”\xa0]*")


def text_of(content: bytes | str, report: Report) -> str:
    """Decode the content, and refuse what is not a table in plain text."""
    text = content if isinstance(content, str) else _decode(content, report)
    text = text.replace("\ufeff", "").replace("\u200b", "").rstrip("\0\x1a")
    if len(_CONTROL.findall(text[:10_000])) > 2 + len(text[:10_000]) // 100:
        raise _unsupported("not plain text")
    if _MARKUP.match(text[:1000]):
        raise _unsupported("JSON, HTML, XML or rich text")
    if not text.isascii():  # a paste can hold half of a surrogate pair
        text = text.encode(errors="replace").decode()
    return _CONTROL.sub("\ufffd", text)


def _unsupported(what: str) -> DataError:
    return DataError(f"This is {what}. Save the data as CSV or .xlsx.")


def _decode(content: bytes, report: Report) -> str:
    for what, starts in _OTHER_FORMATS.items():
        if content.startswith(starts):
            raise _unsupported(what)
    known = report.asked.encoding or _wide_encoding(content)
    report.settle(encoding=known or "utf-8")
    try:
        return content.decode(known or "utf-8")
    except ValueError:
        if known:
            remedy = "Set its encoding, or save it again as UTF-8."
            raise DataError(f"The file is not valid {known} text. {remedy}", "encoding") from None
    report.settle(encoding=(guess := _guess_encoding(content, report)))
    return content.decode(guess, errors="replace")


def _wide_encoding(content: bytes) -> str | None:
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    # Digits in UTF-16 leave every other byte zero.
    even, odd = content[:4096:2].count(0), content[1:4096:2].count(0)
    if abs(even - odd) > len(content[:4096]) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _guess_encoding(content: bytes, report: Report) -> str:
    """Find the code pages in which the words keep to one language's alphabet.

    Windows' Western one is taken if it gives its usual letters, and silently if it has no rival.
    Otherwise chardet chooses among those pages, or among all where the words may be another script.
    """
    runs = islice(re.finditer(rb"[\x80-\xff][^\r\n\d]{0,80}", content), 200)
    words = b"\n".join(content[max(0, run.start() - 12) : run.end()] for run in runs)
    texts = {page: words.decode(page, errors="replace") for page in _ALPHABETS}
    fitting = [page for page, text in texts.items() if _is_spelled_in(text, _ALPHABETS[page])]
    start = content[:1_000_000].decode("utf-8", errors="replace")
    if 2 * start.count("\ufffd") < len(re.findall(r"[^\x00-\x7f\ufffd]", start)):
        guess = "utf-8"  # with a stray byte
    elif "cp1252" in fitting and _USUAL.fullmatch(texts["cp1252"]):
        guess = "cp1252"
        if len({texts[page] for page in fitting}) == 1:
            return guess
    else:
        import chardet

        latin = fitting and re.search(rb"[A-Za-z][\x80-\xff]|[\x80-\xff][A-Za-z]", words)
        found = chardet.detect(words, include_encodings=fitting if latin else _CODE_PAGES)
        guess = codecs.lookup(found["encoding"] or "cp1252").name
    word = re.search(r"\w*[^\x00-\x7f]\w*|$", words.decode(guess, errors="replace"))
    report.warnings.append(
        f"The encoding {guess} is a guess, and gives {quote(word and word[0])}. "
        "If that looks wrong, set the encoding."
    )
    return guess


def _is_spelled_in(text: str, alphabets: str) -> bool:
    accents = set(re.findall(rf"[^\x00-\x7f{_SIGNS}]", text))
    in_one = any(accents <= {*own, *own.upper()} for own in alphabets.split())
    return in_one and not _MISSPELLED.search(text)
