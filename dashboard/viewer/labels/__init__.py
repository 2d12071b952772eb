"""A person's marks, and the labelled clips that training reads."""
