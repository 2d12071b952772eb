"""What a report is made of, and its two forms: HTML and PDF."""
