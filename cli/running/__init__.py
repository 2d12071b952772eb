"""Wires up what runs until it is stopped, and checks beforehand that it can."""
