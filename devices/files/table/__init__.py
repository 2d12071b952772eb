"""CSV and TSV tables, as people and spreadsheets save them."""
