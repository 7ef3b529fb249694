"""A MkDocs hook that turns formulas into MathML, so that the manual needs no script or network."""

import html
import logging
import re
from typing import Any

from latex2mathml.converter import convert

FORMULA = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)
PRIME = re.compile(r"<mi>(&#x0203[23];)</mi>")
PRIME_STYLE = "font: 1.4em serif; position: relative; top: 0.45em"
FUNCTION = re.compile(r"(<mi>(?:log|exp)</mi>)(?=<m(?:i|sub|sup|frac))")


def on_page_content(content: str, page: Any, **_: Any) -> str:
    def render(match: re.Match[str]) -> str:
        tag, latex = match[1], html.unescape(match[2])
        mathml = convert(latex, display="block" if tag == "div" else "inline")
        if unknown := re.findall(r">(\\[A-Za-z]+)<", mathml):
            logging.getLogger("mkdocs").warning("%s: cannot render %s", page.file.src_uri, unknown)
        # Without a font for mathematics, a prime is too small to see and "log x" has no space.
        mathml = PRIME.sub(rf'<mtext style="{PRIME_STYLE}">\1</mtext>', mathml)
        mathml = FUNCTION.sub(r'\1<mspace width="0.17em"/>', mathml)
        # Without room for its scripts, a displayed formula gets a vertical scroll bar.
        style = ' style="overflow-y:hidden;padding-block:.4em"' if tag == "div" else ""
        return f'<{tag} class="arithmatex"{style}>{mathml}</{tag}>'

    return FORMULA.sub(render, content)
