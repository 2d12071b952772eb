"""Analysis shared among machines, over NATS JetStream. Front ends have the beds; workers analyse them."""
