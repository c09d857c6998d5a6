// Start `wormway play` in a terminal, with a recording or without. Then run these lines one by one.
w = Wormway.default;
w.status;

w.set(\mode, \grain, \start, 0.4, \randomness, 0.6);
w.glide(\transpose, -5, 3);  // over 3 s
w.setNorm(\pan, 0.25);  // 0 to 1 across the range, as a fader gives
w.get(\pan);

// A second player, on the same source, a fifth up and in the reverb.
w[2].set(\play, 1, \mode, \loop, \transpose, 7, \gain, -9, \send2, 1);
w.set('bus2/reverb', 0.5);

w.nextBar.set(\mode, \montage);
w["*"].glide(\gain, -12, 2);  // every player

// What else can a mode do?
Wormway.modes[\grain].postln;
