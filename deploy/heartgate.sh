#!/bin/sh
# Installed as `heartgate`. It runs as the service's user, so that both see the same settings and records.
exec sudo --user heartgate env XDG_CONFIG_HOME=/etc XDG_DATA_HOME=/var/lib \
  ${HEARTGATE_CONFIG:+"HEARTGATE_CONFIG=$HEARTGATE_CONFIG"} /opt/heartgate/current/bin/heartgate "$@"
