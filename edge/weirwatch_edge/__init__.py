"""The edge agent: reads counters, cameras and sonar at the weir, and sends what it saw."""
