"""What `setup` asks, tries and writes."""
