"""docs/papers.md leads to modules and figures that are there."""

import re
from pathlib import Path

CHECKOUT = Path(__file__).parents[1]


def test_every_module_in_the_table_exists():
    rows = [line for line in (CHECKOUT / "docs/papers.md").read_text().split("\n") if "|" in line]
    paths = re.findall(r"`([^`]+)`", "\n".join(rows))
    roots = (CHECKOUT / "cyberpilot", CHECKOUT)
    assert paths
    assert [path for path in paths if not any((root / path).exists() for root in roots)] == []


def test_every_link_to_a_result_finds_its_heading():
    headings = re.findall(r"^#+ (.+)", (CHECKOUT / "docs/results.md").read_text(), re.M)
    anchors = {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}
    for page in (CHECKOUT / "README.md", *CHECKOUT.glob("docs/*.md")):
        assert set(re.findall(r"results\.md#([^)]+)", page.read_text())) <= anchors, page.name
