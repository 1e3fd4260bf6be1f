#!/usr/bin/env bash
# Installs or upgrades heartgate from this checkout, in Termux. It never touches records or settings.
set -euo pipefail

checkout=$(realpath "$(dirname "$0")/..")

fail() {
  echo "install-termux.sh: $1" >&2
  exit 1
}

if [[ -z ${PREFIX:-} ]] || ! command -v pkg >/dev/null; then
  fail "this is not Termux; on a Pi, use install.sh"
fi
[[ $(uname -m) == *64* ]] || fail "this phone is 32-bit, and Termux has no scipy for it"

# pip cannot build the three large libraries here. It builds pydantic's core, with Rust.
pkg install -y python python-pip python-numpy python-scipy python-onnxruntime \
  binutils clang make pkg-config rust openssl-tool termux-api termux-services

# Each install gets a new environment, so one that fails leaves the running one whole.
releases=$PREFIX/opt/heartgate
mkdir -p "$releases"
release=$(mktemp -d "$releases/release-XXXXXX")
trap 'rm -rf "$release"' EXIT
python -m venv --system-site-packages "$release"

# Termux's own packages, and what only a radio and the demo's broker need.
left_out='^(numpy|scipy|onnxruntime|amqtt|bleak|dbus.fast)\b'
list='import sys, tomllib; print(*tomllib.load(sys.stdin.buffer)["project"]["dependencies"], sep="\n")'
python -c "$list" <"$checkout/pyproject.toml" | grep -Eiv "$left_out" >"$release/requirements.txt"
grep -Eiv "$left_out" "$checkout/deploy/constraints.txt" >"$release/constraints.txt"
echo "Building. On a phone this may take half an hour."
ANDROID_API_LEVEL=${ANDROID_API_LEVEL:-24} CARGO_BUILD_JOBS=2 \
  "$release/bin/python" -m pip install --quiet --constraint "$release/constraints.txt" --requirement "$release/requirements.txt"
"$release/bin/python" -m pip install --quiet --no-deps "$checkout"
(cd "$release" && ORT_DISABLE_TELEMETRY=1 bin/python -c 'import gateway.service.lifecycle') ||
  fail "its libraries do not load; run 'pkg upgrade', and then this again"
trap - EXIT

previous=$(readlink "$releases/current" || true)
ln -sfn "${release##*/}" "$releases/current"
for old in "$releases"/release-*; do
  [[ $old == "$release" || ${old##*/} == "$previous" ]] || rm -rf "$old"
done
ln -sfn "$releases/current/bin/heartgate" "$PREFIX/bin/heartgate"

# A service, which is started again if it dies. It stays off until `sv-enable heartgate`.
service=$PREFIX/var/service/heartgate
[[ -d $service ]] || { mkdir -p "$service/log" && touch "$service/down"; }
printf '#!%s/bin/sh\nexec "%s/bin/heartgate" run 2>&1\n' "$PREFIX" "$PREFIX" >"$service/run"
chmod 755 "$service/run"
ln -sfn "$PREFIX/share/termux-services/svlogger" "$service/log/run"
echo "Installed. To begin: heartgate init. After an upgrade: sv restart heartgate"
