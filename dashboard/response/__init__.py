"""The report of a comparison, such as that of a bronchodilator test."""
