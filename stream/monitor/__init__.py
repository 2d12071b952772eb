"""One bed's monitor: frames in, findings out. No clock, socket or thread."""
