import pytest
from hypothesis import given
from hypothesis import strategies as st

from cyberpilot.provision.boot_config import with_block, without_block
from cyberpilot.provision.kernel_line import with_console, without_console

LINES = (
    *("[all]", "[pi3]", "[pi3+]", "[pi4]", "[pi5]", "[cm4]", "[none]", "[gpio4=1]", "", "# note"),
    *(
        "enable_uart=0",
        "core_freq=250",
        "dtoverlay=miniuart-bt",
        "dtparam=i2c_arm=on",
        "gpu_mem=64",
    ),
)
configs = st.lists(st.sampled_from(LINES)).map(lambda lines: "".join(f"{x}\n" for x in lines))
BOARDS = [("pi3", "pi3+"), ("pi4",)]


def seen_by(text, board):
    """The lines that a board acts on, by the rules in the Raspberry Pi documentation."""
    seen, model, other = [], True, True
    for line in text.splitlines():
        if line == "[all]":
            model = other = True
        elif line.startswith(("[pi", "[cm")):
            model = line[1:-1] in board
        elif line.startswith("["):
            other = False
        elif model and other and line and not line.startswith("#"):
            seen.append(line)
    return seen


@given(configs, st.sampled_from(BOARDS))
def test_our_settings_win_on_both_boards_whatever_came_before(text, board):
    seen = seen_by(with_block(text), board)
    values = dict(line.rsplit("=", 1) for line in seen)
    assert (values["enable_uart"], values["dtparam=i2c_arm_baudrate"]) == ("1", "400000")
    assert "dtoverlay=disable-bt" in seen and "dtoverlay=miniuart-bt" not in seen
    factory_mhz = "400" if "pi3" in board else "500"
    mhz = "250" if "core_freq=250" in seen_by(text, board) else factory_mhz
    assert values["core_freq"] == values["core_freq_min"] == mhz


@given(configs, st.sampled_from(["\n", "\r\n"]))
def test_adding_twice_is_adding_once_and_removing_gives_the_file_back(text, end):
    text = text.replace("\n", end)
    assert with_block(with_block(text)) == with_block(text)
    assert without_block(with_block(text)) == text


@given(configs, configs, st.sampled_from(BOARDS))
def test_lines_added_later_keep_their_meaning_without_the_block(text, later, board):
    left = without_block(with_block(text) + later)
    assert seen_by(left, board) == seen_by(text, board) + seen_by(later, board)


def test_a_line_put_inside_the_block_keeps_its_board():
    text = without_block(with_block("").replace("[pi4]\n", "[pi4]\narm_boost=1\n"))
    assert [seen_by(text, board) for board in BOARDS] == [[], ["arm_boost=1"]]


def test_another_boards_overlay_is_left_alone():
    assert with_block("[pi5]\ndtoverlay=miniuart-bt\n").startswith("[pi5]\ndtoverlay=miniuart-bt\n")


@pytest.mark.parametrize(
    ("line", "left"),
    [
        ("console=ttyAMA0,115200 kgdboc=ttyAMA0,115200 console=tty1 rw\r\n", "console=tty1 rw\r\n"),
        ("\xef\xbb\xbfconsole=serial0,115200 rw", "rw"),
        ("rw console=ttyS0\n", "rw \n"),
        ("console=ttyAMA1 netconsole=serial0 rw", "console=ttyAMA1 netconsole=serial0 rw"),
    ],
)
def test_only_the_headers_console_is_taken_out(line, left):
    assert without_console(line) == left
    assert sorted(with_console(left, line).split()) == sorted(line.lstrip("\xef\xbb\xbf").split())
