#!/bin/bash
# Installs the Debian package, and records from the simulator as a member of its group with no set-up.
# It changes the machine, so run it as root on a scratch one, after scripts/package. It needs no systemd.
set -euo pipefail
cd "$(dirname "$0")/../.."
[[ ! -e /var/lib/perfusiond ]] || { echo "This machine already has recordings." >&2 && exit 1; }

clean_up() {
    jobs -p | xargs -r kill
    wait
    apt-get purge -y -qq perfusiond
    userdel perfusion-member
    userdel perfusiond
    rm -r /var/lib/perfusiond
}
as() {
    exec setpriv --reuid "$1" --regid "$1" --init-groups --reset-env "${@:2}"
}
member() (as perfusion-member "$@")

apt-get install -y -qq "$PWD"/build/perfusiond_*.deb
useradd --groups perfusiond perfusion-member
trap clean_up EXIT
cd /

as perfusiond perfusion-sim ldf --warm --link /var/lib/perfusiond/board </dev/null &
[[ -d /run/systemd/system ]] ||
    as perfusiond env STATE_DIRECTORY=/var/lib/perfusiond perfusiond --config /etc/perfusiond/perfusiond.conf &
sleep 2

member perfusionctl devices add finger ldf /var/lib/perfusiond/board
sleep 2
member perfusionctl record --duration 3
(($(member perfusionctl export 1 --output - | wc -l) > 250))
member perfusionctl backup --keep 7
[[ $(curl -fsS "$(cat /var/lib/perfusiond/url)/") == *"<script"* ]]
if member test -r /var/lib/perfusiond/recordings.db || setpriv --reuid nobody perfusionctl devices; then
    echo "The recordings are not private." >&2 && exit 1
fi
echo "The package works."
