"""Reports to read and to print: one night, many nights, and a ward's handover."""
