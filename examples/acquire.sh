#!/bin/bash
# Records laser Doppler flow for a set time with curl and jq, and prints it as CSV. This lights the laser.
#
#     acquire.sh [SECONDS [DEVICE]] > flow.csv
#
# It finds the local daemon. For another, set PERFUSION_URL and PERFUSION_TOKEN_FILE.
set -euo pipefail
seconds=${1:-10} device=${2:-}
url=${PERFUSION_URL:-} token_file=${PERFUSION_TOKEN_FILE:-}

fail() {
    echo "${0##*/}: $1" >&2
    exit 1
}

# A daemon locks its `url` file while it runs. A stale address must not be sent the token.
running_url() {
    [ -r "$1/url" ] && ! flock --shared --nonblock "$1/url" true && cat "$1/url"
}

find_daemon() {
    local own=${XDG_STATE_HOME:-$HOME/.local/state}/perfusiond folder found
    if [ -n "$token_file" ]; then
        url=${url:-$(running_url "$(dirname "$token_file")" || echo http://127.0.0.1:8470)}
        return
    fi
    for folder in "$own/demo" "$own" /var/lib/perfusiond; do
        if found=$(running_url "$folder") && [ "${url:-$found}" = "$found" ]; then
            url=$found token_file=$folder/token
            return
        fi
    done
    fail "no local perfusiond was found; start it, or set PERFUSION_URL and PERFUSION_TOKEN_FILE"
}

# call METHOD [PARAMS]: prints the result. The token goes through a pipe, where `ps` does not show it.
call() {
    curl -sS --noproxy '*' ${PERFUSION_CA_FILE:+--cacert "$PERFUSION_CA_FILE"} "${url%/}/api" \
        -H @<(echo "Authorization: Bearer $(head -1 "$token_file")") \
        --json "{\"jsonrpc\": \"2.0\", \"id\": 1, \"method\": \"$1\", \"params\": ${2:-null}}" |
        jq -c 'if .error then .error.message + "\n" | halt_error(1) else .result end'
}

stop() {
    call device.control "{\"device\": $name, \"action\": \"stop\"}" >/dev/null || true
    call session.stop "{\"id\": $session}" >/dev/null
}

[[ $seconds =~ ^(0|[1-9][0-9]*)(\.[0-9]+)?$ ]] || fail "usage: ${0##*/} [SECONDS [DEVICE]] > flow.csv"
find_daemon
boards=$(call device.list | jq --arg name "$device" 'map(select(.driver == "ldf" and ($name == "" or .name == $name)))')
[ "$(jq length <<<"$boards")" = 1 ] || fail "name one laser Doppler device; perfusionctl devices lists them"
name=$(jq '.[0].name' <<<"$boards")

# The demo records its boards from its start. Anyone else's session is left alone.
if [ "$(jq -r '.[0].origin' <<<"$boards")" = demo ]; then
    for id in $(call session.list '{"subject": "DEMO", "state": "recording"}' | jq '.sessions[].id'); do
        call session.stop "{\"id\": $id}" >/dev/null
    done
fi

# With duration_s the daemon stops the laser by itself, even if this script is killed.
session=$(call session.start "{\"devices\": [$name], \"duration_s\": $seconds}" | jq .id)
trap stop EXIT
call device.control "{\"device\": $name, \"mode\": \"flow\", \"action\": \"play\"}" >/dev/null
while [ "$(call session.get "{\"id\": $session}" | jq -r .state)" = recording ]; do
    sleep 0.5
done

echo t,flow,volume,speed_hz
cursor=null
while :; do
    page=$(call session.read "{\"id\": $session, \"device\": $name, \"stream\": \"flow\", \"cursor\": $cursor}")
    jq -r '[.t, .values.flow, .values.volume, .values.speed_hz] | transpose[] | @csv' <<<"$page"
    cursor=$(jq .next <<<"$page")
    [ "$cursor" != null ] || break
done
