"""The networks: a sentry that hears every hop, and a decision on each tone that it points out."""
