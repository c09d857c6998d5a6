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

_MOST_WORDS = 12  # of a name that a client has split at its spaces
_SUFFIX = re.compile(r"\.[a-z]\w{1,3}$", re.IGNORECASE)
_LONGEST_PATTERN = 256
_MOST_COMPARED = 500  # for a suggestion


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
        self._folder_names = {name for folder in self._by_folder for name in folder}
        self.find = functools.lru_cache(1024)(self._find)

    def resolve(
        self, items: Sequence[str], numbers: list[int] | None = None
    ) -> tuple[list[int], list[str]]:
        """The files that a list of names and numbers means, and its items that mean none.

        An item may be a whole list as text, and a client may have split a name into several.
        If its numbers are not those of files, they are added to `numbers`.
        """
        found, unknown, at, is_known = list[int](), list[str](), 0, True
        while at < len(items):
            size, files = self._longest_name(items[at : at + _MOST_WORDS])
            item, words = items[at], items[at].replace(",", " ").split()
            is_number = size == 1 and item.isdecimal() and is_known  # or it may end that name
            is_known = bool(files)
            if is_number and numbers is not None:
                numbers.append(int(item))
                files, is_known = (), True
            elif is_number and int(item) < len(self.short):
                files, is_known = (int(item),), True
            elif not files and words != [item]:
                inner = None if numbers is None else list[int]()
                files, strays = self.resolve(words, inner)
                item, is_known = strays[0] if files and strays else item, not strays
                if numbers is not None and inner and is_known:
                    numbers += inner
            found += files if is_known else ()
            unknown += [] if is_known else [item]
            at += size
        return list(dict.fromkeys(found)), unknown

    def unknown(self, name: str, remedy: str = "`wormway info` lists them") -> WormwayError:
        wanted = "/".join(_parts_of(name[:100])[-1:])
        known = [*self._by_name, *self._folder_names]
        if len(known) > _MOST_COMPARED:
            known = [each for each in known if each[:2] == wanted[:2]][:_MOST_COMPARED]
        nearest = difflib.get_close_matches(wanted, known, n=1)
        advice = f"did you mean {nearest[0]}?" if nearest else remedy
        return WormwayError(f"the source has no file {name[:80]!r}; {advice}")

    def _longest_name(self, words: Sequence[str]) -> tuple[int, Sequence[int]]:
        for size in range(1 if _SUFFIX.search(words[0]) else len(words), 1, -1):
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
        may_be_a_folder = is_pattern or wanted[-1] in self._folder_names
        for folder, inside in self._by_folder.items() if may_be_a_folder else ():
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
