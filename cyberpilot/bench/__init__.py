"""Campaigns and timing, each beside a baseline."""
