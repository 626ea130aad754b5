"""Rangefinders that look down."""
