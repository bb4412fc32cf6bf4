"""An SMTP client and a relay that cost little, since they share the cores with the server."""

import asyncio
import statistics
import time
from contextlib import asynccontextmanager

from tests.benchmarks.samples import mail

CONNECTIONS = 8


class _Sink(asyncio.Protocol):
    def __init__(self, received):
        self._received, self._buffer, self._in_data = received, bytearray(), False

    def connection_made(self, transport):
        self._transport = transport
        transport.write(b"220 sink\r\n")

    def data_received(self, data):
        self._buffer += data
        if self._in_data and b"\r\n.\r\n" not in self._buffer[-len(data) - 4 :]:
            return
        while (end := b"\r\n.\r\n" if self._in_data else b"\r\n") in self._buffer:
            item, _, self._buffer = self._buffer.partition(end)
            if self._in_data:
                self._received.put_nowait(bytes(item))
            self._in_data = not self._in_data and item.upper() == b"DATA"
            self._transport.write(b"354 Go on\r\n" if self._in_data else b"250 OK\r\n")


@asynccontextmanager
async def _relay(port):
    received = asyncio.Queue()
    loop = asyncio.get_running_loop()
    server = await loop.create_server(lambda: _Sink(received), "127.0.0.1", port)
    try:
        yield received
    finally:
        server.close()


@asynccontextmanager
async def _client(port):
    reader, writer = await asyncio.open_connection("127.0.0.1", port)

    async def say(line, code):
        writer.write(line)
        assert (answer := await reader.readline()).startswith(code), answer

    async def send(number, who=b"press"):
        await say(b"MAIL FROM:<press@example.org>\r\n", b"250")
        await say(b"RCPT TO:<bw@example.org>\r\n", b"250")
        await say(b"DATA\r\n", b"354")
        await say(mail(number).replace(b"<press@", b"<%b@" % who) + b".\r\n", b"250")

    await say(b"", b"220")
    await say(b"HELO example.org\r\n", b"250")
    yield send
    writer.close()


async def _take_reply(received):
    reply = await asyncio.wait_for(received.get(), 120)
    assert b" created\r\n" in reply and b"Operation invalid" not in reply, reply


async def send_all(port, count, first=0):
    async def connection():
        async with _client(port) as send:
            for number in numbers:
                await send(number)

    numbers = iter(range(first, first + count))
    await asyncio.gather(*(connection() for _ in range(CONNECTIONS)))


async def mail_rate(port, relay_port, count):
    """Mails a second, from the first connection until the relay has the last reply."""
    async with _relay(relay_port) as received:
        start = time.perf_counter()
        await send_all(port, count)
        for _ in range(count):
            await _take_reply(received)
        return count / (time.perf_counter() - start)


async def rates_in_turn(ports, relay_port, count, rounds):
    """For each daemon, its rate in each round. Short turns share the host's drift among them."""
    rates = {port: [] for port in ports}
    async with _relay(relay_port) as received:
        for turn in range(rounds + 1):
            for port in ports[:: -1 if turn % 2 else 1]:
                start = time.perf_counter()
                await send_all(port, count, turn * count)
                for _ in range(count):
                    await _take_reply(received)
                rates[port].append(count / (time.perf_counter() - start))
    return [own[1:] for own in rates.values()]  # the first warms up


async def wait_behind(port, relay_port, count):
    """Seconds to the reply to one mail that follows so many of another agent, and to their last."""
    async with _relay(relay_port) as received:
        await send_all(port, count)
        start, own = time.perf_counter(), None
        async with _client(port) as send:
            await send(count, b"nba")
        for _ in range(count + 1):
            if b"To: nba@" in await asyncio.wait_for(received.get(), 120):
                own = time.perf_counter() - start
        return own, time.perf_counter() - start


async def latencies(port, relay_port, goes_on, pause):
    """Seconds from opening a connection to the reply's arrival, for one mail at a time."""
    times = []
    async with _relay(relay_port) as received:
        while goes_on(len(times)):
            start = time.perf_counter()
            async with _client(port) as send:
                await send(len(times))
            await _take_reply(received)
            times.append(time.perf_counter() - start)
            await asyncio.sleep(pause)
    return times


async def latencies_until(port, relay_port, sign, pause):
    """Likewise, until a mail with that sign arrives."""
    times, has_come = [], False
    async with _relay(relay_port) as received:
        while not has_come:
            start = time.perf_counter()
            async with _client(port) as send:
                await send(len(times))
            while b"To: press@" not in (
                head := (await asyncio.wait_for(received.get(), 120))[:999]
            ):
                has_come |= sign in head
            times.append(time.perf_counter() - start)
            await asyncio.sleep(pause)
    return times


def percentiles(times):
    p50, p95 = (1000 * statistics.quantiles(times, n=20)[index] for index in (9, 18))
    return (
        f"median {p50:.1f} ms, p95 {p95:.1f} ms, worst {1000 * max(times):.0f} ms of {len(times)}"
    )


def spread(rates):
    return f"{statistics.median(rates):,.0f}/s ({min(rates):,.0f} to {max(rates):,.0f})"


def ratio(ours, theirs):
    """Of runs that were made side by side, since the host's speed drifts."""
    return statistics.median(a / b for a, b in zip(ours, theirs, strict=True))
