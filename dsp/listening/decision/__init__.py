"""Whether a tone is wheeze: one fitted model of the tone and the half minute before it, and a safety net."""
