#!/bin/sh
# usage: pqmesh-expired FILE
# Succeeds once the time in FILE has passed. A time that cannot be read counts as passed, so that billing stops.
limit=$(date -d "$(cat "$1")" +%s) || exit 0
[ "$(date +%s)" -ge "$limit" ]
