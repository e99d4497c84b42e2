"""Any text in the ASCII that pdfLaTeX reads without a package."""

import re
import unicodedata

from dina.report.blocks import one_line


def _pairs(text: str) -> dict[str, str]:
    return {entry[0]: entry[1:] for entry in text.split()}


_TEXT = _pairs(
    r"\textbackslash ~textasciitilde ^textasciicircum <textless >textgreater |textbar "
    r"°textdegree §S ¶P †dag ‡ddag £pounds €texteuro ¥textyen ©copyright ®textregistered "
    r"™texttrademark ‰textperthousand •textbullet …ldots ßss æae ÆAE œoe ŒOE øo ØO łl ŁL "
    "¡textexclamdown ¿textquestiondown \u0131i \u2013textendash \u2014textemdash "
    "\u2018textquoteleft \u2019textquoteright “textquotedblleft ”textquotedblright"
)
_MATHS = _pairs(
    "≤le ≥ge ⩽le ⩾ge ≠ne ≈approx \u223csim ≡equiv ±pm ∓mp ×times ÷div ·cdot ⋅cdot ∞infty "
    "→rightarrow ←leftarrow ↔leftrightarrow ↑uparrow ↓downarrow ⇒Rightarrow √surd ∑Sigma "
    "∆Delta ∈in ∉notin ≪ll ≫gg «ll »gg ∂partial ∝propto ¬neg ςvarsigma"
)
_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi o pi rho "
    "varsigma sigma tau upsilon phi chi psi omega"
)
_CAPITALS = "A B Gamma Delta E Z H Theta I K Lambda M N Xi O Pi P S Sigma T Upsilon Phi X Psi Omega"
_ACCENTS = _pairs(
    "\u0300` \u0301' \u0302^ \u0303~ \u0304= \u0306u \u0307. \u0308\" \u030ar \u030bH "
    "\u030cv \u0323d \u0327c \u0328c"
)
_KNOWN = {
    **{
        chr(first + i): rf"$\{name}$" if len(name) > 1 else name
        for first, names in ((0x3B1, _GREEK), (0x391, _CAPITALS))
        for i, name in enumerate(names.split())
    },
    **{char: rf"\{name}{{}}" for char, name in _TEXT.items()},
    **{char: rf"$\{name}$" for char, name in _MATHS.items()},
    **{char: "\\" + char for char in "&%$#_{}"},
    # Bare, these would be read as arguments of the line break before them.
    **{char: f"{{{char}}}" for char in "[]*"},
    **_pairs("−$-$ \u2010- \u2011- \u2044/ \u2032$'$ đd ĐD \u200b{} \u00ad\\-"),
    "\u00a0": "~",
    '"': r'\texttt{"}',
    "`": r"\`{}",
}
_SHIFTS = {"<super>": r"\textsuperscript", "<sub>": r"\textsubscript"}
_LONGEST_WORD = 20


def escape(text: str) -> str:
    """Keep text from being read as LaTeX, and let very long words break."""
    text = unicodedata.normalize("NFC", one_line(text))
    escaped = " ".join(
        (r"\allowbreak{}" if len(word) > _LONGEST_WORD else "").join(
            "".join(map(_character, piece))
            for piece in re.findall(r"[^\W_]{1,10}[\W_]?|.", word)
        )
        for word in text.split(" ")
    )
    return re.sub(r"-(?=-)", "-{}", escaped)


def _character(char: str) -> str:
    if char in _KNOWN or char.isascii():
        return _KNOWN.get(char, char)
    parts = unicodedata.normalize("NFKD", char)
    base, marks = parts[0], parts[1:]
    if marks and all(mark in _ACCENTS for mark in marks):
        text = _character(base)
        for mark in marks:
            text = rf"\{_ACCENTS[mark]}{{{text}}}"
        return text
    if parts != char and all(part in _KNOWN or part.isascii() for part in parts):
        shift = _SHIFTS.get(unicodedata.decomposition(char).partition(" ")[0], "")
        return f"{shift}{{{''.join(map(_character, parts))}}}"
    # XeLaTeX and LuaLaTeX set other scripts. pdfLaTeX would stop, so it shows the code.
    return (
        rf"\ifdefined\Umathchar\char{ord(char)}{{}}\else{{[U+{ord(char):04X}]}}\fi{{}}"
    )
