"""The Z39.50 listener."""

import asyncio
import logging
import socket
from collections.abc import Sequence
from contextlib import suppress
from functools import partial

from bw.services.protocols.access_points import MOST_TERMS
from bw.services.protocols.diagnostics import Problem, Why
from bw.services.protocols.searchable import Searchable
from bw.services.protocols.z3950 import ber, codec
from bw.services.protocols.z3950.association import LARGEST_MESSAGE, Association
from bw.services.protocols.z3950.codec import Message
from bw.services.protocols.z3950.ordering import Orders
from bw.workspace.serving.connection_limits import ConnectionLimit, OpenConnection
from bw.workspace.workspace import Workspace

log = logging.getLogger("bwmaild")
LARGEST_ANONYMOUS = 2**16
_FINISHED, _SHUTDOWN, _SYSTEM_PROBLEM, _RESOURCES, _PROTOCOL_ERROR, _IDLE = 0, 1, 2, 4, 6, 7
_SEARCH = 0xB6
_HANDLERS = {
    "initRequest": Association.init,
    "searchRequest": Association.search,
    "presentRequest": Association.present,
    "deleteRequest": Association.delete,
    "scanRequest": Association.scan,
    "sortRequest": Association.sort,
    "extendedRequest": Association.extended,
}


class _Closing(Exception):
    """Its arguments are the reason's number and a text."""


def _close(reason: int, text: str, reference: bytes | None = None) -> bytes:
    message: Message = {"reason": reason, "information": text.encode("ascii", "replace")}
    return codec.encode("PDU", ("close", _referring(message, reference)))


def _referring(message: Message, reference: bytes | None) -> Message:
    return message if reference is None else {**message, "referenceId": reference}


class _Connection:
    def __init__(
        self,
        association: Association,
        ticket: OpenConnection,
        streams: tuple[asyncio.StreamReader, asyncio.StreamWriter],
        idle: float,
    ) -> None:
        self._association = association
        self._ticket = ticket
        self._reader, self._writer = streams
        self._idle = idle
        self._framer = ber.Framer(LARGEST_ANONYMOUS, association.orders is not None)

    async def _send(self, reference: bytes | None, kind: str, message: Message) -> None:
        await self._write(codec.encode_pdu(kind, _referring(message, reference)))

    async def _write(self, data: bytes) -> None:
        self._writer.write(data)
        if self._writer.transport.get_write_buffer_size():
            async with asyncio.timeout(self._idle):
                await self._writer.drain()

    async def _next(self) -> bytes:
        if message := self._framer.take():
            await asyncio.sleep(0)  # a client that sends many at once must not have the loop
            return message
        async with asyncio.timeout(self._idle):  # for the whole message, so a trickle is idle too
            while not (message := self._framer.take()):
                if not (data := await self._reader.read(2**16)):
                    raise ConnectionResetError
                self._ticket.size += len(data)
                self._framer.feed(data)
        return message

    async def _answer(self, data: bytes) -> None:
        association = self._association
        if association.orders and ber.is_ill(data):
            await self._write(await association.orders.converse(data, association.peer))
            return
        try:
            kind, request = codec.decode("PDU", data)
        except ber.TooDeep:
            if data[0] != _SEARCH or not association.is_open:
                raise
            problem = Problem(Why.OPERATORS, f"at most {MOST_TERMS} terms")
            await association.refuse_search(problem, partial(self._send, ber.reference_id(data)))
            return
        if kind == "close":
            raise _Closing(_FINISHED, "Goodbye", request.get("referenceId"))
        if kind == "triggerRequest":  # each request is finished before the next is read
            return
        if kind not in _HANDLERS or association.is_open == (kind == "initRequest"):
            raise _Closing(_PROTOCOL_ERROR, f"A {kind} has no place here")
        await _HANDLERS[kind](association, request, partial(self._send, request.get("referenceId")))
        if not association.is_open:
            raise ConnectionResetError
        if kind == "initRequest" and await association.agent():
            self._framer.largest = LARGEST_MESSAGE

    async def serve(self) -> bytes:
        """Return the last message to send."""
        try:
            while True:
                data = await self._next()
                self._ticket.messages += 1
                await self._answer(data)
        except _Closing as closing:
            return _close(*closing.args)
        except ber.Malformed as error:
            self._ticket.ending = f"malformed: {error}"
            return _close(_PROTOCOL_ERROR, f"The message cannot be read: {error}")
        except TimeoutError:
            self._ticket.ending = "idle"
            return _close(_IDLE, f"Idle for {self._idle:.0f} seconds")
        except ConnectionError:
            return b""
        except asyncio.CancelledError:
            return _close(_SHUTDOWN, "The server is stopping")
        except Exception:
            log.exception("A Z39.50 request failed")
            return _close(_SYSTEM_PROBLEM, "A fault on our side. Try again later")


class Z3950Server:
    def __init__(
        self, workspace: Workspace, databases: Sequence[Searchable], orders: Orders | None = None
    ) -> None:
        self._workspace = workspace
        self._databases, self._orders = databases, orders
        self._limit = ConnectionLimit(workspace, "z3950")
        self._tasks: set[asyncio.Task[object]] = set()
        codec.compiled()

    @property
    def is_up(self) -> bool:
        return self._server.is_serving()

    async def start(self, listening: socket.socket) -> None:
        self._server = await asyncio.start_server(self._connect, sock=listening)

    async def stop(self) -> None:
        with suppress(OSError, ValueError):  # its socket may be what failed
            self._server.close()
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)

    async def _connect(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        last = _close(_RESOURCES, "Too many connections. Try again later")
        task, (peer, *_) = asyncio.current_task(), writer.get_extra_info("peername") or [""]
        if task and (ticket := self._limit.admit(peer)):
            self._tasks.add(task)
            try:
                association = Association(self._workspace, self._databases, peer, self._orders)
                idle = self._workspace.config.settings.idle_time.total_seconds()
                last = await _Connection(association, ticket, (reader, writer), idle).serve()
            finally:
                self._tasks.discard(task)
                self._limit.leave(ticket)
        writer.write(last)
        # A client that reads nothing would keep a polite close waiting for ever.
        writer.transport.abort() if writer.transport.get_write_buffer_size() else writer.close()
