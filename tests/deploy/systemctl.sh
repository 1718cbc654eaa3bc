#!/bin/sh
# Stands in for systemctl on a test host. Of a unit it honours only User, EnvironmentFile and ExecStart.
set -eu
[ "$1" != daemon-reload ] || exit 0
for name; do :; done
setting() { sed -n "s/^$1=-\{0,1\}//p" "/etc/systemd/system/$name.service"; }
active() { grep -qs pqmesh "/proc/$(cat "/run/$name.pid" 2>/dev/null || echo none)/cmdline"; }

case $1 in
is-active) active ;;
enable)
    # shellcheck disable=SC2034 # ExecStart uses it.
    OPTIONS=$(sed -n 's/^OPTIONS=//p' "$(setting EnvironmentFile)" 2>/dev/null || true)
    eval "set -- $(setting ExecStart)"
    setsid setpriv --reuid "$(setting User)" --regid "$(setting User)" --clear-groups "$@" </dev/null >/dev/null 2>&1 &
    echo $! >"/run/$name.pid"
    ;;
stop)
    ! active || kill "$(cat "/run/$name.pid")"
    while active; do sleep 0.1; done
    ;;
disable) ;;
*) exit 1 ;;
esac
