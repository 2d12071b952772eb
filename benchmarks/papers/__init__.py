"""The published claims that the project rests on, measured again. docs/papers.md has the results."""
