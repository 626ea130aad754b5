"""The record of a flight, and what can be made from it."""
