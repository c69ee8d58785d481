"""Evidence that people enter for a season: trials, outages, bypass watches and the like."""
