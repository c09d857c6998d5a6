"""The text summary that `wormway info` prints."""

from collections.abc import Iterator, Sequence

from wormway.cli.facts import Facts
from wormway.cli.terminal import printable

_LISTED = 12  # items of a list that fit on a line
_OFF = {"meter": 1, "harmony": 2, "timbre": 2, "dynamics": 1}


def in_words(facts: Facts) -> str:
    lines = _source(facts) | _units(facts) | _oracle(facts)
    summary = "\n".join(f"{name:12}{value}" for name, value in lines.items())
    return "\n".join([summary, *_files(facts["files"])])


def _files(files: Sequence[Facts]) -> Iterator[str]:
    if files[1:]:
        yield f"\n{'file':>6} {'unit':>6} {'units':>6} {'cut by':8}{'length s':>9} {'bpm':>7}  name"
    for n, file in enumerate(files if files[1:] else ()):
        method, tempo = (
            file["segmentation"] or "silent",
            f"{file['bpm']:.2f}" if file["bpm"] else "-",
        )
        yield (
            f"{n:6} {file['first_unit']:6} {file['units']:6} {method:8}{file['duration']:9.3f} "
            f"{tempo:>7}  {printable(file['short_name'])}"
        )


def _source(facts: Facts) -> dict[str, object]:
    first, others = printable(facts["files"][0]["name"]), len(facts["files"]) - 1
    tempo = "{bpm:.2f} bpm, {beats_per_bar} beats to the bar, from {downbeat:.3f} s"
    return {
        "source": f"{first} and {others} more" if others else first,
        "duration": "{duration:.3f} s".format(**facts),
        "format": "{sample_rate} Hz, {channels} ch".format(**facts)
        + (f", {facts['layout']}" if facts["layout"] and facts["channels"] > 2 else ""),
        "tempo": tempo.format(**facts) if facts["bpm"] else "no beat",
        "key": facts["key"] or "none that is clear",
        "bass": _some([change["note"] for change in facts["bass_progression"]]),
        "onsets": len(facts["onsets"]),
        "frames": "{frames} (window {window}, hop {hop})".format(**facts),
        "graph": "made when a mode needs it"
        if facts["links"] is None
        else f"{_count(facts['links'], 'link')}, {_count(facts['clusters'], 'cluster')}",
    }


def _units(facts: Facts) -> dict[str, object]:
    clusters, models = facts["unit_clusters"], facts["models"]
    sizes, outliers = clusters["sizes"], clusters["outliers"]
    return {
        "units": f"{sum(sizes) + outliers}, by {facts['segmentation']}",
        "clusters": f"{len(sizes)}, by {clusters['method']} on {', '.join(clusters['descriptors'])}"
        + (f"; sizes {_some(sizes)}" if sizes else "")
        + (f"; {_count(outliers, 'outlier')}" if outliers else ""),
        "models": "; ".join(
            f"{name} has {_count(len(models[name]['codes']), 'state')} and "
            + _count(len(models[name]["transitions"]), "transition")
            for name in ("harmony", "timbre")
        ),
        "noisiness": _some([f"{value:.2f}" for value in models["bar_noisiness"]]),
    }


def _oracle(facts: Facts) -> dict[str, object]:
    oracle, starts = (
        facts["oracle"],
        ["{label} {start:.1f} s".format(**s) for s in facts["sections"]],
    )
    repeats = sum(link > 0 for link in oracle["suffix_links"])
    return {
        "viewpoints": ", ".join(
            f"{name} {'off' if value == _OFF.get(name) else format(value, 'g')}"
            for name, value in facts["viewpoints"].items()
        ),
        "alphabet": _count(facts["alphabet"], "symbol"),
        "oracle": f"{len(oracle['suffix_links'])} states, {_count(repeats, 'repeat')}"
        + (f", the longest of {_count(max(oracle['repeat_lengths']), 'unit')}" if repeats else ""),
        "sections": _some(starts, ", "),
    }


def _some(items: Sequence[object], between: str = " ") -> str:
    shown = between.join(map(str, items[:_LISTED])) or "none"
    return f"{shown} ..." if len(items) > _LISTED else shown


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"
