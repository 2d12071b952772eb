"""From the tracks of files to the streams of a bed."""
