"""The settings file. docs/settings.md describes each setting."""

import os
import tomllib
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, SecretStr, ValidationError, model_validator

from gateway.alerts.alert import Level
from gateway.errors import GatewayError
from gateway.method_names import BreathingMethod, Sensitivity
from sensors.files.text import text_encoding

LARGEST_FILE_BYTES = 1 << 20


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, strict=True)


class RuleSettings(Section):
    level: Level = Field(strict=False)
    after_s: float = Field(ge=0, le=3600)  # how long the condition must last
    clear_after_s: float = Field(ge=0, le=3600)  # and how long it must be gone


class RateRuleSettings(RuleSettings):
    bpm: float = Field(ge=15, le=300)


class ScoreRuleSettings(RuleSettings):
    limit: float = Field(gt=0)


class OnsetSettings(RuleSettings):
    sensitivity: Sensitivity


class ApneaSettings(RuleSettings):
    minutes: int = Field(ge=1, le=5)  # of the last five


class BatterySettings(RuleSettings):
    percent: int = Field(ge=0, le=100)


class AlertSettings(Section):
    seizure_suspected: OnsetSettings = OnsetSettings(
        level=Level.ALARM, after_s=0, clear_after_s=60, sensitivity="normal"
    )
    heart_rate_high: RateRuleSettings = RateRuleSettings(
        level=Level.ALARM, after_s=20, clear_after_s=20, bpm=165
    )
    heart_rate_low: RateRuleSettings = RateRuleSettings(
        level=Level.ALARM, after_s=20, clear_after_s=20, bpm=32
    )
    no_heartbeat: RuleSettings = RuleSettings(level=Level.ALARM, after_s=6, clear_after_s=5)
    breathing_pause: RuleSettings = RuleSettings(level=Level.ALARM, after_s=0, clear_after_s=10)
    apnea: ApneaSettings = ApneaSettings(level=Level.NOTICE, after_s=0, clear_after_s=0, minutes=4)
    seizure_precursor: ScoreRuleSettings = ScoreRuleSettings(
        level=Level.NOTICE, after_s=10, clear_after_s=10, limit=1
    )
    sensor_lost: RuleSettings = RuleSettings(level=Level.FAULT, after_s=20, clear_after_s=2)
    not_worn: RuleSettings = RuleSettings(level=Level.FAULT, after_s=10, clear_after_s=5)
    poor_signal: RuleSettings = RuleSettings(level=Level.FAULT, after_s=30, clear_after_s=10)
    battery_low: BatterySettings = BatterySettings(level=Level.FAULT, after_s=0, clear_after_s=60, percent=15)
    storage_low: RuleSettings = RuleSettings(level=Level.FAULT, after_s=0, clear_after_s=60)

    @model_validator(mode="before")
    @classmethod
    def _over_defaults(cls, given: Any) -> Any:
        """A table that sets one value of a kind keeps that kind's other defaults."""
        if not isinstance(given, dict):
            return given
        defaults = {kind: field.default.model_dump() for kind, field in cls.model_fields.items()}
        return {
            kind: defaults.get(kind, {}) | values if isinstance(values, dict) else values
            for kind, values in given.items()
        }


class MqttSettings(Section):
    url: SecretStr | None = Field(default=None, strict=False)


class AnalysisSettings(Section):
    beats: Literal["network", "template"] = "network"
    correction: Literal["adaptive", "source"] = "adaptive"
    breathing: BreathingMethod = "fused"
    onset: Literal["rise", "jeppesen"] = "rise"


class StorageSettings(Section):
    max_error_uv: int = Field(default=25, ge=0, le=1000)


class Settings(Section):
    id: str = Field(
        default="bedside", pattern=r"^[A-Za-z0-9_-]{1,48}$"
    )  # it becomes part of topics and file names
    device: str | None = Field(default=None, min_length=1)
    adapter: str | None = Field(default=None, pattern=r"^hci\d{1,3}$")
    database: Path | None = Field(default=None, strict=False)
    mqtt: MqttSettings = MqttSettings()
    analysis: AnalysisSettings = AnalysisSettings()
    storage: StorageSettings = StorageSettings()
    alerts: AlertSettings = AlertSettings()

    def database_path(self) -> Path:
        data_home = Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local/share")
        return self.database or data_home / "heartgate" / f"{self.id}.db"


def load_settings(path: Path) -> Settings:
    try:
        settings = Settings.model_validate(tomllib.loads(_read_text(path)))
    except tomllib.TOMLDecodeError as error:
        raise GatewayError(f"{path} is not valid TOML: {error}") from error
    except ValidationError as error:
        first = error.errors()[0]  # its input is left out: it may be a password
        name = ".".join(map(str, first["loc"]))
        problem = "there is no such setting" if first["type"] == "extra_forbidden" else first["msg"]
        raise GatewayError(f"{path}: {name}: {problem}; see docs/settings.md") from None
    if settings.database:
        database = path.parent / os.path.expanduser(settings.database)  # noqa: PTH111 (pathlib's can raise)
        settings = settings.model_copy(update={"database": database})
    return settings


def _read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            content = file.read(LARGEST_FILE_BYTES + 1)
    except OSError as error:
        raise GatewayError(f"{path} cannot be read ({error.strerror})") from error
    if len(content) > LARGEST_FILE_BYTES:
        raise GatewayError(f"{path} is over {LARGEST_FILE_BYTES} bytes, so it is not a settings file")
    encoding = text_encoding(content)
    try:
        # A guessed code page could silently change a path or a password.
        return content.decode(encoding if encoding and encoding.startswith("utf") else "utf-8")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise GatewayError(f"{path}, line {line}: this is not Unicode text; save it as UTF-8") from error
