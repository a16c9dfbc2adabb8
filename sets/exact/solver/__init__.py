"""Decides statements about real variables exactly, or raises `Undecided` after bounded work."""
