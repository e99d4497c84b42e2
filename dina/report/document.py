"""Something to read, which lists its blocks and leaves their look to each format."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TypedDict, Unpack

from dina.errors import DinaError, listing, quoted
from dina.report.blocks import Block, Caption
from dina.report.files import Destination, write
from dina.report.formats import html, latex, markdown, text
from dina.report.methods.sources import with_references


class ExportOptions(TypedDict, total=False):
    """The choices of a subgroup table's exports; see `Subgroups.plot`."""

    columns: str | Sequence[str] | None
    digits: int | None


class Document:
    """Something to read. It prints as text, and shows as HTML in a notebook.

    Every export takes a ``caption``. Those of a subgroup table also take ``columns`` and
    ``digits``, as its plot does.
    """

    def blocks(self) -> Sequence[Block]:
        """List the paragraphs and tables that each format renders. This is for internal use."""
        raise NotImplementedError

    def as_text(
        self, *, caption: str | None = None, **layout: Unpack[ExportOptions]
    ) -> str:
        """Render as plain text of at most 88 columns, as ``print`` shows it.

        Parameters
        ----------
        caption : str, optional
            A caption to put above the table, in plain text.
        **layout
            For a table of subgroups or endpoints, ``columns`` and ``digits``, as in its
            ``plot``. Other objects take neither.

        Returns
        -------
        str
            The text.

        Examples
        --------
        >>> from dina import dina, simulate
        >>> fit = dina("y ~ treat | x1 : x2", simulate("binomial", 400), "binomial")
        >>> "Table 2" in fit.summary().as_text(caption="Table 2")
        True
        """
        return text.render(self._captioned(caption, layout))

    def as_html(
        self, *, caption: str | None = None, **layout: Unpack[ExportOptions]
    ) -> str:
        """Render as HTML, as a notebook shows it.

        Parameters
        ----------
        caption : str, optional
            A caption to put above the table, in plain text.
        **layout
            For a table of subgroups or endpoints, ``columns`` and ``digits``, as in its
            ``plot``. Other objects take neither.

        Returns
        -------
        str
            A fragment of HTML, to put into a page.

        Examples
        --------
        >>> from dina import dina, simulate
        >>> fit = dina("y ~ treat | x1 : x2", simulate("binomial", 400), "binomial")
        >>> "<table" in fit.summary().as_html()
        True
        """
        return html.render(self._captioned(caption, layout))

    def as_markdown(
        self, *, caption: str | None = None, **layout: Unpack[ExportOptions]
    ) -> str:
        """Render as GitHub's Markdown.

        Parameters
        ----------
        caption : str, optional
            A caption to put above the table, in plain text.
        **layout
            For a table of subgroups or endpoints, ``columns`` and ``digits``, as in its
            ``plot``. Other objects take neither.

        Returns
        -------
        str
            The Markdown source.

        Examples
        --------
        >>> from dina import dina, simulate
        >>> fit = dina("y ~ treat | x1 : x2", simulate("binomial", 400), "binomial")
        >>> "Intercept" in fit.summary().as_markdown()
        True
        """
        return markdown.render(self._captioned(caption, layout))

    def as_latex(
        self,
        *,
        caption: str | None = None,
        label: str | None = None,
        **layout: Unpack[ExportOptions],
    ) -> str:
        r"""Render as LaTeX, which needs no package, and breaks over pages.

        Parameters
        ----------
        caption : str, optional
            Plain text, which is numbered among the document's tables.
        label : str, optional
            The caption's key for ``\ref``.
        **layout
            For a subgroup table, ``columns`` and ``digits``.

        Returns
        -------
        str
            A fragment of LaTeX, to put into a document.

        Examples
        --------
        >>> from dina import dina, simulate
        >>> fit = dina("y ~ treat | x1 : x2", simulate("binomial", 400), "binomial")
        >>> "tab:cate" in fit.summary().as_latex(caption="Effects", label="tab:cate")
        True
        """
        if label is not None and not (
            caption and re.fullmatch(r"[\w:./-]+", str(label), re.ASCII)
        ):
            raise DinaError(
                "label is the key of a caption, of letters, digits and the marks : . - _ "
                f"alone, as in caption='Subgroups', label='tab:subgroups'; got {quoted(label)}."
            )
        return latex.render(self._captioned(caption, layout, label))

    def to_docx(
        self,
        path: Destination,
        *,
        caption: str | None = None,
        **layout: Unpack[ExportOptions],
    ) -> None:
        """Write a Word file, with real tables and their notes below them.

        Parameters
        ----------
        path : str, path or binary buffer
            Where to write. An existing file is replaced whole, or not at all.
        caption : str, optional
            A caption to put above the table, in plain text.
        **layout
            For a table of subgroups or endpoints, ``columns`` and ``digits``, as in its
            ``plot``. Other objects take neither.

        Examples
        --------
        >>> from tempfile import TemporaryDirectory
        >>> from dina import dina, simulate
        >>> fit = dina("y ~ treat | x1 : x2", simulate("binomial", 400), "binomial")
        >>> with TemporaryDirectory() as folder:
        ...     fit.subgroups("x1 > 0").to_docx(f"{folder}/table2.docx", digits=3)
        """
        from dina.report.formats import word

        write(path, word.render(self._captioned(caption, layout)))

    def __repr__(self) -> str:
        return self.as_text()

    def _repr_html_(self) -> str:
        return self.as_html()

    def _arranged(self, layout: ExportOptions) -> Sequence[Block]:
        if layout:
            raise DinaError(
                f"This export has no option {listing(layout)}: only a table of subgroups "
                "or endpoints takes columns and digits. Leave it out."
            )
        return self.blocks()

    def _captioned(
        self, caption: str | None, layout: ExportOptions, label: str | None = None
    ) -> Sequence[Block]:
        first, *rest = blocks = self._arranged(layout)
        if caption is None:
            return blocks
        if not isinstance(caption, str):
            raise DinaError(f"caption must be text, not {quoted(caption)}.")
        heading = Caption(caption, numbered=True, label=label)
        return [heading, *(rest if isinstance(first, Caption) else blocks)]


class Analysis(Document):
    """A result that can say how it was computed."""

    def methods_text(self) -> str:
        """Write the sentences on this analysis for a paper's methods, from what was computed.

        Returns
        -------
        str
            The sentences, and below them the references that they cite. For an analysis of a
            fit, they follow the fit's own paragraph.

        Examples
        --------
        >>> from dina import dina, simulate
        >>> fit = dina("y ~ treat | x1 : x2", simulate("binomial", 400), "binomial")
        >>> "standardisation" in fit.marginal_effects().methods_text()
        True
        """
        return with_references(" ".join(self._sentences()))

    def _sentences(self) -> Iterable[str]:
        raise NotImplementedError


@dataclass(frozen=True, eq=False, repr=False)
class Summary(Document):
    """The result of `Results.summary`.

    It prints, and has `as_text`, `as_html`, `as_latex`, `as_markdown` and `to_docx`.

    Examples
    --------
    >>> from dina import dina, simulate
    >>> fit = dina("y ~ treat | x1 : x2", simulate("binomial", 400), "binomial")
    >>> "log odds ratio" in str(fit.summary())
    True
    """

    _blocks: Sequence[Block]

    def blocks(self) -> Sequence[Block]:
        return self._blocks
