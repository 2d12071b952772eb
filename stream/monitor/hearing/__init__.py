"""What the microphones of one bed hear together: events, their repetition, other sounds and the rates."""
