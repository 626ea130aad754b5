import http.client
import json
import signal
import socket
import subprocess
import sys

import pytest

from cyberpilot.errors import InputError
from cyberpilot.station.access import Access, token_in
from cyberpilot.station.listening import link, listen
from cyberpilot.station.process import StationProcess
from tests.station.desk import PATIENCE_S, TOKEN


def test_the_command_serves_until_stopped_and_keeps_a_lasting_token_out_of_its_output(
    address, tmp_path
):
    token_file = tmp_path / "token"
    options = ("--port", "0", "--socket", address, "--token-file", token_file, "--json")
    command = (sys.executable, "-m", "cyberpilot", "station", *options)
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as run:
        try:
            started = json.loads(run.stdout.readline())
            token = token_file.read_text().strip()
            with socket.create_connection(("127.0.0.1", started["port"]), PATIENCE_S) as broken:
                broken.sendall(f"GET / HTTP/1.1\r\nAuthorization Bearer {token}\r\n\r\n".encode())
                assert b" 400 " in broken.recv(100)
            connection = http.client.HTTPConnection("127.0.0.1", started["port"])
            connection.request("POST", "/session", headers={"Authorization": f"Bearer {token}"})
            assert connection.getresponse().status == 204
            connection.close()
        finally:
            run.send_signal(signal.SIGINT)
        remarks = run.stderr.read()
    assert started["url"] == f"http://127.0.0.1:{started['port']}/#token=TOKEN"
    assert (run.returncode, token in remarks, "Traceback" in remarks) == (0, False, False)
    assert token_file.stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_token_file_is_read_as_windows_saves_it(tmp_path, encoding):
    (tmp_path / "token").write_bytes(f" {TOKEN}\r\n\r\n".encode(encoding))
    assert token_in(tmp_path / "token") == TOKEN


def test_bad_options_are_refused_by_name(cli, tmp_path, address):
    (tmp_path / "token").write_text("short")
    assert cli("station", "--token-file", tmp_path / "token").refused(tmp_path / "token", "16")
    assert cli("station", "--token-file", tmp_path / "no" / "token").refused(tmp_path / "no")
    assert cli("station", "--logs", tmp_path / "no").refused("--logs")
    assert cli("station", "--allow-host", "http://drone.lan").refused("--allow-host")
    with listen("127.0.0.1", 0) as taken:
        port = taken.getsockname()[1]
        assert cli("station", "--port", port).refused(port, "--port")
        with pytest.raises(InputError, match=str(port)), StationProcess(address, None, port):
            pass


@pytest.mark.parametrize("name", ["drone", "Drone.lab.example", "drone.local"])
def test_the_printed_link_names_a_host_that_the_station_answers_to(monkeypatch, name):
    monkeypatch.setattr(socket, "gethostname", lambda: name)
    assert Access(TOKEN, "0.0.0.0").knows_host(link("0.0.0.0", 8780, TOKEN).split("/")[2])
