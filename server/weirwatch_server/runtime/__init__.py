"""Puts the server together: the web application, and the processes that serve it."""
