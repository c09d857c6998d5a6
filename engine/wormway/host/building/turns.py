"""Keeping what is built for a player in the order in which it was built.

Each strip is made from the state that the last one left. If the callback met them in another order,
the host would be wrong about what plays, and a log would not replay.
"""

from collections.abc import Collection

from wormway.host.gate import Gate, Order


class Turns:
    """Use it under the session's lock."""

    def __init__(self, gate: Gate) -> None:
        self._gate = gate
        self._last: dict[int | None, Order] = {}

    def send(self, players: Collection[int | None], *orders: Order) -> Order:
        """All at one sample, which is never before that of the last turn of any of the players."""
        coming = [order for player in players if (order := self._coming(player))]
        time = max(order.time for order in (*orders, *coming))
        for order in orders:
            order.time = time
        last = self._gate.send(*orders)
        self._last |= dict.fromkeys(players, last)
        return last

    def follow(self, player: int, order: Order) -> None:
        """Let the player's next turn wait for an order that has been sent already."""
        coming = self._coming(player)
        if order.obeyed_at is None and (coming is None or coming.time < order.time):
            self._last[player] = order

    def would_overtake(self, player: int, time: int) -> bool:
        coming = self._coming(player)
        return coming is not None and time < coming.time

    def _coming(self, player: int | None) -> Order | None:
        order = self._last.get(player)
        return order if order and order.obeyed_at is None else None
