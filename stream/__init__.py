"""The monitor of one bed, its alerts, and the service that runs many of them."""
