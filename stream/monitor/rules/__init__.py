"""When a bed's findings call for an alert."""
