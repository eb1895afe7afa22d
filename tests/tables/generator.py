"""Budgets with known answers, in many layouts, languages and formats.

The words are written out here, not taken from the vocabulary, and each answer is worked out from
the figures as they are printed.
"""

import csv
import io
import math
import random
import zipfile
from dataclasses import dataclass
from xml.sax.saxutils import escape

import openpyxl

KEYS = "name limit shape divisor u c contribution combined expanded normal rectangular".split()  # noqa: SIM905
LANGUAGES = {
    "en": "Source of uncertainty|Half-width|Distribution|Divisor|Standard uncertainty"
    "|Sensitivity coefficient|Contribution|Combined standard uncertainty|Expanded uncertainty"
    "|Normal|Rectangular",
    "identifiers": "SourceName|half_width|DistType|divisor|StdUncertainty|sens_coeff|contribution"
    "|combined_uncertainty|expanded_uncertainty|normal|uniform",
    "de": "Einflussgröße|Halbweite|Verteilung|Teiler|Standardmessunsicherheit"
    "|Sensitivitätskoeffizient|Unsicherheitsbeitrag|Kombinierte Standardunsicherheit"
    "|Erweiterte Messunsicherheit|Normalverteilung|Rechteck",
    "fr": "Source d'incertitude|Demi-étendue|Loi|Diviseur|Incertitude-type"
    "|Coefficient de sensibilité|Contribution|Incertitude-type composée|Incertitude élargie"
    "|normale|rectangulaire",
    "es": "Fuente de incertidumbre|Semiamplitud|Distribución|Divisor|Incertidumbre típica"
    "|Coeficiente de sensibilidad|Contribución|Incertidumbre combinada|Incertidumbre expandida"
    "|normal|rectangular",
    "pt": "Fonte de incerteza|Limite|Distribuição|Divisor|Incerteza-padrão"
    "|Coeficiente de sensibilidade|Contribuição|Incerteza combinada|Incerteza expandida"
    "|normal|retangular",
    "it": "Fonte di incertezza|Semiampiezza|Distribuzione|Divisore|Incertezza tipo"
    "|Coefficiente di sensibilità|Contributo|Incertezza tipo composta|Incertezza estesa"
    "|normale|rettangolare",
    "nl": "Onzekerheidsbron|Halve breedte|Verdeling|Deler|Standaardonzekerheid"
    "|Gevoeligheidscoëfficiënt|Bijdrage|Gecombineerde onzekerheid|Uitgebreide onzekerheid"
    "|normaal|rechthoekig",
    "ru": "Источник неопределённости|Границы|Закон распределения|Делитель"
    "|Стандартная неопределённость|Коэффициент чувствительности|Вклад"
    "|Суммарная стандартная неопределённость|Расширенная неопределённость|нормальное|равномерное",
    "zh": "不确定度来源|半宽|概率分布|包含因子|标准不确定度|灵敏系数|贡献|合成标准不确定度"
    "|扩展不确定度|正态|均匀",
    "ja": "不確かさの要因|半幅|確率分布|除数|標準不確かさ|感度係数|寄与|合成標準不確かさ"
    "|拡張不確かさ|正規|一様",
    "ko": "불확도 요인|반범위|확률분포|제수|표준 불확도|감도계수|기여량|합성 표준 불확도"
    "|확장 불확도|정규|직사각형",
}
NONSENSE = "Blorp|Quax|Frell|Zimbo|Wug|Snark|Glorf|Vorpal|Mimsy|Slithy|Tove"
LAYOUTS = (
    ("u",),
    ("shape", "u"),
    ("u", "c"),
    ("limit", "shape", "divisor"),
    ("contribution",),
    ("u", "c", "contribution"),
    ("shape", "u", "c", "contribution"),
    ("limit", "shape", "divisor", "u"),
    ("limit", "shape", "divisor", "c", "contribution"),
    ("limit", "shape", "divisor", "u", "c", "contribution"),
)
NAMES = [
    "Drift",
    "Resolution",
    "Reference",
    "Scatter",
    "Gradient",
    "Alignment",
    "Linearity",
    "Noise",
]


@dataclass
class Made:
    data: bytes
    answers: list[float]
    about: str


def _line(rng, words):
    rectangular = rng.random() < 0.5
    limit, divisor = round(rng.uniform(0.5, 9), 2), math.sqrt(3) if rectangular else 2
    c = rng.choice([1, 1, -1, 0.5, 1.4, 3.2])
    cells = {
        "limit": f"{limit:.2f}",
        "shape": words["rectangular"] if rectangular else words["normal"],
        "divisor": rng.choice(["√3", "1.732"]) if rectangular else "2",
        "u": f"{limit / divisor:.4f}",
        "c": f"{c:g}",
    }
    return cells, limit / divisor, c


def _budget(rng, words, layout, names, totals):
    """The rows of one budget, and its combined uncertainty."""
    rows, squares = [], 0
    for name in names:
        cells, u, c = _line(rng, words)
        contribution = u * c if {"c", "contribution"} & set(layout) else u
        cells["contribution"] = f"{abs(contribution):.4f}"
        rows.append([name, *(cells[key] for key in layout)])
        squares += contribution**2
    u, gap = math.sqrt(squares), [""] * (len(layout) - 1)
    rows += [[words["combined"], *gap, f"{u:.3f}"]] * (totals > 0)
    rows += [[f"{words['expanded']} (k=2)", *gap, f"{2 * u:.3f}"]] * (totals > 1)
    return rows, u


def make(seed, nonsense=False):
    """With `nonsense` for its headings and totals, it prints contributions and a total."""
    rng = random.Random(seed)
    language = rng.choice(list(LANGUAGES))
    words = dict(zip(KEYS, (NONSENSE if nonsense else LANGUAGES[language]).split("|"), strict=True))
    printed = [layout for layout in LAYOUTS if layout[-1] in ("u", "contribution")]
    layout = rng.choice(printed if nonsense else LAYOUTS)
    totals = rng.randrange(nonsense, 3) if layout in printed else 0
    names = rng.sample(NAMES, rng.randrange(3, 8))
    arrangement = (
        "plain" if nonsense else rng.choice(["plain"] * 4 + ["keyed", "stacked", "turned"])
    )
    head = [words["name"], *(words[key] for key in layout)]
    rows, answer = _budget(rng, words, layout, names, totals)
    more, other = _budget(rng, words, layout, names, totals)
    tables, answers = [[head, *rows]], [answer]
    if arrangement == "keyed":
        keyed = [["left", *row] for row in rows] + [["right", *row] for row in more]
        tables, answers = [[["Probe", *head], *keyed]], [answer, other]
    elif arrangement == "stacked":
        tables, answers = [[head, *rows], [head, *more]], [answer, other]
    elif arrangement == "turned":
        tables = [[list(column) for column in zip(head, *rows, strict=True)]]
    else:
        _furnish(rng, tables, totals, nonsense)
    form = rng.choice(list(FORMATS))
    about = f"seed {seed}: {language}, {arrangement}, {form}\n" + as_csv(tables).decode()
    return Made(FORMATS[form](tables), answers, about)


def _furnish(rng, tables, totals, nonsense):
    """What people put in and around a table."""
    table, width = tables[0], len(tables[0][0])
    if totals == 2 and not nonsense and rng.random() < 0.4:
        table += [
            [name, *[""] * (width - 2), x] for name, x in (("Requirement", "60"), ("Margin", "7"))
        ]
    if rng.random() < 0.3:
        for n, row in enumerate(table):
            row.append("see the certificate" if n else "Xyzzy")
    if rng.random() < 0.3:
        lines = len(table) - sum(not row[1] for row in table) if width > 2 else 0
        for n, row in enumerate(table if lines else ()):
            row.insert(0, "#" if not n else str(n) if n < lines else "")
    if rng.random() < 0.4:
        tables.append([["Setting", "Reading"], ["Room", "20.3"], ["Frames", "16"]])


def _stacked(tables):
    return [["Calibration of May"], *(row for table in tables for row in [[], *table])]


def as_csv(tables, separator=","):
    stream = io.StringIO()
    csv.writer(stream, delimiter=separator).writerows(_stacked(tables))
    return stream.getvalue().encode()


def as_continental(tables):
    return as_csv([[[c.replace(".", ",") for c in row] for row in t] for t in tables], ";")


def as_markdown(tables):
    text = "# Report\n\nThe gauge was read 12 times.\n"
    for head, *rows in tables:
        text += "\n" + "".join(f"| {' | '.join(r)} |\n" for r in [head, ["--"] * len(head), *rows])
    return (text + "\nSigned on 3 May.\n").encode()


def as_latex(tables):
    def cell(text):
        return text.replace("√3", r"$\sqrt{3}$").replace("_", r"\_").replace("#", r"\#")

    text = "\\documentclass{article} % 1 & 2 \\\\\n"
    for table in tables:
        rows = " \\\\ \\hline\n".join(" & ".join(map(cell, row)) for row in table)
        text += f"\\begin{{tabular}}{{l|*{{9}}{{r}}}}\n\\toprule\n{rows}\n\\end{{tabular}}\n"
    return text.encode()


def as_workbook(tables):
    def typed(cell):
        try:
            return float(cell)
        except ValueError:
            return cell or None

    book, stream = openpyxl.Workbook(), io.BytesIO()
    for row in _stacked(tables):
        book.active.append([typed(cell) for cell in row])
    book.save(stream)
    return stream.getvalue()


def word_document(body):
    space = "http://schemas.openxmlformats.org/wordprocessingml/2006/main"
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        xml = f'<w:document xmlns:w="{space}"><w:body>{body}</w:body></w:document>'
        archive.writestr("word/document.xml", xml)
    return stream.getvalue()


def as_word(tables):
    def paragraph(text):
        return f"<w:p><w:r><w:t>{escape(text)}</w:t></w:r></w:p>"

    def row(cells):
        return "<w:tr>" + "".join(f"<w:tc>{paragraph(cell)}</w:tc>" for cell in cells) + "</w:tr>"

    return word_document(
        "".join(f"{paragraph('A caption')}<w:tbl>{''.join(map(row, t))}</w:tbl>" for t in tables)
    )


FORMATS = {
    "csv": as_csv,
    "continental": as_continental,
    "tsv": lambda tables: as_csv(tables, "\t"),
    "markdown": as_markdown,
    "latex": as_latex,
    "xlsx": as_workbook,
    "docx": as_word,
}
