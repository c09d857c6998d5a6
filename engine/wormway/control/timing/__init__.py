"""When things happen: the schedule, the beat and other clocks."""
