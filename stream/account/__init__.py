"""The one account of a span of time, from which every page, report and export takes its figures."""
