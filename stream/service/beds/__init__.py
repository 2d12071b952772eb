"""The beds: who is in them, what they send, and whether they are being monitored."""
