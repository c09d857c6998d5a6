from contextlib import closing

import wormway
from tests.support import songs
from tests.support.processes import Client, free_port
from tests.support.rhythms import RATE


def test_a_subscriber_hears_of_each_section_that_goto_leads_to():
    made = songs.song("AB", {"A": 8, "B": 8}, bpm=160, seed=3)
    snapshot, port = wormway.analyze(made.audio.T, sample_rate=RATE), free_port()
    with (
        wormway.play(snapshot, device="null", osc_port=port, hold=1),
        closing(Client(port)) as client,
    ):
        client.send("notify", 1)
        assert list(client.expect("section")) == ["A"]
        client.send("goto", "B")
        assert list(client.expect("section")) == ["B"]
