"""A MkDocs hook that leaves only the numbers of `run_manual.py`'s `data-value` spans.

Markdown would read an expression such as `table['ev'][3]` in the attribute as a link.
"""

import re
from typing import Any

VALUE = re.compile(r'<span data-value="[^"]+">(.*?)</span>', re.DOTALL)


def on_page_markdown(markdown: str, **_: Any) -> str:
    return VALUE.sub(r"\1", markdown)
