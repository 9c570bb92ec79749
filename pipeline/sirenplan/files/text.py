"""Work out how a text table is encoded and separated."""

import codecs
import csv
import io
import re
import unicodedata
from collections import Counter
from itertools import islice, pairwise

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Each code page with the letters, beyond ASCII, that are most common in its languages.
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
_SEPARATORS = "\t;,|؛،^~: "
_ASIAN = ["gb18030", "cp932", "cp949", "big5"]


def detect_encoding(sample: bytes) -> tuple[str, bool]:
    """Name the encoding of a file's first bytes, and tell whether that is a guess among code pages."""
    for mark, name in _MARKS:
        if sample.startswith(mark):
            return name, False
    even, odd = sample[0:4096:2].count(0), sample[1:4096:2].count(0)
    if max(even, odd) > max(len(sample[:4096]) / 20, 4 * min(even, odd)):
        return ("utf-16-be" if even > odd else "utf-16-le"), False
    text = codecs.getincrementaldecoder("utf-8")("replace").decode(sample)
    broken = text.count("\ufffd")
    if broken * 3 <= len(text) - len(text.encode("ascii", "ignore")) - broken:
        return "utf-8", False
    pieces = b" ".join(islice(dict.fromkeys(re.findall(rb"[@-~]*[\x80-\xff][@-~\x80-\xff]*", sample)), 3000))
    scores = {name: _plausibility(pieces.decode(name, "replace"), _CODE_PAGES[name]) for name in _CODE_PAGES}
    # A few odd bytes fit some rare code page by chance, so each must beat the commoner ones by a margin.
    margin = 0.01 + 1 / len(pieces)
    best = max(scores, key=lambda name: scores[name] - margin * list(scores).index(name))
    if scores[best] < 0.4 and len(pieces) > 60:
        from charset_normalizer import from_bytes

        if asian := from_bytes(pieces, cp_isolation=_ASIAN).best():
            return asian.encoding, True
    return best, True


def _plausibility(text: str, common: str) -> float:
    """Score decoded text by how much its words beyond ASCII look like words of one language."""
    score = total = 0.0
    for word in text.split():
        foreign = [c for c in word if not c.isascii()]
        total += len(foreign)
        letters = [c for c in word if c.isalpha() and c not in "ºª"]
        scripts = {unicodedata.name(c, "?").split()[0] for c in letters}
        all_accents = scripts == {"LATIN"} and len(letters) > 1 and len(foreign) > 0.7 * len(letters)
        odd_case = any(a.islower() and b.isupper() and not (a + b).isascii() for a, b in pairwise(word))
        if len(scripts) > 1 or all_accents or odd_case or "ς" in letters[:-1]:
            continue
        for c in foreign:
            score += 1 if c.lower() in common or c in "°ºª£€’–" else 0.3 if c.isalpha() else 0
    return score / max(total, 1)


def detect_separator(text: str) -> str:
    """Find the separator that splits the most lines into the same number of cells."""
    if stated := re.match(r'"?sep=(.)', text):
        return stated[1]
    best, best_score = ",", (0.0, 0.0)
    for separator in _SEPARATORS:
        if separator not in text or (separator in ": " and best_score[0] > 0):
            continue
        reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
        try:
            rows = [row for row in islice(reader, 200) if any(row)]
        except csv.Error:
            continue
        widths = Counter(len(row) for row in rows if len(row) > 1)
        if not widths:
            continue
        width = max(widths, key=lambda count: (widths[count], count))
        # Decimal commas split the data evenly too, but not the header.
        has_header = any(len(row) >= width and not any(_has_decimals(cell) for cell in row) for row in rows[:30])
        stray = sum('"' in cell or "\t" in cell or ";" in cell for row in rows for cell in row)
        score = (round(widths[width] / len(rows), 1) + has_header - min(stray / len(rows), 1) / 2, float(width))
        if score > best_score:
            best, best_score = separator, score
    return best


def _has_decimals(cell: str) -> bool:
    return bool(re.search(r"\d[.,;:]-?\d", cell))
