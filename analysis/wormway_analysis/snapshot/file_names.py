"""What users call the files of a source: by name, by folder, or with wildcards."""

import difflib
import fnmatch
import functools
import itertools
import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence

from wormway_analysis.base.errors import WormwayError

Item = int | float | str

_MOST_WORDS = 12  # of a name that a client has split at its spaces
_LONGEST_PATTERN = 256
_MOST_COMPARED = 2000  # for a suggestion


class FileNames:
    """Case and the kind of slash don't matter. Files are known by their index."""

    def __init__(self, paths: Sequence[str]) -> None:
        split = [re.split(r"[/\\]+", path) for path in paths]
        folders = zip(*{tuple(parts[:-1]) for parts in split if parts[0][:1] != "<"}, strict=False)
        self._depth = len(list(itertools.takewhile(lambda level: len(set(level)) == 1, folders)))
        self.short = ["/".join(parts[min(self._depth, len(parts) - 1) :]) for parts in split]
        """Each one's path below the folder that holds them all."""
        self._parts = [_parts_of(path) for path in paths]
        self._exactly = {name: index for index, name in enumerate(self.short)}
        self._by_name: dict[str, list[int]] = defaultdict(list)
        self._by_folder: dict[tuple[str, ...], list[int]] = defaultdict(list)
        for index, parts in enumerate(self._parts):
            self._by_folder[parts[:-1]].append(index)
            for name in {parts[-1], parts[-1].rpartition(".")[0]} - {""}:
                self._by_name[name].append(index)
        self.find = functools.lru_cache(1024)(self._find)

    def resolve(self, items: Sequence[Item]) -> tuple[list[int], list[str]]:
        """The files that a list of names and numbers means, and its words that mean none."""
        words = [
            word
            for item in map(str, items)
            for word in ([item] if self.find(item) else item.replace(",", " ").split())
        ]
        found, unknown, at = list[int](), list[str](), 0
        while at < len(words):
            size, files = self._longest_name(words[at : at + _MOST_WORDS])
            if size == 1 and words[at].isdecimal() and int(words[at]) < len(self.short):
                files = (int(words[at]),)
            found += files
            unknown += [] if files else [words[at]]
            at += size
        return list(dict.fromkeys(found)), unknown

    def unknown(self, name: str) -> WormwayError:
        wanted = "/".join(_parts_of(name[:100])[-1:])
        known = sorted(self._by_name, key=lambda each: each[:2] != wanted[:2])[:_MOST_COMPARED]
        nearest = difflib.get_close_matches(wanted, known, n=1)
        advice = f"did you mean {nearest[0]}?" if nearest else "`wormway info` lists them"
        return WormwayError(f"the source has no file {name[:80]!r}; {advice}")

    def _longest_name(self, words: Sequence[str]) -> tuple[int, Sequence[int]]:
        for size in range(1 if words[0] in self._exactly else len(words), 1, -1):
            if files := self._matching(_parts_of(" ".join(words[:size])), is_pattern=False):
                return size, files
        return 1, self.find(words[0])

    def _find(self, name: str) -> tuple[int, ...]:
        """A name that has brackets or stars in it is first taken as it stands."""
        if name in self._exactly:
            return (self._exactly[name],)
        parts = _parts_of(name.removeprefix("./"))
        files = self._matching(parts, is_pattern=False)
        if not files and re.search(r"[*?[]", name) and len(name) <= _LONGEST_PATTERN:
            files = self._matching(parts, is_pattern=True)
        return files

    def _matching(self, wanted: tuple[str, ...], *, is_pattern: bool) -> tuple[int, ...]:
        """A pattern never matches the folder that holds them all, nor one above it."""
        if not wanted:
            return ()

        def ends_with(parts: tuple[str, ...], last: tuple[str, ...]) -> bool:
            own = parts[max(len(parts) - len(last), 0) :]
            fits = is_pattern and len(own) == len(last) and all(map(fnmatch.fnmatchcase, own, last))
            return fits or own == last

        names = fnmatch.filter(self._by_name, wanted[-1]) if is_pattern else wanted[-1:]
        files = {index for name in names for index in self._by_name.get(name, ())}
        files = {index for index in files if ends_with(self._parts[index][:-1], wanted[:-1])}
        for folder, inside in self._by_folder.items():
            ends = range(self._depth + is_pattern, len(folder) + 1)
            if (is_pattern or wanted[-1] in folder) and any(
                ends_with(folder[:n], wanted) for n in ends
            ):
                files.update(inside)
        return tuple(sorted(files))


def _parts_of(path: str) -> tuple[str, ...]:
    """A Mac spells an accented letter in a file's name as two."""
    folded = unicodedata.normalize("NFC", path.strip().strip("\"'")).casefold()
    return (
        tuple(folded.replace("\\", "/").replace("//", "/").rstrip("/").split("/")) if folded else ()
    )


@functools.lru_cache(32)
def file_names(paths: tuple[str, ...]) -> FileNames:
    """A capture makes a new snapshot of the same files several times a second."""
    return FileNames(paths)
