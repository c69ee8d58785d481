"""A bare MQTT client that plays a station, so that a test decides every byte."""

import threading

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from tests.programs import wait_for
from tests.server.events import batch
from tests.server.world import World
from weirwatch import wire


class BareStation:
    def __init__(self, port, name=World.station, password=World.station_password, **how):
        self.name, self.verdict, self.granted, self.heard = name, None, [], []
        self.closed = threading.Event()
        self.client = client = Client(
            CallbackAPIVersion.VERSION2, how.get("client_id", name), reconnect_on_failure=False
        )
        if name:
            client.username_pw_set(name, password)
        if "will" in how:
            client.will_set(*how["will"], qos=1, retain=True)
        if "ca" in how:
            client.tls_set(ca_certs=str(how["ca"]))
        client.on_connect = lambda _c, _u, _f, reason, _p: setattr(self, "verdict", reason)
        client.on_subscribe = lambda _c, _u, _m, reasons, _p: self.granted.extend(reasons)
        client.on_message = lambda _c, _u, message: self.heard.append(message)
        client.on_disconnect = lambda *_: self.closed.set()
        client.connect("localhost" if "ca" in how else "127.0.0.1", port, how.get("keepalive", 60))
        client.loop_start()
        wait_for(lambda: self.verdict is not None or self.closed.is_set(), "the broker's answer")
        self.admitted = self.verdict is not None and not self.verdict.is_failure
        if self.admitted:
            self.subscribe(wire.topic(name, "receipts"))

    def subscribe(self, topic):
        before = len(self.granted)
        self.client.subscribe(topic, 1)
        wait_for(lambda: len(self.granted) > before, "the subscription")
        return not self.granted[-1].is_failure

    def publish(self, topic, payload, retain=False):
        self.client.publish(topic, payload, qos=1, retain=retain).wait_for_publish(60)

    def receipt(self, batch_id):
        receipts = (wire.Receipt.model_validate_json(message.payload) for message in self.heard)
        return next((receipt for receipt in receipts if receipt.batch_id == batch_id), None)

    def deliver(self, *events, id="b1"):
        """Sends a batch, and waits for its receipt."""
        self.publish(wire.topic(self.name, "events"), batch(*events, id=id))
        return wait_for(lambda: self.receipt(id), "a receipt")

    def vanish(self):
        """Drops the link without saying goodbye."""
        self.client.loop_stop()
        self.client.socket().close()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.client.disconnect()
        self.client.loop_stop()
