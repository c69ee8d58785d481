"""The ways to the server: MQTT for events, HTTP for files, and a drive carried by hand."""
