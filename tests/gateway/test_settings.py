import pytest

from gateway.errors import GatewayError
from gateway.settings import Settings, load_settings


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
        ("devise = 'x'", "devise: there is no such setting"),
        ("[alerts.apnoea]", "alerts.apnoea: there is no such setting"),
        ("[alerts.apnea]\nlevel = 'loud'", "alerts.apnea.level"),
        ("[alerts.heart_rate_low]\nbpm = nan", "alerts.heart_rate_low.bpm"),
        ("[storage]\nmax_error_uv = true", "storage.max_error_uv"),
        ("id = 'a/#'", "id"),
        ("id = ", "line 1|end of document"),
        ("[mqtt]\nurl = ['mqtt://u:s3cret@h']", "mqtt.url"),
    ],
)
def test_a_wrong_setting_is_named(load, text, named):
    with pytest.raises(GatewayError, match=named) as refusal:
        load(text)
    assert "s3cret" not in str(refusal.value)


def test_a_code_page_is_not_guessed(load):
    with pytest.raises(GatewayError, match=r"line 2.*save it as UTF-8"):
        load('id = "a"\ndatabase = "nätter.db"', "cp1252")
