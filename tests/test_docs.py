"""The manual says what the product does."""

import re
from pathlib import Path

import click
import pytest

from gateway.alerts.kinds import RULES, AlertSettings
from gateway.cli.main import main
from gateway.offline.first_settings import write_first_settings
from gateway.settings.file import load_settings
from gateway.settings.sections import Section, Settings

ROOT = Path(__file__).parent.parent
SETTINGS = (ROOT / "docs/settings.md").read_text()


@pytest.mark.parametrize("name", main.commands)
def test_each_command_is_documented_with_exactly_its_flags(name):
    sections = (ROOT / "docs/commands.md").read_text().split("\n## ")
    (section,) = [text for text in sections if re.match(rf"`heartgate {name}\b", text)]
    documented = re.findall(r"--[a-z-]+", " ".join(re.findall(r"^\| (`.*?) \|", section, re.MULTILINE)))
    options = [option for option in main.commands[name].params if isinstance(option, click.Option)]
    assert sorted(documented) == sorted(flag for option in options for flag in option.opts)


def test_each_setting_is_documented():
    for name, value in Settings():
        if name != "alerts":
            names = [f"{name}.{inner}" for inner, _ in value] if isinstance(value, Section) else [name]
            assert all(f"| `{each}` |" in SETTINGS for each in names), names


@pytest.mark.parametrize("kind", RULES)
def test_each_alert_is_documented_with_its_defaults(kind):
    level, after_s, clear_after_s, *own = (
        getattr(AlertSettings(), kind).model_dump(exclude={"enabled"}).items()
    )
    own_text = "".join(f" `{name}` = {value}".removesuffix(".0").lower() for name, value in own)
    assert f"| `{kind}` | {level[1]} | {after_s[1]:g} | {clear_after_s[1]:g} |{own_text} |" in SETTINGS
    assert f"`{kind}`" in (ROOT / "docs/alerts.md").read_text()


def test_each_of_the_servers_subcommands_is_documented():
    assert all(
        f"`{name}" in (ROOT / "docs/commands.md").read_text() for name in main.commands["server"].commands
    )


def test_the_example_settings_load(tmp_path):
    (tmp_path / "example.toml").write_text(re.search(r"```toml\n(.*?)```", SETTINGS, re.DOTALL)[1])
    assert load_settings(tmp_path / "example.toml").alerts.heart_rate_high.bpm == 150


def test_every_example_in_the_first_settings_is_a_setting(tmp_path):
    write_first_settings(
        path := tmp_path / "bedside.toml", id="bedside", device=None, adapter=None, broker=None, push_urls=[]
    )
    (tmp_path / "sync.token").write_text("secret")
    path.write_text(re.sub(r"^# (?=\w+ = )", "", path.read_text(), flags=re.MULTILINE))
    assert load_settings(path).sync.token.get_secret_value() == "secret"


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda page: page.name
)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([\w./-]+)#?([\w-]*)\)", page.read_text()):
        text = (page.parent / target).read_text(errors="replace")  # it may be a picture
        headings = re.findall(r"^#+ (.*)", text.lower(), re.MULTILINE)
        assert not anchor or anchor in [re.sub("[`']", "", each).replace(" ", "-") for each in headings]
