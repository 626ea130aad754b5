import contextlib

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from cyberpilot.errors import InputError
from cyberpilot.formats.yaml_text import load_yaml

LAUGHS = "a0: &a0 [1, 1]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(25))
TOWER = "a0: &a0 [1]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}]\n" for n in range(50))
WORDS = st.text("abc :#-'\n", max_size=6)
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers(-(10**9), 10**9) | st.floats(allow_nan=False) | WORDS,
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(WORDS, inner, max_size=4),
    max_leaves=10,
)


@given(VALUES, st.booleans())
def test_what_pyyaml_writes_reads_back(value, flow):
    assert load_yaml(yaml.safe_dump(value, default_flow_style=flow), "a") == value


@given(st.text("a1 :-[]{},&*!|>'\"\n\t#%?<\x01", max_size=20))
def test_any_text_is_read_or_refused(text):
    with contextlib.suppress(InputError):
        load_yaml(text, "a")


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("[1e-3, 1., -.5, 010, 1:30, '2', no]", [0.001, 1.0, -0.5, 10, "1:30", "2", "no"]),
        ("%YAML:1.0\n---\nm: !!opencv-matrix\n  rows: 1\n", {"m": {"rows": 1}}),
        ("  %YAML:1.0 # indented\n  a: 1\n---\n", {"a": 1}),
        ("a: &a {x: 1, y: 2}\nb: {<<: *a, y: 3}", {"a": {"x": 1, "y": 2}, "b": {"x": 1, "y": 3}}),
    ],
)
def test_dialects_are_read(text, value):
    assert load_yaml(text, "a") == value


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("%YAML:1.0\na: 1\na: 2", "line 3: 'a' is given twice"),
        ("a: 1\nb: [1, 2\nc: 3", "from line 2"),
        ("a: 1\nb: \x01", "line 2.*control character"),
        ("a: !!python/object/apply:math.sqrt [4]", "python/object"),
        ("a:\n\tb: 1", "line 2.*plain spaces"),
        ("a: &a [*a]", "not defined"),
        ("a: 1\n---\na: 2", "line 3: a second document"),
        ("[" * 100_000, "nest"),
        (TOWER, "nested"),
        (LAUGHS, "counting aliases"),
        ("#" * 4_000_001, "longer than the limit"),
    ],
    ids=range(11),
)
def test_faults_and_excess_are_refused(text, words):
    with pytest.raises(InputError, match=f"lens.yaml.*{words}"):
        load_yaml(text, "lens.yaml")
