"""The gateway: reports the beds that are monitored here."""
