"""Takes the serial console out of cmdline.txt, so that no kernel text reaches the mixer."""

import re

_CONSOLE = re.compile(r"(?<!\S)(?:console|kgdboc)=(?:serial0|ttyAMA0|ttyS0)(?:,\S*)?(?!\S)")
_MARK = "\xef\xbb\xbf"  # UTF-8's byte-order mark, a character a byte


def without_console(text: str) -> str:
    line = text.removeprefix(_MARK)
    tidied = re.sub(rf"{_CONSOLE.pattern}[ \t]*", "", line)
    return text if tidied == line else tidied


def with_console(text: str, original: str) -> str:
    """Puts back what `original` had. It goes first, because the last console is the main one."""
    if _CONSOLE.search(text):
        return text
    return " ".join([*_CONSOLE.findall(original.removeprefix(_MARK)), text.removeprefix(_MARK)])
