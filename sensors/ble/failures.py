"""What Bluetooth's errors mean, in words that say what to do."""

from bleak.exc import (
    BleakBluetoothNotAvailableError,
    BleakDBusError,
    BleakGATTProtocolError,
    BleakGATTProtocolErrorCode,
)
from bleak.exc import BleakBluetoothNotAvailableReason as Reason

from sensors.ble.adapters import NO_ADAPTER, OFF
from sensors.ble.client import LinkError

_NOT_RUNNING = "the Bluetooth service is not running (try `sudo systemctl start bluetooth`)"
_NOT_ALLOWED = "this user may not use Bluetooth (add it to the `bluetooth` group)"
_UNAVAILABLE = {
    Reason.NO_BLUETOOTH: NO_ADAPTER,
    Reason.NO_BLE_CENTRAL_ROLE: "the Bluetooth adapter cannot do Low Energy (use another)",
    Reason.POWERED_OFF: OFF,
    Reason.DENIED_BY_SYSTEM: _NOT_ALLOWED,
}
_BUS_ERRORS = {
    "org.freedesktop.DBus.Error.ServiceUnknown": _NOT_RUNNING,
    "org.freedesktop.DBus.Error.NameHasNoOwner": _NOT_RUNNING,
    "org.freedesktop.DBus.Error.AccessDenied": _NOT_ALLOWED,
    "org.bluez.Error.NotReady": OFF,
}
# Pair's other errors, such as ConnectionAttemptFailed and AuthenticationTimeout, are the radio's.
_REFUSALS = ("org.bluez.Error.AuthenticationFailed", "org.bluez.Error.AuthenticationRejected")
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


def is_refusal_to_pair(error: BaseException) -> bool:
    return isinstance(error, BleakDBusError) and error.dbus_error in _REFUSALS


def is_radio_failure(error: BaseException | None) -> bool:
    """Of connecting. If the strap answers and then hangs up, BlueZ gives no error of its own."""
    return isinstance(error, BleakDBusError | TimeoutError)


def wants_bond(error: BaseException) -> bool:
    if isinstance(error, BleakGATTProtocolError):
        return error.code in _WANTS_BOND
    # BlueZ reports those codes so; bleak has already taken this name's other meanings.
    return isinstance(error, BleakDBusError) and error.dbus_error == "org.bluez.Error.NotPermitted"
