"""A network that can fail."""

import socket
import threading
from contextlib import contextmanager, suppress


@contextmanager
def cuttable_link(port, passes=lambda data: True):
    """A relay to that port. Gives its own port, and a function that cuts every connection.

    What `passes` refuses on its way there is swallowed.
    """
    ends = []

    def pump(source, sink, passes=lambda data: True):
        with suppress(OSError):
            while data := source.recv(65536):
                sink.sendall(data if passes(data) else b"")
        with suppress(OSError):
            sink.shutdown(socket.SHUT_RDWR)

    def carry(near):
        with near, socket.socket() as far:
            far.connect_ex(("127.0.0.1", port))
            for end in (near, far):
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            ends.extend([near, far])
            (back := threading.Thread(target=pump, args=(far, near), daemon=True)).start()
            pump(near, far, passes)
            back.join()

    def relay():
        with suppress(OSError):
            while near := listener.accept()[0]:
                threading.Thread(target=carry, args=[near], daemon=True).start()

    def cut():
        while ends:
            with suppress(OSError):
                ends.pop().shutdown(socket.SHUT_RDWR)  # its own thread closes it

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=relay, daemon=True).start()
        yield listener.getsockname()[1], cut
        listener.shutdown(socket.SHUT_RDWR)
        cut()


def is_mqtt_connect(data):
    return data[0] == 0x10 and b"MQTT" in data[:12]
