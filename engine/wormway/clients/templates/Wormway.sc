// Steers a running Wormway engine over OSC. `wormway clients` wrote this file.
Wormway {
	classvar <parameters, <commands, <modes, >default, commandOrder, followers;
	var <addr, <player, wait, >latency, bundle;

	*initClass {
		Class.initClassTree(Event);
		Class.initClassTree(ControlSpec);
		followers = Dictionary.new;
		this.prReadTable;
		Event.addEventType(\wormway, { (~wormway ?? { this.default }).prPlay(currentEnvironment) });
		Event.addEventType(\wormwayNote, { (~wormway ?? { this.default }).prPlay(currentEnvironment, true) });
		StartUp.add {
			OSCFunc({ |msg| "Wormway refused %: %".format(msg[1], msg[2]).warn }, '/wormway/error')
			.permanent_(true)
		}
	}

	*new { |port = @PORT@, host = "127.0.0.1"|
		^super.newCopyArgs(NetAddr(host, port), 1, "")
	}

	*default { ^default ?? { default = this.new } }

	*addParameter { |name| parameters[name.asSymbol] = (ofPlayer: true, glides: true) }

	latency { ^latency ?? { Server.default.latency ? 0.2 } }

	at { |player| ^this.copy.prAim(player, wait) }
	nextBeat { ^this.copy.prAim(player, "next/beat/") }
	nextBar { ^this.copy.prAim(player, "next/bar/") }
	nextBars { |count| ^this.copy.prAim(player, "next/%bars/".format(count.asInteger)) }

	send { |name ... args|
		// sclang would send nil as 0, pack an Array into a blob, and drop a FloatArray.
		var message = ["/wormway/" ++ wait ++ this.prQualify(name)] ++ this.prFlatten(args);
		if(bundle.isNil) { addr.sendMsg(*message) } { bundle.add(message) }
	}

	set { |... pairs| pairs.pairsDo { |name, value| this.send(name, value) } }
	setNorm { |... pairs| pairs.pairsDo { |name, share| this.send(name.asString ++ "/norm", share) } }
	glide { |name, value, seconds = 1| this.send(name, value, seconds) }

	bind { |function, time|
		var timed = this.copy, messages = List.new;
		function.value(timed.prCollect(messages));
		if(messages.notEmpty) { addr.sendBundle(time ?? { this.latency }, *messages.array) }
	}

	on { |name, action|
		var path = "/wormway/" ++ this.prQualify(name);
		^OSCFunc({ |msg| action.valueArray(msg.drop(1)) }, path.asSymbol, addr)
	}

	get { |name, action|
		this.on(name, { |... values| (action ? { |value| value.postln }).value(values.unbubble) }).oneShot;
		addr.sendMsg("/wormway/get", this.prQualify(name))
	}

	status { |action|
		this.on(\status, { |... pairs| (action ? { |all| all.postln }).value(().putPairs(pairs)) }).oneShot;
		this.send(\status)
	}

	load { |path, action|
		var done, failed, finish = { done.free; failed.free };
		action !? {
			done = this.on(\done, { |command, number, loaded|
				if(command == \load and: { number == player }) { finish.value; action.value(loaded.asString) }
			});
			failed = this.on(\error, { |address|
				if(address.asString == ("/wormway/" ++ wait ++ this.prQualify(\load))) { finish.value }
			})
		};
		this.send(\load, if(path.isKindOf(PathName)) { path.fullPath } { path.asString })
	}

	follow { |clock|
		var routine, watcher, stop, tell;
		clock = clock ? TempoClock.default;
		tell = {
			addr.sendBundle(this.latency,
				["/wormway/clock/beat", clock.beats - clock.baseBarBeat, clock.tempo * 60])
		};
		this.unfollow;
		routine = Routine { loop { tell.value; 1.wait } }.play(clock, 1);
		watcher = SimpleController(clock).put(\tempo, tell).put(\meter, tell);
		stop = { routine.stop; watcher.remove; CmdPeriod.remove(stop) };
		CmdPeriod.add(stop);
		followers[addr] = stop
	}

	unfollow { followers.removeAt(addr).value }

	@METHODS@

	printOn { |stream| stream << "Wormway(" << addr.port << ", " <<< addr.ip << ")[" << player << "]" }

	prAim { |argPlayer, argWait| player = argPlayer; wait = argWait }
	prCollect { |messages| bundle = messages }

	prFlatten { |item|
		if(item.isNil) { ^[] };
		if(item.isString or: { item.isSequenceableCollection.not }) { ^[item] };
		^item.inject([], { |flat, each| flat ++ this.prFlatten(each) })
	}

	// What belongs to the whole engine takes no number, and nor do the first player's replies.
	prQualify { |name|
		var key = name.asString.replace("/norm", "").asSymbol;
		var entry = parameters[key] ? commands[key];
		var isOfPlayer = if(entry.notNil) { entry[\ofPlayer] } {
			#[done, error, pong].includes(key).not and: { name.asString[0].isAlpha }
		};
		^if(isOfPlayer and: { player != 1 }) { "%/%".format(player, name) } { name.asString }
	}

	prPlay { |event, hasNotes = false|
		var offset = event[\timingOffset] / (thisThread.clock.tryPerform(\tempo) ? 1);
		var time = (event[\latency] ?? { this.latency }) + event[\lag] + offset;
		// Only the event's own keys count: every event inherits a pan.
		var own = IdentityDictionary.new;
		event.keysValuesDo { |key, value| own[key] = value };
		own[\play] = own[\gate];
		// In an event these have the language's own meanings.
		#[note, sustain].do { |name| own[name] = nil };
		if(own[\finish].isFunction) { own[\finish] = nil };
		this.at(event[\player] ? player).bind({ |timed| timed.prPerform(own) }, time);
		if(hasNotes) { this.at(event[\player] ? player).prPlayNotes(event, time) }
	}

	prPlayNotes { |event, time|
		var pitches = event.use { ~detunedFreq.value }.cpsmidi.round(0.001).asArray;
		var velocities = event.use { ~amp.value }.sqrt.linlin(0, 1, 0, 127).asArray;
		var seconds = event.use { ~sustain.value } / (thisThread.clock.tryPerform(\tempo) ? 1);
		this.bind({ |timed| pitches.do { |pitch, n| timed.note(pitch, velocities.wrapAt(n)) } }, time);
		this.bind({ |timed| pitches.do { |pitch| timed.note(pitch, 0) } }, time + seconds)
	}

	// The source and the mode go first, and the commands act on all that was set.
	prPerform { |keys|
		var seconds = keys[\glide].value;
		#[load, mode].do { |name| keys.removeAt(name).value !? { |value| this.send(name, value) } };
		keys.keysValuesDo { |name, value|
			parameters[name] !? { |entry|
				value = value.value;
				this.send(name, value, if(entry[\glides] and: { value.isNumber }) { seconds })
			}
		};
		commandOrder.do { |name|
			var value = keys[name].value;
			if(value.notNil and: { value !== false }) { this.send(name, if(value !== true) { value }) }
		}
	}

	*prReadTable {
		parameters = IdentityDictionary.new;
		commands = IdentityDictionary.new;
		modes = IdentityDictionary.new;
		#[
			@PARAMETERS@
		].do { |row|
			var name, ofPlayer, glides, initial, span, spec;
			#name, ofPlayer, glides, initial, span = row;
			initial = initial.unbubble;
			spec = span !? { ControlSpec(span[0], span[1], \lin, span[2], if(initial.isNumber) { initial }) };
			parameters[name] = (ofPlayer: ofPlayer, glides: glides, default: initial, spec: spec)
		};
		#[
			@COMMANDS@
		].do { |row|
			commands[row[0]] = (ofPlayer: row[1]);
			if(row[2]) { commandOrder = commandOrder.add(row[0]) }
		};
		#[
			@MODES@
		].do { |row| modes[row[0]] = row[1] }
	}
}
