"""The one-page night report, as HTML and as PDF."""
