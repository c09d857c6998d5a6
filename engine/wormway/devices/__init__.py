"""What the callback plays on: a card, or a clock that stands in for one."""
