"""What commands run outside the agent: counting files, sniffing a port, replaying a journal."""
