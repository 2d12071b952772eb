"""What both ends of the line share: the topics, and a connection to the broker."""
