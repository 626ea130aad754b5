import json


def test_clicked_balloons_are_found_in_real_photos(cli, shared_data):
    result = json.loads(cli("bench", "balloons", "--data", shared_data, "--json").out)
    found = result["same_photo"]["all"]
    assert found["balloons"] >= 10
    assert min(found["precision"], found["recall"]) >= 0.8
    assert result["passed"]
