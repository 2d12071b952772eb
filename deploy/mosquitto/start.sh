#!/bin/sh
# Usage: start.sh FROM TO
# Runs Mosquitto on copies of FROM/config and FROM/secrets. It wants files that are its own and that nobody
# else can read, which those mounted from a host are not. SIGHUP copies them again, and is passed on.
set -eu
from=$1 to=$2
umask 077

copy() {
    for folder in config secrets; do
        mkdir -p "$to/$folder"
        cp -R "$from/$folder/." "$to/$folder/"
        chmod -R go= "$to/$folder"
        [ "$(id -u)" != 0 ] || chown -R mosquitto:mosquitto "$to/$folder"
    done
}

copy
mosquitto -c "$to/config/mosquitto.conf" &
broker=$!
trap 'copy; kill -HUP $broker' HUP
trap 'kill $broker' INT TERM
status=0
while kill -0 $broker 2>/dev/null; do
    wait $broker && status=0 || status=$?
done
exit $status
