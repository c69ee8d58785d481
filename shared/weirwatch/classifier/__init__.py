"""Species and adipose models, as edge and server both use them."""
