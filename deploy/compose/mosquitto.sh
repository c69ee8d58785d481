#!/bin/sh
# Runs Mosquitto on the files in a folder, and reloads it when the server changes the stations.
folder=$1
seen=$(cksum "$folder/passwords")
mosquitto -c "$folder/mosquitto.conf" &
broker=$!
trap 'kill "$broker"; wait "$broker"; exit' INT TERM
while sleep 1 && kill -0 "$broker" 2>/dev/null; do
    now=$(cksum "$folder/passwords")
    if [ "$now" != "$seen" ]; then
        seen=$now
        kill -HUP "$broker"
    fi
done
wait "$broker"
