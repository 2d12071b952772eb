"""The ways out: everything that tells someone who is not looking at a page."""
