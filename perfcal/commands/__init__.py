"""One module for each command. Each imports only what it needs."""
