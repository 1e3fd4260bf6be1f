from datetime import time

import pytest

from gateway.errors import GatewayError
from gateway.settings.file import load_settings
from gateway.settings.sections import Settings


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "heartgate.toml").write_bytes(text.encode(encoding))
        return load_settings(tmp_path / "heartgate.toml")

    return load


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_what_is_set_changes_and_the_rest_keeps_its_default(load, tmp_path, encoding):
    settings = load('database = "nätter.db"\r\n[alerts.heart_rate_high]\r\nbpm = 140\r\n', encoding)
    assert settings.database_path() == tmp_path / "nätter.db"
    assert (settings.alerts.heart_rate_high.bpm, settings.alerts.heart_rate_high.level) == (140, "alarm")
    assert settings.alerts.apnea == Settings().alerts.apnea


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("devise = 'x'", r"devise: there is no such setting \(the nearest is device\)"),
        ("[alerts.apnoea]", "alerts.apnoea: there is no such setting"),
        ("[alerts.apnea]\nlevel = 'loud'", "alerts.apnea.level"),
        ("[alerts.heart_rate_low]\nbpm = nan", "alerts.heart_rate_low.bpm"),
        ("[storage]\nmax_error_uv = true", "storage.max_error_uv"),
        ("id = 'a/#'", "id"),
        ("keep_days = 3", "the nearest is storage.keep_days"),
        ("[schedule]\nstart = '21:00'", "schedule: give both"),
        ("[schedule]\nstart = '9 pm'\nend = '07:00'", "schedule.start: write a time of day"),
        ("[push]\nurls = ['env:NO_SUCH_SECRET']", "NO_SUCH_SECRET is not set"),
        ("[mqtt]\npassword = 'file:nowhere'", "mqtt.password: nowhere cannot be read"),
        ("id = ", "line 1|end of document"),
        ("[mqtt]\nurl = ['mqtt://u:s3cret@h']", "mqtt.url"),
    ],
)
def test_a_wrong_setting_is_named(load, text, named):
    with pytest.raises(GatewayError, match=named) as refusal:
        load(text)
    assert "s3cret" not in str(refusal.value)


def test_secrets_come_from_files_and_the_environment_and_are_never_shown(load, tmp_path, monkeypatch):
    (tmp_path / "password").write_text("s3cret 1\n")
    monkeypatch.setenv("PUSH", "ntfy://s3cret2")
    settings = load("mqtt.password = 'file:password'\npush.urls = ['env:PUSH']")
    assert settings.mqtt.password.get_secret_value() == "s3cret 1"
    assert settings.push.urls[0].get_secret_value() == "ntfy://s3cret2"
    assert "s3cret" not in repr(settings)


@pytest.mark.parametrize(
    ("start", "end", "watched"), [("21:30", "7:00", [0, 6, 22]), ("6:00", "13:00", [6, 7, 12])]
)
def test_a_schedule_may_cross_midnight(load, start, end, watched):
    schedule = load(f"[schedule]\nstart = '{start}'\nend = '{end}'").schedule
    assert [hour for hour in (0, 6, 7, 12, 21, 22) if schedule.includes(time(hour))] == watched


def test_a_code_page_is_not_guessed(load):
    with pytest.raises(GatewayError, match=r"line 2.*save it as UTF-8"):
        load('id = "a"\ndatabase = "nätter.db"', "cp1252")
