"""The report for the doctor, with a row for each night of a week or a month."""
