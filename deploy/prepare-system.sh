#!/usr/bin/env bash
# Readies Raspberry Pi OS for a night's watch; install.sh calls it. With ROOT=/some/folder it acts only there.
set -euo pipefail
root=${ROOT:-}
umask 022

put() {
  mkdir -p "$(dirname "$root$1")"
  cat >"$root$1"
}

# The system starts most radios blocked, and `bluetoothctl power on` cannot undo that.
for switch in "$root"/sys/class/rfkill/rfkill*; do
  if [[ -e $switch/type && $(<"$switch/type") == bluetooth && $(<"$switch/soft") == 1 ]]; then
    echo 0 >"$switch/soft"
    echo "Unblocked the Bluetooth adapter $(<"$switch/name")."
  fi
done
put /etc/udev/rules.d/90-heartgate.rules <<'END'
# heartgate: a Bluetooth adapter that is plugged in later is unblocked too.
ACTION=="add", SUBSYSTEM=="rfkill", ATTR{type}=="bluetooth", ATTR{soft}="0"
END

# The last drop-in by name wins, and the system's own begin with 40.
put /etc/systemd/journald.conf.d/90-heartgate.conf <<'END'
# heartgate: the log of a bad night must outlast a restart, and a power cut.
[Journal]
Storage=persistent
SystemMaxUse=200M
SyncIntervalSec=1m
END
put /etc/systemd/system.conf.d/90-heartgate.conf <<'END'
# heartgate: a machine that hangs restarts by itself. A Pi's watchdog counts at most 15 s.
[Manager]
RuntimeWatchdogSec=15
END

if [[ -z $root ]]; then
  udevadm control --reload
  systemctl restart systemd-journald
  journalctl --flush
  systemctl daemon-reexec
fi
