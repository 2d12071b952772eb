"""The viewer: a page that shows, plays and labels recordings."""
