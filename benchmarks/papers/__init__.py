"""The published claims that the project rests on, measured again. docs/evidence/papers.md has the results."""
