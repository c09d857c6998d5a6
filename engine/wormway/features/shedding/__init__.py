"""Leaving out the least audible work when the computer can't keep up."""
