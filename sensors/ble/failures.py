"""What Bluetooth's errors mean, in words that say what to do."""

from bleak.exc import (
    BleakBluetoothNotAvailableError,
    BleakDBusError,
    BleakGATTProtocolError,
    BleakGATTProtocolErrorCode,
)
from bleak.exc import BleakBluetoothNotAvailableReason as Reason

from sensors.ble.client import LinkError

_NOT_RUNNING = "the Bluetooth service is not running (try `sudo systemctl start bluetooth`)"
_NOT_ALLOWED = "this user may not use Bluetooth (add it to the `bluetooth` group)"
_UNAVAILABLE = {
    Reason.NO_BLUETOOTH: "there is no Bluetooth adapter (plug one in)",
    Reason.NO_BLE_CENTRAL_ROLE: "the Bluetooth adapter cannot do Low Energy (use another)",
    Reason.POWERED_OFF: "Bluetooth is off (try `bluetoothctl power on`)",
    Reason.DENIED_BY_SYSTEM: _NOT_ALLOWED,
}
_BUS_ERRORS = {
    "org.freedesktop.DBus.Error.ServiceUnknown": _NOT_RUNNING,
    "org.freedesktop.DBus.Error.NameHasNoOwner": _NOT_RUNNING,
    "org.freedesktop.DBus.Error.AccessDenied": _NOT_ALLOWED,
    "org.bluez.Error.NotReady": _UNAVAILABLE[Reason.POWERED_OFF],
}
_WANTS_BOND = (
    BleakGATTProtocolErrorCode.INSUFFICIENT_AUTHENTICATION,
    BleakGATTProtocolErrorCode.INSUFFICIENT_ENCRYPTION,
)


def describe_failure(error: BaseException) -> str:
    if isinstance(error, LinkError):
        return str(error)
    if isinstance(error, BleakBluetoothNotAvailableError) and error.reason in _UNAVAILABLE:
        return _UNAVAILABLE[error.reason]
    if isinstance(error, BleakDBusError) and error.dbus_error in _BUS_ERRORS:
        return _BUS_ERRORS[error.dbus_error]
    if isinstance(error, FileNotFoundError | ConnectionRefusedError):
        return "Bluetooth cannot be reached, as there is no system D-Bus (install and start bluez)"
    return f"Bluetooth failed ({' '.join(str(error).split()) or type(error).__name__})"


def wants_bond(error: BaseException) -> bool:
    if isinstance(error, BleakGATTProtocolError):
        return error.code in _WANTS_BOND
    # BlueZ reports those codes so; bleak has already taken this name's other meanings.
    return isinstance(error, BleakDBusError) and error.dbus_error == "org.bluez.Error.NotPermitted"
