"""The service's end of a ward: frames go out, and findings come back."""
