# Points the shipped site at the server's container. With the name in a variable, nginx looks it
# up again as it runs, so either can restart or move without the other.
s,proxy_pass http://127.0.0.1:8000;,resolver 127.0.0.11 valid=5s; set $weirwatch http://server:8000; proxy_pass $weirwatch;,
