"""A MkDocs hook that turns formulas into MathML, so that the manual needs no script or network."""

import html
import logging
import re
from typing import Any

from latex2mathml.converter import convert

FORMULA = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)


def on_page_content(content: str, page: Any, **_: Any) -> str:
    def render(match: re.Match[str]) -> str:
        tag, latex = match[1], html.unescape(match[2])
        mathml = convert(latex, display="block" if tag == "div" else "inline")
        if unknown := re.findall(r">(\\[A-Za-z]+)<", mathml):
            logging.getLogger("mkdocs").warning("%s: cannot render %s", page.file.src_uri, unknown)
        # Without room for its scripts, a displayed formula gets a vertical scroll bar.
        style = ' style="overflow-y:hidden;padding-block:.4em"' if tag == "div" else ""
        return f'<{tag} class="arithmatex"{style}>{mathml}</{tag}>'

    return FORMULA.sub(render, content)
