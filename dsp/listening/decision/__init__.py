"""Whether a tone is wheeze: its cues, their weighing, and a safety net that needs neither."""
