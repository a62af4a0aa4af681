"""Running outside code: loading it, its process, and where jobs run."""
