"""Managing a station from its server: the settings of sources, and updates of the agent."""
