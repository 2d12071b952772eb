"""Edges and pitch of a CAS, once a detector has said roughly when it sounds."""
