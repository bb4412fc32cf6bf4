"""A bare Z39.50 client, for what the outside ones cannot send or do not show."""

import socket

from bw.services.protocols.z3950 import ber, codec


def search_request(word):
    operand = {"attributes": [], "term": ("general", word.encode())}
    query = "type-1", {"attributeSet": codec.BIB1, "rpn": ("operand", ("term", operand))}
    bounds = {"smallSetUpperBound": 0, "largeSetLowerBound": 1, "mediumSetPresentNumber": 0}
    request = {**bounds, "replace": True, "resultSet": b"1", "databases": [b"xxdefault"]}
    return codec.encode("PDU", ("searchRequest", {**request, "query": query}))


def present_request(count):
    return codec.encode("PDU", ("presentRequest", {"resultSet": b"1", "start": 1, "count": count}))


class Wire:
    def __init__(self, port, size=2**20, segments=False):
        self.socket = socket.create_connection(("127.0.0.1", port), 60)
        self._framer = ber.Framer(2**24)
        request = {
            "protocolVersion": codec.bits({0, 1, 2}),
            "options": codec.bits({0, 1, 14, *[11] * segments}),
            "preferredMessageSize": size,
            "exceptionalRecordSize": size,
        }
        self.greeting = self.ask(codec.encode("PDU", ("initRequest", request)))

    def close(self):
        self.socket.close()

    def receive(self):
        """Return None once the server has hung up."""
        while not (message := self._framer.take()):
            if not (data := self.socket.recv(2**16)):
                return None
            self._framer.feed(data)
        return codec.decode("PDU", message)

    def ask(self, data):
        self.socket.sendall(data)
        return self.receive()

    def search(self, word):
        return self.ask(search_request(word))[1]

    def present(self, count):
        messages = [self.ask(present_request(count))]
        while messages[-1][0] == "segment":
            messages.append(self.receive())
        return messages
