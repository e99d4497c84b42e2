"""Word, by python-docx: real tables, whose header is repeated on each page."""

import io
from collections.abc import Sequence
from datetime import UTC, datetime

import docx
from docx.document import Document
from docx.enum.section import WD_ORIENT
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.table import WD_CELL_VERTICAL_ALIGNMENT
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.oxml.xmlchemy import BaseOxmlElement
from docx.shared import Mm, Pt, RGBColor
from docx.table import Table, _Cell
from docx.text.paragraph import Paragraph

from dina.report import layout
from dina.report.blocks import (
    Block,
    Caption,
    Fields,
    Figure,
    Footnotes,
    Grid,
    Heading,
    Hint,
    one_line,
)

_A4, _MARGIN = (210, 297), 20
_FONT, _TABLE_POINTS = "Arial", 8
_EM = _TABLE_POINTS * 25.4 / 72
# A table of no more rows is kept on one page.
_SHORT_TABLE = 16
#: Each style's size of type, space before and after in points, and whether it is bold.
_STYLES = {
    "Normal": (10, 0, 6, False),
    "Heading 1": (15, 0, 8, True),
    "Heading 2": (12, 16, 6, True),
    "Caption": (9, 10, 4, True),
    "Figure Legend": (9, 2, 10, False),
    "Table Label": (_TABLE_POINTS, 1.5, 1.5, False),
    "Table Figure": (_TABLE_POINTS, 1.5, 1.5, False),
    "Table Note": (8, 3, 0, False),
    "Field": (9, 1.5, 1.5, False),
}


def render(blocks: Sequence[Block]) -> bytes:
    """Give the file. Its pages are turned if a table needs that, and no figure minds."""
    needs = [
        layout.Widths.of(block).snug.sum()
        for block in blocks
        if isinstance(block, Grid)
    ]
    wide = _EM * max(needs, default=0) > _A4[0] - 2 * _MARGIN
    writer = _Writer(
        turned=wide and not any(isinstance(block, Figure) for block in blocks)
    )
    for before, block in zip([None, *blocks], blocks, strict=False):
        if isinstance(before, Grid | Fields | Footnotes) and isinstance(
            block, str | Grid | Fields
        ):
            writer.paragraph("", "Table Note")
        writer.add(block)
    file = io.BytesIO()
    writer.document.save(file)
    return file.getvalue()


class _Writer:
    """A document in the making."""

    def __init__(self, *, turned: bool) -> None:
        self.document: Document = docx.Document()
        page, (width, height) = self.document.sections[0], _A4[:: -1 if turned else 1]
        page.orientation = WD_ORIENT.LANDSCAPE if turned else WD_ORIENT.PORTRAIT
        page.page_width, page.page_height = Mm(width), Mm(height)
        page.left_margin = page.right_margin = Mm(_MARGIN)
        page.top_margin = page.bottom_margin = Mm(_MARGIN)
        self.room = (width - 2 * _MARGIN) / _EM
        about = self.document.core_properties
        about.author = about.comments = ""
        about.created = about.modified = datetime.now(UTC)
        self._set_styles()
        footer, number = page.footer.paragraphs[0], OxmlElement("w:fldSimple")
        footer.alignment = WD_ALIGN_PARAGRAPH.CENTER
        number.set(qn("w:instr"), "PAGE")
        number.append(footer.add_run("1").element)
        footer._p.append(number)

    def add(self, block: Block) -> None:
        """Append a block."""
        match block:
            case str():
                self.paragraph(block, "Normal")
            case Heading(text, depth):
                self.paragraph(text, f"Heading {depth + 1}")
            case Caption(text):
                self.paragraph(text, "Caption")
            case Footnotes(lines):
                notes = [self.paragraph(line, "Table Note") for line in lines]
                for note in notes[:-1]:
                    note.paragraph_format.keep_with_next = True
            case Figure(png, width, caption):
                holder = self.document.add_paragraph()
                picture = holder.add_run().add_picture(io.BytesIO(png), Mm(width))
                # Left unsaid, LibreOffice sets a picture in from the margin.
                picture._inline.attrib.update({"distL": "0", "distR": "0"})
                holder.paragraph_format.keep_with_next = True
                holder.paragraph_format.space_before = Pt(12)
                self.paragraph(caption, "Figure Legend")
            case Hint():
                pass
            case Fields():
                self._fields(block)
            case Grid():
                for i, panel in enumerate(layout.panels(block, self.room)):
                    if i:
                        self.paragraph("", "Table Note")
                    self._grid(panel)

    def paragraph(self, text: str, style: str) -> Paragraph:
        """Append a paragraph."""
        return self.document.add_paragraph(one_line(text), style)

    def _set_styles(self) -> None:
        styles = self.document.styles
        for name, (points, before, after, bold) in _STYLES.items():
            # The template's own headings take their face and colour from a theme.
            if name in styles and name != "Normal":
                styles[name].element.remove(styles[name].element.rPr)
            elif name not in styles:
                styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH)
            font, spacing = styles[name].font, styles[name].paragraph_format
            font.name, font.size, font.bold = _FONT, Pt(points), bold
            font.color.rgb = RGBColor(0, 0, 0)
            spacing.space_before, spacing.space_after = Pt(before), Pt(after)
            spacing.line_spacing = 1.15 if name == "Normal" else 1.0
            spacing.keep_with_next = bold
        styles["Table Figure"].paragraph_format.alignment = WD_ALIGN_PARAGRAPH.RIGHT
        self._ids = {name: styles[name].style_id for name in _STYLES}

    def _table(self, widths: Sequence[float]) -> Table:
        table = self.document.add_table(0, len(widths))
        table.autofit = False
        table._tbl.tblPr.insert_element_before(_margins(), "w:tblLook")
        for column, width in zip(table.columns, widths, strict=True):
            column.width = Mm(width * _EM)
        return table

    def _row(
        self, table: Table, texts: Sequence[str], styles: Sequence[str]
    ) -> Sequence[_Cell]:
        row = table.add_row()
        row._tr.get_or_add_trPr().append(_element("cantSplit"))
        for cell, text, style in zip(cells := row.cells, texts, styles, strict=True):
            (paragraph,) = cell.paragraphs
            # By its id: looking a style up by name takes most of a long table's time.
            paragraph._p.style = self._ids[style]
            run = paragraph.add_run()
            for i, line in enumerate(text.split("\n")):
                if i:
                    run.add_break()
                run.add_text(line)
        return cells

    def _fields(self, fields: Fields) -> None:
        width = max(1.3 * layout.ems(label) for label, _ in fields.lines) + 2
        table = self._table([width, self.room - width])
        for line in fields.lines:
            label, _ = self._row(table, list(map(one_line, line)), ["Field"] * 2)
            label.paragraphs[0].runs[0].bold = True

    def _grid(self, grid: Grid) -> None:
        table = self._table(layout.Widths.of(grid).within(self.room).tolist())
        rules = _rules("tblBorders", "top", "bottom")
        table._tbl.tblPr.insert_element_before(rules, "w:tblLayout")
        styles = ["Table Label", *["Table Figure"] * (len(grid.header) - 1)]
        heads = [
            "\n".join(map(one_line, filter(None, heads)))
            for heads in zip(*grid.heads, strict=True)
        ]
        for cell in self._row(table, heads, styles):
            cell._tc.get_or_add_tcPr().append(_rules("tcBorders", "bottom"))
            cell.vertical_alignment = WD_CELL_VERTICAL_ALIGNMENT.BOTTOM
            cell.paragraphs[0].runs[0].bold = True
            cell.paragraphs[0].paragraph_format.keep_with_next = True
        table.rows[0]._tr.get_or_add_trPr().append(_element("tblHeader"))
        for i, texts in enumerate(grid.rows):
            label = self._row(table, list(map(one_line, texts)), styles)[0].paragraphs[
                0
            ]
            label.runs[0].bold = grid.is_bold(i) or None
            if i in grid.nested:
                label.paragraph_format.left_indent = Mm(layout.INDENT * _EM)
            if grid.leads(i) or len(grid.rows) <= _SHORT_TABLE:
                label.paragraph_format.keep_with_next = True


# python-docx has no calls for borders, margins or repeated headers; its manual leaves
# those to the XML below its objects.


def _element(tag: str, **attributes: str) -> BaseOxmlElement:
    return OxmlElement(f"w:{tag}", {qn(f"w:{k}"): v for k, v in attributes.items()})


def _rules(tag: str, *sides: str) -> BaseOxmlElement:
    borders = _element(tag)
    borders.extend(
        _element(side, val="single", sz="6", color="000000") for side in sides
    )
    return borders


def _margins() -> BaseOxmlElement:
    margins, twips = _element("tblCellMar"), round(20 * _TABLE_POINTS * layout.GAP / 3)
    margins.extend(
        _element(side, w=str(twips), type="dxa") for side in ("left", "right")
    )
    return margins
