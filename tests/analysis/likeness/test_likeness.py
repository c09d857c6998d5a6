import numpy as np
import pytest
import soundfile
import soxr
from scipy.spatial.distance import cdist
from sklearn.manifold import trustworthiness

import wormway
from tests.support.libraries import HITS, RATE, drum, family_of, needs_hits, write_kit
from wormway_analysis.likeness import layout
from wormway_analysis.likeness.layout import unit_map
from wormway_analysis.likeness.signatures import unit_signatures


def segments_of(source):
    return wormway.analyze(source, only="units").unit_analysis.segments


def test_attack_and_decay_count_and_level_rate_and_silence_do_not(tmp_path):
    cymbal, folder = drum("cymbal"), tmp_path / "library"
    folder.mkdir()
    soundfile.write(folder / "reversed.wav", cymbal[::-1], RATE, "FLOAT")
    soundfile.write(folder / "choked.wav", cymbal[: RATE // 8], RATE, "FLOAT")
    soundfile.write(folder / "quiet.wav", np.pad(drum("cymbal", 1) / 30, RATE // 3), RATE, "FLOAT")
    soundfile.write(like := tmp_path / "like.wav", soxr.resample(cymbal, RATE, 96000), 96000)
    first, *others = wormway.similar(folder, like)
    assert first.file.endswith("quiet.wav") and first.start == pytest.approx(1 / 3, abs=0.002)
    assert len(others) == 2 and all(other.distance > 3 * first.distance for other in others)


@needs_hits
def test_four_real_drums_in_five_are_nearest_to_one_of_their_family():
    library = wormway.analyze(HITS, only="units")
    drums = [file.name for file in library.files if family_of(file.name)]
    found = [wormway.similar(library, name, count=2) for name in drums]
    assert [each[0].file for each in found] == drums
    assert np.mean([family_of(a.file) == family_of(b.file) for a, b in found]) >= 0.8
    (loop,) = wormway.similar(library, HITS / "loop_amen.flac", count=1)
    assert loop.file.endswith("loop_amen.flac") and loop.duration > 1.7


@needs_hits
@pytest.mark.parametrize("landmarks", [1000, 200])
def test_the_map_keeps_like_sounds_together_and_stays_put(monkeypatch, landmarks):
    monkeypatch.setattr(layout, "LANDMARKS", landmarks)
    files = sorted(HITS.glob("*.flac"))
    added = files[3::35]
    before = segments_of([file for file in files if file not in added])
    after = segments_of([*(file for file in files if file not in added), *added])
    assert trustworthiness(unit_signatures(after), unit_map(after), n_neighbors=8) > 0.94
    moves = np.linalg.norm(unit_map(after)[: len(before.starts)] - unit_map(before), axis=1)
    assert np.median(moves) < 0.04 and np.quantile(moves, 0.95) < 0.1


@pytest.mark.parametrize("each", [1, 2, 6])
def test_a_small_kit_has_a_map_too(tmp_path, each):
    places = unit_map(segments_of(write_kit(tmp_path, each)))
    assert places.min() == 0 and places.max() == pytest.approx(1)
    kinds = np.arange(len(places)) // each
    nearest = np.argsort(cdist(places, places), axis=1)[:, min(each - 1, 1)]
    assert (kinds[nearest] == kinds).all()
    assert places[kinds == 2, 0].max() < places[kinds == 1, 0].min()  # a kick is duller than a hat
