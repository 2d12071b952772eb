"""The two networks: a small sentry on every hop, and a larger judge for what the sentry points out."""
