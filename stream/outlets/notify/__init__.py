"""Notifications to phones and mailboxes, through Apprise."""
