// The engine follows a TempoClock, and so keeps time with the patterns on it.
(
w = Wormway.default;
t = TempoClock(132 / 60);
w.follow(t);
w.set(\mode, \euclid, \play, 1, \steps, 16, \division, 16);

// A new rhythm in every bar.
Pbind(
	\type, \wormway,
	'layer1/hits', Pseq([4, 5, 4, 7], inf),
	'layer2/hits', Pwhite(2, 6),
	\dur, 4
).play(t, quant: 4);
);

t.tempo = 96 / 60;
