"""The computer's own speaker, through PortAudio."""
