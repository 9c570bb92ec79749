"""Work out how a text table is encoded and separated."""

import codecs
import csv
import io
import re
import unicodedata
from collections import Counter
from itertools import islice, pairwise
from typing import NamedTuple

SNIFF_BYTES = 4096
"""How much of a file is searched for the zero bytes of UTF-16, or of binary data."""

# UTF-32 comes first, since its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Each code page, the commonest first, with the letters, beyond ASCII, that are most common in its languages.
_CODE_PAGES = {
    "cp1252": "áàâãäçéèêëíìîïñóòôõöúùûüßåøæœ",
    "cp1253": "αάοόιίεέτσςνηήυύρπκμλωώδγ",
    "cp1256": "اليمونرتبةعدسحفقهكأإج",
    "cp1251": "оеаинтсрвлкмдпуя",
    "cp1250": "áéíóúäöüąćęłńśźżčďěňřšťůžőűăşţ",
    "cp1254": "çğıöşü",
    "iso8859_7": "αάοόιίεέτσςνηήυύρπκμλωώδγ",
    "cp737": "αάοόιίεέτσςνηήυύρπκμλωώδγ",
    "cp850": "áàâãäçéèêëíìîïñóòôõöúùûüß",
    "mac_roman": "áàâãäçéèêëíìîïñóòôõöúùûüß",
}
_COMMON_SIGNS = "°ºª£€’–"
_ASIAN = ["gb18030", "cp932", "cp949", "big5"]
_WORD_BEYOND_ASCII = rb"[@-~]*[\x80-\xff][@-~\x80-\xff]*"
_MOST_WORDS = 3000
_RARE_LETTER_SCORE = 0.3
_MOST_ACCENTED_SHARE = 0.7
_LEAST_PLAUSIBLE = 0.4
_LEAST_ASIAN_BYTES = 60
"""If no code page is plausible, and the words fill more bytes than this, the Asian encodings are tried."""

_SEPARATORS = "\t;,|؛،^~: "
_LAST_RESORTS = ": "
"""These split times and sentences too, so they are tried only if nothing else separates the cells."""
_SAMPLE_ROWS = 200
_HEADER_WITHIN_ROWS = 30


class _Score(NamedTuple):
    """How well a separator fits. Of two that fit equally well, the one that gives more columns wins."""

    fit: float
    width: int


def detect_encoding(sample: bytes) -> tuple[str, bool]:
    """Name the encoding of a file's first bytes, and tell whether that is a guess among code pages."""
    for mark, name in _MARKS:
        if sample.startswith(mark):
            return name, False
    if name_of_utf16 := _unmarked_utf16(sample[:SNIFF_BYTES]):
        return name_of_utf16, False
    if _is_utf8(sample):
        return "utf-8", False
    return _likeliest_code_page(sample), True


def _unmarked_utf16(start: bytes) -> str | None:
    """Recognise UTF-16 by its digits and separators, each of which has a zero byte on the same side."""
    even_zeros = start[0::2].count(0)
    odd_zeros = start[1::2].count(0)
    fewer, more = sorted((even_zeros, odd_zeros))
    are_common = more > len(start) / 20
    are_one_sided = more > 4 * fewer
    if not (are_common and are_one_sided):
        return None
    return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"


def _is_utf8(sample: bytes) -> bool:
    """Tell whether at least three in four of the characters beyond ASCII are sound UTF-8."""
    # An incremental decoder does not count the character that the sample's end cuts in two.
    text = codecs.getincrementaldecoder("utf-8")("replace").decode(sample)
    broken = text.count("\ufffd")
    beyond_ascii = len(text) - len(text.encode("ascii", "ignore"))
    return 4 * broken <= beyond_ascii


def _likeliest_code_page(sample: bytes) -> str:
    distinct_words = dict.fromkeys(re.findall(_WORD_BEYOND_ASCII, sample))
    words = b" ".join(islice(distinct_words, _MOST_WORDS))
    scores = {name: _plausibility(words.decode(name, "replace"), common) for name, common in _CODE_PAGES.items()}
    # A few odd bytes fit some rare code page by chance, so each must beat the commoner ones by a margin.
    margin = 0.01 + 1 / len(words)
    handicapped = {name: score - margin * rank for rank, (name, score) in enumerate(scores.items())}
    best = max(handicapped, key=lambda name: handicapped[name])
    if scores[best] < _LEAST_PLAUSIBLE and len(words) > _LEAST_ASIAN_BYTES:
        from charset_normalizer import from_bytes

        if asian := from_bytes(words, cp_isolation=_ASIAN).best():
            return asian.encoding
    return best


def _plausibility(text: str, common_letters: str) -> float:
    """Score decoded text, from 0 to 1, by how much its characters beyond ASCII look like those of one language."""
    score = 0.0
    count = 0
    for word in text.split():
        beyond_ascii = [character for character in word if not character.isascii()]
        count += len(beyond_ascii)
        if _is_garbled(word, len(beyond_ascii)):
            continue
        for character in beyond_ascii:
            if character.lower() in common_letters or character in _COMMON_SIGNS:
                score += 1
            elif character.isalpha():
                score += _RARE_LETTER_SCORE
    return score / max(count, 1)


def _is_garbled(word: str, beyond_ascii: int) -> bool:
    """Tell whether a word, with this many characters beyond ASCII, shows the marks of a wrong code page."""
    letters = [character for character in word if character.isalpha() and character not in "ºª"]
    # A letter's Unicode name starts with its script, as in GREEK SMALL LETTER ALPHA.
    scripts = {unicodedata.name(letter, "?").split()[0] for letter in letters}
    mixes_scripts = len(scripts) > 1
    all_accents = scripts == {"LATIN"} and len(letters) > 1 and beyond_ascii > _MOST_ACCENTED_SHARE * len(letters)
    capital_inside = any(a.islower() and b.isupper() and not (a + b).isascii() for a, b in pairwise(word))
    final_sigma_inside = "ς" in letters[:-1]
    return mixes_scripts or all_accents or capital_inside or final_sigma_inside


def detect_separator(text: str) -> str:
    """Find the separator that Excel's line "sep=" states, or that splits the most lines into equally many cells."""
    if stated := re.match(r'"?sep=(.)', text):
        return stated.group(1)
    # Under a header of one word, spaces belong to the cells of the only column.
    one_word_header = " " not in text.lstrip().partition("\n")[0].strip()
    best = ","
    best_score = _Score(0, 0)
    for separator in _SEPARATORS:
        if separator not in text or (separator in _LAST_RESORTS and best_score.fit > 0):
            continue
        if separator == " " and one_word_header:
            continue
        score = _score_separator(text, separator)
        if score is not None and score > best_score:
            best = separator
            best_score = score
    return best


def _score_separator(text: str, separator: str) -> _Score | None:
    """Score a separator, or give None if it splits no row."""
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
    try:
        rows = [row for row in islice(reader, _SAMPLE_ROWS) if any(row)]
    except csv.Error:
        return None
    rows_of_width = Counter(len(row) for row in rows if len(row) > 1)
    if not rows_of_width:
        return None
    width = max(rows_of_width, key=lambda each: (rows_of_width[each], each))

    # The share is rounded, so that a title or a few odd rows do not decide.
    fit = round(rows_of_width[width] / len(rows), 1)
    # Decimal commas split the data evenly too, but not the header.
    if any(len(row) >= width and not any(map(_has_decimals, row)) for row in rows[:_HEADER_WITHIN_ROWS]):
        fit += 1
    # The right separator leaves few quotation marks and other separators inside cells.
    strays = sum('"' in cell or "\t" in cell or ";" in cell for row in rows for cell in row)
    fit -= min(strays / len(rows), 1) / 2
    return _Score(fit, width)


def _has_decimals(cell: str) -> bool:
    return bool(re.search(r"\d[.,;:]-?\d", cell))
