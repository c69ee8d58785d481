"""Work off the request path, in `weirwatch serve`. `schedule` lists every job."""
