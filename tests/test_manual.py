"""The manual's examples run, and its pages show what they give. scripts/run_manual.py says how."""

import re

import pytest
from run_manual import DOCS, Page, has_examples
from under_taxcalc import page_marks

REWRITE = "Run python scripts/run_manual.py, and read the page again"
SMALL_PAGE = """\
<!-- python
import taxwright
result = taxwright.run("{scenario}")
picture(result, result.figures.popitem()[0], "figure")
-->

```python
share = 1 / 8
print("share", share)
```

```output
```

It is <span data-value="share:.1%">old</span>. ![](figures/page-figure.png)
"""


def beside_its_kind(path):
    name = path.relative_to(DOCS).with_suffix("").as_posix()
    return pytest.param(path, id=name, marks=page_marks(path))


@pytest.mark.parametrize(
    "path", [beside_its_kind(path) for path in sorted(DOCS.rglob("*.md")) if has_examples(path)]
)
def test_a_page_shows_what_its_examples_give(path):
    page = Page(path, reports=path.parent.name != "tutorials")
    assert path.read_text(encoding="utf-8") == page.text, REWRITE
    assert page.stale_pictures() == [], REWRITE
    shown = {path.parent / link for link in re.findall(r"]\((figures/.+?)\)", page.text)}
    assert shown == set(page.pictures) == set(path.parent.glob(f"figures/{path.stem}-*"))


def test_a_page_is_rewritten_and_goes_stale_with_its_data(toy_model, tmp_path):
    path = tmp_path / "page.md"
    path.write_text(SMALL_PAGE.format(scenario=(tmp_path / "study").as_posix()))
    page = Page(path)
    assert "```output\nshare 0.125\n```" in page.text
    assert ">12.5%</span>" in page.text
    assert page.stale_pictures() == ["page-figure.png"]
    page.save()

    for income, stale in ((300.001, []), (330, ["page-figure.png"])):
        (tmp_path / "study" / "people.csv").write_text(f"name,income\nlow,100\nhigh,{income}\n")
        assert Page(path).stale_pictures() == stale
