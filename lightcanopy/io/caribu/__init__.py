"""Caribu's scenes."""
