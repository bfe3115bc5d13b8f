"""What the gateway keeps in its database. Its functions block, so call them from a thread."""
