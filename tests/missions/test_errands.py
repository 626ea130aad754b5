import random
from dataclasses import replace
from pathlib import Path

import pytest

from cyberpilot.config.contests import read_arena
from cyberpilot.errors import InputError
from cyberpilot.messages import Answer, Question, Request
from cyberpilot.missions.helm import Helm
from cyberpilot.missions.leonardo.errands import (
    Errand,
    ask_for_errands,
    check_errand,
    parse_errands,
)
from tests.missions.desk import HEADER, OFF

ARENA = read_arena(Path(__file__).parents[1] / "released" / "leonardo-2022-1.toml")
BETWEEN = (", ", ",", ";", " ", "\r\n", "\t", " then ", ", and ", ". ", " -> ", "，", "\n\n- ")  # noqa: RUF001
FORMS = ("{} {}{}", "{}{}{}", "{}: {} {}", "{} at {}-{}", "{}\u00a0{}0{}", "3. {} ({}{})")


def test_a_list_reads_the_same_however_it_is_typed():
    rng = random.Random(1)
    for _ in range(500):
        errands = [
            Errand(rng.choice(("land", "photo")), rng.choice(ARENA.squares.names))
            for _ in range(rng.randint(1, 8))
        ]
        text = rng.choice(("", "\ufeff", " ")) + "".join(
            rng.choice(FORMS).format(do, cell[0], cell[1:]) + rng.choice(BETWEEN)
            for do, cell in errands
        )
        assert parse_errands("".join(rng.choice((c.upper(), c.lower())) for c in text)) == errands


def test_a_jumble_is_refused_or_read_with_no_action_dropped():
    rng, read = random.Random(2), 0
    for _ in range(3000):
        words = rng.choices(
            ("land", "photo", "G8", "c3", "7", "x", "and", "é"), k=rng.randint(0, 4)
        )
        try:
            errands = parse_errands(" ".join(words))
        except InputError:
            continue
        read += 1
        assert [it.do for it in errands] == [word for word in words if word in ("land", "photo")]
    assert read > 20


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "empty"),
        ("land G8, foto C3", "Action 2: 'foto' is not an action. Did you mean 'photo'"),
        ("land G8 C3", "'C3' stands alone"),
        ("land G1 2", "'2' stands alone"),
        ("land 8G", "followed by a cell"),
        pytest.param("land G8," * 51, "more than 50", id="many"),
        pytest.param(" " * 2001, "over 2000", id="long"),
        ("land K8", "no cell K8. They run from A1 to J20"),
        ("photo A0", "no cell A0"),
        ("land C4", "Cell C4 has no pad, and is inside building 1"),
        ("land A9", "too near its edge"),
        ("photo F12", "No wall is within"),
    ],
)
def test_what_cannot_be_flown_is_refused_with_the_reason(text, words):
    with pytest.raises(InputError, match=words):
        [check_errand(errand, ARENA) for errand in parse_errands(text)]


def test_none_is_the_empty_list():
    assert parse_errands(" None. ") == []


def test_a_wrong_list_is_asked_for_again_and_nothing_moves():
    helm, asked = Helm(HEADER), []
    helm.take(replace(OFF, t_s=1.0))
    answers = iter(("land G8, land Z9", "land G8, land F12, photo C4"))
    asking = ask_for_errands(helm, ARENA)
    with pytest.raises(StopIteration) as end:
        for _ in range(20):
            next(asking)
            if isinstance(last := helm.outbox[-1], Question) and last.id:
                asked.append(last.text)
                helm.take(Answer(1.0, last.id, next(answers)))
    assert end.value.value == [("land", "G8"), ("land", "F12"), ("photo", "C4")]
    assert asked[1].startswith("Refused. There is no cell Z9")
    assert not any(isinstance(message, Request) for message in helm.outbox)
