#!/bin/sh
# Runs Mosquitto on the files in a folder, and reloads it when the server changes the stations.
# Mosquitto wants to own its password file and access list, so it is given copies.
folder=$1
umask 077
own=$(mktemp -d) || exit
trap 'rm -r "$own"' EXIT
copy() { cp "$folder/passwords" "$folder/acl" "$own"; }
copy || exit
sed -E "s,^(password_file|acl_file) .*/,\\1 $own/," "$folder/mosquitto.conf" >"$own/mosquitto.conf"
mosquitto -c "$own/mosquitto.conf" &
broker=$!
trap 'kill "$broker"; wait "$broker"; exit' INT TERM
while sleep 1 && kill -0 "$broker" 2>/dev/null; do
    if ! cmp -s "$folder/passwords" "$own/passwords" || ! cmp -s "$folder/acl" "$own/acl"; then
        copy && kill -HUP "$broker"
    fi
done
wait "$broker"
