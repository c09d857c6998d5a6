"""The stretches of the input that `capture` was on for, and that have yet to be taken."""

_OPEN = 1 << 62  # as the end of a span

Span = tuple[int, int]


class Spans:
    def __init__(self) -> None:
        self._spans: list[list[int]] = []

    def __bool__(self) -> bool:
        return bool(self._spans)

    def switch(self, is_on: bool, sample: int) -> None:
        spans = self._spans
        is_open = bool(spans) and spans[-1][1] == _OPEN
        if is_on and not is_open:
            spans.append([sample, _OPEN])
        elif is_open and not is_on:
            spans[-1][1] = max(sample, spans[-1][0])

    def pop_next(self, arrived: int, least: float) -> Span | None:
        """What has `arrived` of the first, once that is all of it or at least so many samples."""
        first, end = self._spans[0]
        if arrived < min(end, first + least):
            return None
        self._spans[0][0] = taken_to = min(end, arrived)
        if taken_to == end:
            del self._spans[0]
        return (first, taken_to) if taken_to > first else None

    def pop_all(self, arrived: int, *, cuts_the_open_one: bool) -> list[Span]:
        spans, found = self._spans, []
        while spans and spans[0][0] <= arrived and spans[0][1] != _OPEN:
            first, end = spans.pop(0)
            found.append((first, min(end, arrived)))
        if spans and spans[0][0] < arrived and cuts_the_open_one:
            found.append((spans[0][0], arrived))
            spans[0][0] = arrived
        return [(first, end) for first, end in found if end > first]

    def drop_before(self, sample: int) -> None:
        self._spans = [[max(first, sample), end] for first, end in self._spans if end > sample]

    def clear(self) -> None:
        self._spans = []
