"""How stations and their devices are doing, and when they were operating."""
