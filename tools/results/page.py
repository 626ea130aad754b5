"""The page's text, in which comments mark where each section begins and ends."""

from collections.abc import Sequence

from cyberpilot.errors import InputError
from tools.results.section import Section


def laid_out(page: str, sections: Sequence[Section]) -> str:
    """Adds the sections that it lacks, and renews those that are only prose."""
    end = 0
    for section in sections:
        if _begin(section) not in page and _end(section) not in page:
            marks = f"{_begin(section)}\n{_end(section)}"
            page = f"{page[:end]}\n\n{marks}{page[end:]}" if end else f"{marks}\n{page}"
            page = with_text(page, section, section.unmeasured())
        elif not section.commands:
            page = with_text(page, section, section.unmeasured())
        end = _span(page, section)[1] + len(_end(section))
    return page


def with_text(page: str, section: Section, text: str) -> str:
    start, stop = _span(page, section)
    return f"{page[:start]}\n{text}\n{page[stop:]}"


def _span(page: str, section: Section) -> tuple[int, int]:
    begin, end = _begin(section), _end(section)
    start, stop = page.find(begin) + len(begin), page.find(end)
    once = page.count(begin) == page.count(end) == 1
    if not once or stop < start or "<!-- begin " in page[start:stop]:
        raise InputError(f"the page needs one {begin}, and then one {end}. Mend those marks.")
    return start, stop


def _begin(section: Section) -> str:
    return f"<!-- begin {section.name} -->"


def _end(section: Section) -> str:
    return f"<!-- end {section.name} -->"
