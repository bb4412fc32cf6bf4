"""A peer: aiosmtpd that only stores each mail durably, committing all that wait at once."""

import asyncio
import sqlite3
import sys

from aiosmtpd.smtp import SMTP


class Storing:
    def __init__(self, path):
        self.waiting = asyncio.Queue()
        self.db = sqlite3.connect(path, check_same_thread=False)
        self.db.executescript(
            "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; CREATE TABLE mail (raw)"
        )

    async def handle_DATA(self, server, session, envelope):
        self.waiting.put_nowait((envelope.content, stored := asyncio.Event()))
        await stored.wait()
        return "250 OK"

    def store(self, batch):
        with self.db:
            self.db.executemany("INSERT INTO mail VALUES (?)", [item[:1] for item in batch])


async def main(path):
    handler = Storing(path)
    server = await asyncio.get_running_loop().create_server(
        lambda: SMTP(handler, hostname="example.org"), "127.0.0.1", 0
    )
    print(server.sockets[0].getsockname()[1], flush=True)
    while batch := [await handler.waiting.get()]:
        batch += [handler.waiting.get_nowait() for _ in range(handler.waiting.qsize())]
        await asyncio.to_thread(handler.store, batch)
        for _, stored in batch:
            stored.set()


if __name__ == "__main__":
    asyncio.run(main(sys.argv[1]))
