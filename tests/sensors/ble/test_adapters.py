import asyncio

import pytest

from tests.sensors.ble.listener import Listener
from tests.support.programs import heartgate, write_switch


@pytest.mark.parametrize("adapter", ["00:1a:7d:00:00:01", None])
async def test_the_same_adapter_is_used_when_the_names_swap(bluez, strap, adapter):
    async with Listener(bluez, strap, adapter=adapter) as listener:
        await listener.until_sending()
        await bluez.kill()
        bluez.addresses.reverse()
        strap.adapter = "hci1"
        await bluez.start()
        listener.now_s += 11
        await listener.until_sending(connections=2)


async def test_a_missing_adapter_is_named_beside_those_that_there_are(bluez, strap):
    async with Listener(bluez, strap, adapter="00:00:00:00:00:09") as listener:
        await listener.until_problem("only 00:1A:7D:00:00:01 (hci0) and B8:27:EB:00:00:02 (hci1)")


@pytest.mark.parametrize(
    ("switch", "named"),
    [
        ({"soft": 1}, "`sudo rfkill unblock bluetooth`"),
        ({"hard": 1}, "by a switch"),
        ({"soft": 1, "name": "hci1"}, "Bluetooth is off"),
        ({"soft": 1, "type": "wlan"}, "Bluetooth is off"),
    ],
)
async def test_a_block_is_told_from_being_off_and_waited_out(
    bluez, strap, tmp_path, monkeypatch, switch, named
):
    monkeypatch.setattr("sensors.ble.adapters.SWITCHES", tmp_path)
    write_switch(tmp_path / "rfkill0", **switch)
    bluez.power(False)
    async with Listener(bluez, strap) as listener:
        await listener.until_problem(named)
        bluez.power(True)
        await listener.until_sending()


async def test_doctor_names_a_blocked_radio_and_each_adapters_address(bluez, tmp_path):
    (config := tmp_path / "mine.toml").write_text("device = 'C0FFEE01'\nadapter = 'hci0'")

    async def doctor():
        return (await asyncio.to_thread(heartgate, "doctor", "--config", config, check=False)).stdout

    said = await doctor()
    assert 'hci0 may be another after a restart; set adapter = "00:1A:7D:00:00:01"' in said
    assert "there is also B8:27:EB:00:00:02 (hci1)" in said
    bluez.power(False, PowerState="off-blocked")
    assert "PROBLEM  adapter: Bluetooth is blocked (run `sudo rfkill unblock bluetooth`)" in await doctor()
