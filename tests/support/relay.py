"""A TCP relay on loopback that can go silent, as the network does in a failover."""

import selectors
import socket
import threading
from contextlib import suppress
from urllib.parse import urlsplit


class Relay:
    """`url` reaches the database through it."""

    def __init__(self, database_url):
        parts = urlsplit(database_url)
        self._target = (parts.hostname, parts.port or 5432)
        self._listener = socket.create_server(("127.0.0.1", 0), backlog=256)
        credentials, at, _ = parts.netloc.rpartition("@")
        address = f"127.0.0.1:{self._listener.getsockname()[1]}"
        self.url = parts._replace(netloc=credentials + at + address).geturl()
        self.is_down = False
        """While it is, new connections are accepted and never answered."""
        self.swallowed = None
        """The next connection that sends these bytes goes silent in place of passing them on."""
        self._peers, self._silent, self._running = {}, set(), True
        self._selector = selectors.DefaultSelector()
        self._thread = threading.Thread(target=self._run, daemon=True)

    def __enter__(self):
        self._selector.register(self._listener, selectors.EVENT_READ)
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._running = False
        self._thread.join()
        for each in (self._listener, self._selector, *self._peers):
            each.close()

    def silence(self):
        """The connections that exist pass nothing on any more, not even that one end has closed."""
        self._silent.update(list(self._peers))

    def _run(self):
        while self._running:
            for key, _ in self._selector.select(0.05):
                if key.fileobj is self._listener:
                    self._accept()
                else:
                    self._pass_on(key.fileobj)

    def _accept(self):
        client, _ = self._listener.accept()
        if self.is_down:
            self._peers[client] = None
            return
        server = socket.create_connection(self._target)
        self._peers |= {client: server, server: client}
        for each in (client, server):
            each.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._selector.register(each, selectors.EVENT_READ)

    def _pass_on(self, source):
        peer, data = self._peers[source], b""
        with suppress(OSError):
            data = source.recv(1 << 16)
        if self.swallowed and self.swallowed in data:
            self.swallowed = None
            self._silent |= {source, peer}
        if not data:
            self._selector.unregister(source)
        if source not in self._silent:
            with suppress(OSError):
                peer.sendall(data) if data else peer.shutdown(socket.SHUT_WR)
