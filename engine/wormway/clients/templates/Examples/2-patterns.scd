// Each event is sent ahead with a time tag, and lands on its sample. Cmd-period stops the patterns.

// Cut the source up: go to a new place on every step.
(
Wormway.default.set(\mode, \montage, \play, 1);
Pbind(
	\type, \wormway,
	\seek, Pseq([0, 0.5, 0, Prand([1, 1.5, 2])], inf),
	\transpose, Pseq([0, 0, 0, 12, 0, 0, -5, 0], inf),
	\dur, Pseq([0.5, 0.25, 0.25], inf)
).play;
);

// Player 2 plays single units, as a sampler would, and drifts between the speakers.
(
Wormway.default[2].set(\play, 1, \mode, \space, \playing, \trigger);
Pbind(
	\type, \wormway,
	\player, 2,
	\x, Pwhite(0.0, 1.0),
	\y, Pbrown(0.0, 1.0, 0.2),
	\trigger, true,
	\dur, 0.25
).play;
Pbind(\type, \wormway, \player, 2, \pan, Pseq([-1, 1], inf), \glide, 2, \dur, 2).play;
);
