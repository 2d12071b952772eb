"""Analysis shared among machines, over NATS JetStream. Stations have the beds; workers analyse them."""
