"""The words that people read, in a catalogue for each language, which the pages are given too."""
