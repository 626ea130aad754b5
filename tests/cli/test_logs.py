import pytest


@pytest.mark.parametrize("command", ["replay", "export", "report"])
@pytest.mark.parametrize(
    ("contents", "reason"),
    [
        (None, "no such file"),
        (b"", "empty"),
        (b"t_s,x\n0,1\n", "not a flight log"),
        (b"\x89MCAP0\r\n\x01\xff\xff\xff\xff\xff\xff\xff\x7f", "no cyberpilot header"),
    ],
)
def test_a_bad_log_gets_one_message_and_no_output(cli, tmp_path, command, contents, reason):
    if contents is not None:
        (tmp_path / "a.mcap").write_bytes(contents)
    options = ["--check"] if command == "replay" else ["--out", tmp_path / "out"]
    assert cli(command, tmp_path / "a.mcap", *options, "--json").refused("a.mcap", reason)
    assert not (tmp_path / "out").exists()


def test_a_flights_folder_is_answered_with_the_file_to_name(cli, tmp_path):
    (tmp_path / "flight.mcap").touch()
    assert cli("replay", tmp_path).refused("Name the flight.mcap in it")
