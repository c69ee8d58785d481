"""`weirwatch demo`: a simulated river, server and station. `runner` lists its parts."""
