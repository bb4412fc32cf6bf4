"""Statements drafted away from the store, on the guess that every look-up finds nothing."""

import re
import sqlite3
from functools import lru_cache
from typing import NamedTuple

from bw.store.sqlite.statements import Statement, Transaction


class Undraftable(Exception):
    """The work needs the store itself."""


class Plan(NamedTuple):
    look_ups: list[Statement]
    writes: list[Statement]
    deferred: list[Statement]


@lru_cache(maxsize=100)
def _tables(sql: str) -> frozenset[str]:
    return frozenset(re.findall(r"\b(?:FROM|JOIN|INTO|UPDATE) (\w+)\b(?!\()", sql))


class Drafting(Transaction):
    def __init__(self) -> None:
        self.plan = Plan([], [], [])

    async def rows(self, sql: str, *parameters: object) -> list[sqlite3.Row]:
        return self.rows_now(sql, *parameters)

    def rows_now(self, sql: str, *parameters: object) -> list[sqlite3.Row]:
        reads_own_write = any(_tables(sql) & _tables(write) for write, _ in self.plan.writes)
        if reads_own_write or not sql.startswith("SELECT"):
            raise Undraftable
        if (sql, parameters) not in self.plan.look_ups:
            self.plan.look_ups.append((sql, parameters))
        return []

    async def long_rows(self, sql: str, *parameters: object) -> list[sqlite3.Row]:
        raise Undraftable

    async def execute(self, sql: str, *parameters: object) -> None:
        self.plan.writes.append((sql, parameters))

    def defer(self, sql: str, *parameters: object) -> None:
        self.plan.deferred.append((sql, parameters))


async def carry_out(tx: Transaction, plan: Plan) -> bool:
    """Return False, with nothing written, if the guess was wrong."""
    for sql, parameters in plan.look_ups:
        if await tx.rows(sql, *parameters):
            return False
    for sql, parameters in plan.writes:
        await tx.rows(sql, *parameters)
    for sql, parameters in plan.deferred:
        tx.defer(sql, *parameters)
    return True
