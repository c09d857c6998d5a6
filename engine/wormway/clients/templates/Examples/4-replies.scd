// The engine says what it does, and the language answers.
(
w = Wormway.default;
w.set(\mode, \montage, \play, 1, \min_duration, 0.5);
w.notify(1);

w.on(\jump, { |from, to|
	"jumped from % s to % s".format(from.round(0.01), to.round(0.01)).postln;
	w.glide(\pan, if(to > from) { 0.7 } { -0.7 }, 0.2);
});
w.on(\beat, { |beat, beats| if(beat == 1) { "a bar of %".format(beats).postln } });
);
